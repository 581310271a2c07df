//! Reads a hyperedge in the terms of another grammar, such as an AVL tree as a tree.
//!
//! The *forms* of an edge are small heaps over the other grammar. Every heap that the edge derives,
//! cut down to the other grammar's fields and to what the tentacles reach, is in one of them. They
//! are the states of a heap automaton, found as a least fixed point over the productions.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Folding, Rewriter, combinations};
use crate::classpath::FieldId;
use crate::heap::{DECLARED, Heap, Kind, NodeId, NonterminalId, SummaryId, Value};
use crate::numeric;

const MAX_FORMS: usize = 48;
const MAX_NODES: usize = 16;

type Key = (NonterminalId, SummaryId);
/// By target components. The roots of a form are the tentacles. `None`: there are too many forms.
pub type Cache = FxHashMap<Vec<usize>, FxHashMap<Key, Option<Rc<Vec<Heap>>>>>;

/// Puts a form in the place of a hyperedge.
fn paste(heap: &mut Heap, id: NodeId, form: &Heap) {
    let tentacles: Vec<Value> =
        std::iter::once(Value::Node(id)).chain(heap.slots(id).iter().copied()).collect();
    let place = |node: NodeId, heap: &mut Heap| match form
        .roots
        .iter()
        .position(|&root| root == Value::Node(node))
    {
        Some(at) => tentacles[at],
        None => Value::Node(heap.add(Kind::Hidden, DECLARED, [])),
    };
    let places: Vec<Value> = form.ids().map(|node| place(node, heap)).collect();
    for node in form.ids().filter(|&node| form.kind(node) != Kind::Hidden) {
        let rename = |&value: &Value| value.node().map_or(value, |node| places[node.index()]);
        if let Some(target) = places[node.index()].node() {
            heap.define(
                target,
                form.kind(node),
                form.node(node).class,
                form.slots(node).iter().map(rename),
            );
        }
    }
}

impl Rewriter<'_> {
    /// The cases of the heap with one edge replaced by its forms, if they are few. Only the fields
    /// of the target components mean anything in what was replaced.
    pub fn translate(&self, heap: &Heap, id: NodeId, target: &[usize]) -> Option<Vec<Heap>> {
        let Kind::Edge(nonterminal, summary) = heap.kind(id) else { return None };
        let key = (nonterminal, summary);
        let known = self.forms.borrow().get(target).and_then(|table| table.get(&key).cloned());
        let forms = known.unwrap_or_else(|| {
            let forms = self.find_forms(key, target).map(Rc::new);
            self.forms.borrow_mut().entry(target.to_vec()).or_default().insert(key, forms.clone());
            forms
        })?;
        let case = |form| {
            let mut case = heap.clone();
            paste(&mut case, id, form);
            case
        };
        Some(forms.iter().map(case).collect())
    }

    fn find_forms(&self, key: Key, target: &[usize]) -> Option<Vec<Heap>> {
        if self
            .grammar
            .nonterminals
            .iter()
            .any(|other| target.contains(&other.component) && other.indices > 0)
        {
            return None;
        }
        let (folding, fields) =
            (Folding::new(&self.grammar, target, false), self.grammar.fields(target, |_, _| true));
        let keys = self.descendants(key, |_| false);
        let bodies: Vec<Vec<Heap>> = keys.iter().map(|&key| self.bodies(key)).collect();
        let mut forms: FxHashMap<Key, Vec<Heap>> =
            keys.iter().map(|&key| (key, Vec::new())).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (key, body) in keys
                .iter()
                .zip(&bodies)
                .rev()
                .flat_map(|(key, bodies)| bodies.iter().map(move |body| (key, body)))
            {
                let label = |id| {
                    if let Kind::Edge(nonterminal, summary) = body.kind(id) {
                        Some((id, (nonterminal, summary)))
                    } else {
                        None
                    }
                };
                let children: Vec<(NodeId, Key)> = body.ids().filter_map(label).collect();
                let choices =
                    children.iter().map(|(_, child)| Vec::from_iter(0..forms[child].len()));
                for picks in combinations(choices.collect::<Vec<_>>()) {
                    let mut form = body.clone();
                    children
                        .iter()
                        .zip(picks)
                        .for_each(|((id, child), pick)| paste(&mut form, *id, &forms[child][pick]));
                    self.project(&mut form, &fields);
                    form.canonicalise();
                    self.fold(&mut form, &folding, &[], &[]);
                    form.canonicalise();
                    let known = forms.get_mut(key)?;
                    if form.size() > MAX_NODES || known.len() > MAX_FORMS {
                        return None;
                    }
                    changed |= self.add_form(known, form);
                }
            }
        }
        forms.remove(&key)
    }

    /// The unfoldings of an edge whose tentacles are all different and whose indices are open.
    fn bodies(&self, (id, summary): Key) -> Vec<Heap> {
        let nonterminal = self.grammar.nonterminal(id);
        let mut heap = Heap::new(numeric::Kind::Intervals);
        let tentacles: Vec<NodeId> =
            (0..nonterminal.rank()).map(|_| heap.add(Kind::Hidden, DECLARED, [])).collect();
        heap.roots = tentacles.iter().map(|&node| Value::Node(node)).collect();
        let slots: Vec<Value> = heap.roots[1..]
            .iter()
            .copied()
            .chain((0..nonterminal.indices).map(|_| Value::AnyInt))
            .collect();
        self.attach(&mut heap, tentacles[0], id, summary, slots);
        let mut bodies = Vec::new();
        nonterminal.forward.iter().for_each(|production| {
            self.apply(&heap, tentacles[0], production, &mut |body, _| bodies.push(body))
        });
        bodies
    }

    fn project(&self, heap: &mut Heap, kept: &[FieldId]) {
        for id in heap.ids().filter(|&id| heap.kind(id) == Kind::Object).collect::<Vec<_>>() {
            heap.node_mut(id).fresh = false;
            let layout = self.program.layout(heap.node(id).class);
            for (value, &field) in heap.slots_mut(id).iter_mut().zip(layout) {
                if !kept.contains(&field) || matches!(value, Value::Sym(..)) {
                    *value = Value::any_of(self.program.field(field).ty);
                }
            }
        }
    }

    fn add_form(&self, known: &mut Vec<Heap>, form: Heap) -> bool {
        let key = form.key();
        let Some(old) = known.iter_mut().find(|old| old.key() == key) else {
            known.push(form);
            return true;
        };
        let before = old.summaries();
        let joined: Vec<SummaryId> =
            before.iter().zip(form.summaries()).map(|(&a, b)| self.summaries.join(a, b)).collect();
        *old = Heap::decode(&key, &joined, form.numbers);
        before[..] != joined[..]
    }
}
