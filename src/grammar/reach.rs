//! Reachability through hyperedges, by a compositional heap automaton.
//!
//! The state of an edge says which of its tentacles lead to which. States of one nonterminal are
//! merged into what holds in all its derivations (`must`) and in some (`may`).

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::production::{Production, Term};
use super::{Entry, Rewriter, combinations};
use crate::classpath::{ClassId, FieldId, Origin, Program, Type};
use crate::heap::{DECLARED, Heap, Kind, NodeId, NonterminalId, Refs, SummaryId, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Follow {
    All,
    Fields(Vec<FieldId>),
    /// The fields whose type is that of the cell, or a supertype that the program declares.
    OwnType,
}

impl Follow {
    fn takes(&self, program: &Program, class: ClassId, field: FieldId) -> bool {
        let Type::Ref(target) = program.field(field).ty else { return false };
        match self {
            Self::All => true,
            Self::Fields(fields) => fields.contains(&field),
            Self::OwnType => {
                let declared = program.class(target).origin != Origin::Jdk
                    || program.field(field).owner == target;
                declared && program.is_subtype(class, target) == Some(true)
            }
        }
    }
}

/// Node variables are the low bits of a set. These are what else a path can end in.
type Set = u128;
const NULL: Set = 1 << 127;
const OPEN: Set = 1 << 126;
const OUTSIDE: Set = 1 << 125;
const CYCLE: Set = 1 << 124;
const NESTED: Set = 1 << 123;
const ENDS: Set = NULL | OPEN | OUTSIDE | CYCLE | NESTED;
const MAX_NODES: usize = 123;

#[derive(Clone, Debug, PartialEq)]
pub struct Links {
    /// By tentacle: where paths of one step or more lead.
    must: Vec<Set>,
    may: Vec<Set>,
    /// The root leads to every cell of the edge's own component.
    covers: bool,
}

/// The nodes that one step must and may lead to, and the same for the ends.
type Steps = ([Vec<NodeId>; 2], [Set; 2]);
type Key = (NonterminalId, SummaryId);
pub type Cache = FxHashMap<Follow, FxHashMap<Key, Option<Rc<Links>>>>;

fn ends(program: &Program, value: Value) -> (Set, Set) {
    let Value::Unknown(refs, class) = value else {
        return if value == Value::Null { (NULL, NULL) } else { (0, OUTSIDE) };
    };
    // Code that is not analysed may have linked its objects in any way.
    let is_leaf = || {
        refs.has(Refs::NEW)
            || class != DECLARED
                && program.class(class).origin == Origin::Jdk
                && class != ClassId::OBJECT
    };
    let cycle = if refs.has(Refs::FOREIGN) && !is_leaf() { CYCLE } else { 0 };
    let bit = |kind, bit| if refs.has(kind) { bit } else { 0 };
    (
        0,
        bit(Refs::NULL, NULL)
            | cycle
            | bit(Refs::OPEN, OPEN)
            | bit(Refs::PAYLOAD.or(Refs::FOREIGN), OUTSIDE),
    )
}

fn close(steps: &mut [Set]) {
    for via in 0..steps.len() {
        let onward = steps[via];
        steps.iter_mut().filter(|set| **set >> via & 1 == 1).for_each(|set| *set |= onward);
    }
}

/// What is met from one value of a heap, the value included.
#[derive(Debug)]
pub struct Reached {
    pub must: Vec<bool>,
    pub may: Vec<bool>,
    pub null: (bool, bool),
    /// A reference that could be any object may be met.
    pub open: bool,
    /// A payload or a foreign object may be met.
    pub outside: bool,
    pub cycle: (bool, bool),
    /// Exactly the objects in `must` are met, and the own cells of the hyperedges among them.
    pub exact: bool,
}

impl Rewriter<'_> {
    /// `None` if the edge derives no heap.
    fn links(&self, follow: &Follow, key: Key) -> Option<Rc<Links>> {
        let mut cache = self.links.borrow_mut();
        if let Some(known) = cache.get(follow).and_then(|table| table.get(&key)) {
            return known.clone();
        }
        let table = cache.entry(follow.clone()).or_default();
        let keys = self.descendants(key, |key| table.contains_key(key));
        table.extend(keys.iter().map(|&key| (key, None)));
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &key in keys.iter().rev() {
                let summary = self.summaries.get(key.1);
                let mut merged = table[&key].as_deref().cloned();
                for production in &self.grammar.nonterminal(key.0).forward {
                    let child = |edge: &super::production::EdgePattern| {
                        table[&(edge.nonterminal, self.inherit(key.0, key.1, edge.nonterminal))]
                            .clone()
                    };
                    let Some(children) =
                        production.edges.iter().map(child).collect::<Option<Vec<_>>>()
                    else {
                        continue;
                    };
                    for entries in combinations(
                        production.cells.iter().map(|cell| self.entries(key.0, &summary, cell)),
                    ) {
                        let new = self.transition(follow, production, &entries, &children);
                        let old = merged.get_or_insert_with(|| new.clone());
                        old.must.iter_mut().zip(new.must).for_each(|(old, new)| *old &= new);
                        old.may.iter_mut().zip(new.may).for_each(|(old, new)| *old |= new);
                        old.covers &= new.covers;
                    }
                }
                if merged.as_ref() != table[&key].as_deref() {
                    table.insert(key, merged.map(Rc::new));
                    changed = true;
                }
            }
        }
        table[&key].clone()
    }

    /// The labels of the edges that derivations from `key` hold, itself first, except known ones.
    pub(super) fn descendants(&self, key: Key, is_known: impl Fn(&Key) -> bool) -> Vec<Key> {
        let mut keys = vec![key];
        let mut next = 0;
        while let Some(&(head, summary)) = keys.get(next) {
            for edge in self
                .grammar
                .nonterminal(head)
                .forward
                .iter()
                .flat_map(|production| &production.edges)
            {
                let child = (edge.nonterminal, self.inherit(head, summary, edge.nonterminal));
                if !keys.contains(&child) && !is_known(&child) {
                    keys.push(child);
                }
            }
            next += 1;
        }
        keys
    }

    fn transition(
        &self,
        follow: &Follow,
        production: &Production,
        entries: &[&Entry],
        children: &[Rc<Links>],
    ) -> Links {
        let head = self.grammar.nonterminal(production.head);
        let count = production.references.len();
        if count > MAX_NODES {
            return Links {
                must: vec![0; head.rank()],
                may: vec![ENDS; head.rank()],
                covers: false,
            };
        }
        let bit = |term| match term {
            Term::Node(node) => 1 << node,
            _ => NULL,
        };
        let (mut must, mut may) = (vec![0; count], vec![0; count]);
        let mut own: Set = 0;
        let mut covers = true;
        for (cell, entry) in production.cells.iter().zip(entries) {
            own |= 1 << cell.at;
            for (&field, &value) in self.program.layout(entry.class).iter().zip(&entry.fields) {
                if follow.takes(self.program, entry.class, field) {
                    let mentioned = cell.fields.iter().find(|(other, _)| *other == field);
                    let (sure, possible) = mentioned.map_or_else(
                        || ends(self.program, value),
                        |&(_, term)| (bit(term), bit(term)),
                    );
                    must[usize::from(cell.at)] |= sure;
                    may[usize::from(cell.at)] |= possible;
                }
            }
        }
        for (edge, links) in production.edges.iter().zip(children) {
            let terms: Vec<Term> = std::iter::once(Term::Node(edge.root))
                .chain(edge.slots.iter().copied())
                .take(links.must.len())
                .collect();
            let rename = |set: Set| {
                (0..terms.len())
                    .filter(|at| set >> at & 1 == 1)
                    .fold(set & ENDS, |all, at| all | bit(terms[at]))
            };
            let callee = self.grammar.nonterminal(edge.nonterminal);
            let nested = callee.component != head.component;
            for (at, &term) in terms.iter().enumerate().filter(|(at, _)| callee.profile.owned[*at])
            {
                let Term::Node(node) = term else { continue };
                must[usize::from(node)] |= rename(links.must[at]);
                may[usize::from(node)] |= rename(links.may[at]) | if nested { NESTED } else { 0 };
            }
            if !nested {
                own |= 1 << edge.root;
                covers &= links.covers;
            }
        }
        close(&mut must);
        close(&mut may);
        let cyclic = (0..count)
            .filter(|&node| may[node] >> node & 1 == 1)
            .fold(0, |all: Set, node| all | 1 << node);
        let visible = ENDS | ((1 << head.rank()) - 1);
        Links {
            covers: covers && own & !(must[0] | 1) == 0,
            must: must[..head.rank()].iter().map(|set| set & visible).collect(),
            may: may[..head.rank()]
                .iter()
                .map(|set| set & visible | if set & cyclic != 0 { CYCLE } else { 0 })
                .collect(),
        }
    }

    fn steps(&self, heap: &Heap, id: NodeId, follow: &Follow) -> Steps {
        let (mut nodes, mut sets) = ([Vec::new(), Vec::new()], [0, 0]);
        let mut add = |value: Value, level: usize| match value {
            Value::Node(target) => nodes[level].push(target),
            _ if level == 0 => sets[0] |= ends(self.program, value).0,
            _ => sets[1] |= ends(self.program, value).1,
        };
        let (node, slots) = (heap.node(id), heap.slots(id));
        let mut extra = 0;
        match node.kind {
            Kind::Object => {
                let fields = self.program.layout(node.class).iter().zip(slots);
                for (_, &value) in
                    fields.filter(|(field, _)| follow.takes(self.program, node.class, **field))
                {
                    (0..2).for_each(|level| add(value, level));
                }
            }
            Kind::Array | Kind::SummaryArray if *follow == Follow::All => {
                for &value in slots.iter().filter(|value| {
                    !value.is_int() && !matches!(value, Value::Float(_) | Value::AnyFloat)
                }) {
                    (usize::from(node.kind == Kind::SummaryArray)..2)
                        .for_each(|level| add(value, level));
                }
            }
            Kind::Array | Kind::SummaryArray => {}
            Kind::Edge(..) | Kind::Inner => {
                let owner = heap.owner(id);
                let Kind::Edge(nonterminal, summary) = heap.kind(owner) else {
                    unreachable!("an owner is an edge")
                };
                let owned = &self.grammar.nonterminal(nonterminal).profile.owned;
                let tentacles: Vec<Value> = std::iter::once(Value::Node(owner))
                    .chain(heap.slots(owner).iter().copied())
                    .take(owned.len())
                    .collect();
                let from = (0..owned.len())
                    .find(|&at| owned[at] && tentacles[at] == Value::Node(id))
                    .unwrap_or(0);
                if let Some(links) = self.links(follow, (nonterminal, summary)) {
                    for (level, set) in [links.must[from], links.may[from]].into_iter().enumerate()
                    {
                        (0..owned.len())
                            .filter(|at| set >> at & 1 == 1)
                            .for_each(|at| add(tentacles[at], level));
                    }
                    extra = links.may[from] & ENDS
                        | if from == 0 && !links.covers { NESTED } else { 0 };
                    sets[0] |= links.must[from] & NULL;
                }
            }
            Kind::Unknown(refs) => extra = ends(self.program, Value::Unknown(refs, node.class)).1,
            Kind::Hidden => extra = OPEN,
            Kind::Fault(_) => extra = OUTSIDE,
        }
        sets[1] |= extra;
        (nodes, sets)
    }

    pub fn reached(&self, heap: &Heap, from: Value, follow: &Follow) -> Reached {
        let mut steps: Vec<Option<Steps>> = vec![None; heap.size()];
        let mut walk = |level: usize| {
            let mut found = if from.node().is_some() {
                0
            } else {
                [ends(self.program, from).0, ends(self.program, from).1][level]
            };
            let (mut seen, mut on_path) = (vec![false; heap.size()], vec![false; heap.size()]);
            let mut stack: Vec<(NodeId, usize)> =
                from.node().map(|id| (id, 0)).into_iter().collect();
            while let Some((id, next)) = stack.pop() {
                let (targets, sets) =
                    steps[id.index()].get_or_insert_with(|| self.steps(heap, id, follow));
                found |= sets[level];
                seen[id.index()] = true;
                on_path[id.index()] = next < targets[level].len();
                if let Some(&target) = targets[level].get(next) {
                    stack.push((id, next + 1));
                    found |= if on_path[target.index()] { CYCLE } else { 0 };
                    stack.extend((!seen[target.index()]).then_some((target, 0)));
                }
            }
            (seen, found)
        };
        let ((must, sure), (may, possible)) = (walk(0), walk(1));
        let entered_at_root =
            heap.ids().all(|id| !must[id.index()] || must[heap.owner(id).index()]);
        Reached {
            exact: must == may && entered_at_root && possible & (OPEN | OUTSIDE | NESTED) == 0,
            must,
            may,
            null: (sure & NULL != 0, possible & (NULL | OPEN | OUTSIDE) != 0),
            open: possible & OPEN != 0,
            outside: possible & OUTSIDE != 0,
            cycle: (sure & CYCLE != 0, possible & (CYCLE | OPEN) != 0),
        }
    }
}
