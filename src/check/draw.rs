//! Heaps as plain data for the renderers.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::problem::Problem;
use super::view::{HeapView, HyperedgeView, Name, ObjectView, ValueView};
use crate::classpath::Type;
use crate::domain::{Ghost, Scope, Status};
use crate::grammar::{Quantity, Rewriter};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Refs, Value};
use crate::ir::Relation;
use crate::spec::formula::{Formula, Term, TermSort};
use crate::spec::lookup;

pub struct Painter<'p, 'a> {
    problem: &'p Problem<'p, 'a>,
    rewriter: &'p Rewriter<'a>,
    scope: &'p Scope,
    /// The name of each ghost that is shown.
    ghosts: Vec<Option<String>>,
    names: RefCell<FxHashSet<Name>>,
}

/// One heap being drawn. A dimension is named after the first place that holds it.
struct Canvas<'c> {
    heap: &'c Heap,
    dimensions: FxHashMap<u32, String>,
    pending: Vec<NodeId>,
    seen: FxHashSet<NodeId>,
}

impl<'p, 'a> Painter<'p, 'a> {
    pub fn new(problem: &'p Problem<'p, 'a>, rewriter: &'p Rewriter<'a>, scope: &'p Scope) -> Self {
        let parameters = problem
            .method()
            .map(|method| lookup::parameters(problem.machine.program, method))
            .unwrap_or_default();
        let text = |term: &Term| {
            problem
                .text(&Formula::Compare(
                    term.clone(),
                    Relation::Eq,
                    Term::Null,
                    TermSort::Ref(None),
                ))
                .trim_end_matches(" == null")
                .to_owned()
        };
        let name = |ghost: &Ghost| match ghost {
            Ghost::Old(Term::Argument(index)) => {
                Some(parameters.get(*index).map_or("this".to_owned(), |(name, _)| name.clone()))
            }
            Ghost::Old(Term::Given(name, _)) => Some(name.clone()),
            Ghost::Old(term) => Some(text(&Term::Old(Box::new(term.clone())))),
            Ghost::Client(0) => Some("iterator".to_owned()),
            _ => None,
        };
        Self {
            problem,
            rewriter,
            scope,
            ghosts: scope.ghosts.iter().map(name).collect(),
            names: RefCell::default(),
        }
    }

    fn name(&self, text: impl AsRef<str>) -> Name {
        let known = self.names.borrow().get(text.as_ref()).cloned();
        known.unwrap_or_else(|| {
            let name = Name::from(text.as_ref());
            self.names.borrow_mut().insert(name.clone());
            name
        })
    }

    fn text(
        &self,
        canvas: &mut Canvas,
        value: Value,
        ty: Option<Type>,
        place: &dyn Fn() -> String,
    ) -> String {
        let program = self.problem.machine.program;
        let unknown = |refs: Refs| {
            if refs.has(Refs::OPEN) {
                "?"
            } else if refs.has(Refs::NULL) {
                "payload?"
            } else {
                "payload"
            }
        };
        match value {
            Value::Int(bit) | Value::Computed(bit) if ty == Some(Type::Boolean) => {
                (bit != 0).to_string()
            }
            Value::Int(number) | Value::Computed(number) => number.to_string(),
            Value::Sym(dim, offset) => {
                let count = canvas.dimensions.len();
                let name = canvas
                    .dimensions
                    .entry(dim)
                    .or_insert_with(|| if offset == 0 { place() } else { format!("i{count}") });
                if offset == 0 {
                    name.clone()
                } else {
                    format!(
                        "{name} {} {}",
                        if offset < 0 { '-' } else { '+' },
                        offset.unsigned_abs()
                    )
                }
            }
            Value::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            Value::Str(id) => format!("{:?}", String::from_utf16_lossy(program.string(id))),
            Value::Class(class) => format!("{}.class", program.class(class).display),
            Value::Unknown(refs, _) => unknown(refs).to_owned(),
            Value::Node(id) => match (canvas.heap.kind(id), canvas.heap.slots(id)) {
                (Kind::Unknown(Refs::PAYLOAD), &[Value::Int(rank)]) => rank.to_string(),
                (Kind::Unknown(refs), &[Value::Int(boxed) | Value::Computed(boxed)])
                    if refs.has(Refs::FOREIGN) =>
                {
                    boxed.to_string()
                }
                (Kind::Unknown(refs), _)
                    if refs.has(Refs::FOREIGN) && canvas.heap.node(id).class != DECLARED =>
                {
                    format!("a {}", program.class(canvas.heap.node(id).class).display)
                }
                (Kind::Unknown(refs), _) => unknown(refs).to_owned(),
                _ => format!("a {}", program.class(canvas.heap.node(id).class).display),
            },
            _ => "?".to_owned(),
        }
    }

    fn value(
        &self,
        canvas: &mut Canvas,
        value: Value,
        ty: Option<Type>,
        place: &dyn Fn() -> String,
    ) -> ValueView {
        match value {
            Value::Null => ValueView::Null,
            Value::Node(id)
                if !matches!(canvas.heap.kind(id), Kind::Unknown(_) | Kind::Fault(_)) =>
            {
                canvas.pending.extend(canvas.seen.insert(id).then_some(id));
                ValueView::Object(id.0)
            }
            _ => ValueView::Text(self.name(self.text(canvas, value, ty, place))),
        }
    }

    /// The variables to show, each with its value and type.
    fn variables(&self, heap: &Heap, is_callee: bool) -> Vec<(String, Value, Option<Type>)> {
        let (machine, statics) = (self.problem.machine, &self.scope.statics);
        let mut variables: Vec<(String, Value, Option<Type>)> = Vec::new();
        for (depth, frame) in heap.frames.iter().enumerate().rev() {
            let prefix = if depth + 1 == heap.frames.len() {
                String::new()
            } else {
                format!("{}:", machine.program.method(frame.method).name)
            };
            for local in
                machine.body(frame.method).into_iter().flat_map(|body| body.locals_at(frame.pc))
            {
                let value = heap.roots[frame.base as usize + local.reg.index()];
                let is_news = prefix.is_empty()
                    || value.node().is_some() && variables.iter().all(|known| known.1 != value);
                variables.extend(
                    is_news.then(|| (format!("{prefix}{}", local.name), value, Some(local.ty))),
                );
            }
        }
        match self.scope.status(heap) {
            Status::Running => {}
            Status::Returned => variables.push((
                "return".to_owned(),
                self.scope.result(heap),
                heap.frames.first().and_then(|frame| machine.program.method(frame.method).returns),
            )),
            Status::Threw => variables.push(("thrown".to_owned(), self.scope.result(heap), None)),
        }
        let types =
            self.problem.method().map(|method| machine.argument_types(method)).unwrap_or_default();
        for (index, &value) in
            heap.roots[..heap.globals()].iter().enumerate().skip(statics.roots() + 2)
        {
            let at = index - statics.roots();
            match (
                self.scope.ghosts.get(at).filter(|_| !is_callee),
                self.ghosts.get(at).cloned().flatten(),
            ) {
                (None, _) => variables.push((format!("caller{}", at - 1), value, None)),
                (Some(Ghost::Unvisited(_) | Ghost::Neighbour), _)
                    if heap.is_relational() || !heap.summaries().is_empty() =>
                {
                    variables.extend(
                        value
                            .node()
                            .and_then(|id| heap.slots(id).first())
                            .map(|&marker| ("marker".to_owned(), marker, None)),
                    );
                }
                (Some(ghost), Some(name)) => match variables.iter().find(|known| known.0 == name) {
                    Some(known) if known.1 == value || self.problem.method().is_none() => {}
                    known => {
                        let ty = if let Ghost::Old(Term::Argument(index)) = ghost {
                            types.get(*index).copied()
                        } else {
                            None
                        };
                        variables.push((
                            if known.is_some() { format!("old({name})") } else { name },
                            value,
                            ty,
                        ));
                    }
                },
                _ => {}
            }
        }
        for field in statics
            .fields
            .iter()
            .filter_map(|&id| Some((machine.program.field(id), statics.root_of(id)?)))
        {
            let (owner, value) = (machine.program.class(field.0.owner), heap.roots[field.1]);
            let is_plumbing = field.0.flags.is_synthetic()
                || owner.flags.is_enum()
                || owner.origin == crate::classpath::Origin::Jdk
                || field.0.flags.is_final() && value.node().is_none();
            variables.extend(
                (!is_plumbing).then(|| {
                    (format!("{}.{}", owner.display, field.0.name), value, Some(field.0.ty))
                }),
            );
        }
        variables.retain(|variable| variable.1 != Value::Dead);
        variables
    }

    pub fn heap(&self, heap: &Heap) -> HeapView {
        self.heap_in(heap, heap.globals() != self.scope.roots())
    }

    /// `is_callee` says that the global roots are those of a summarised call.
    pub fn heap_in(&self, heap: &Heap, is_callee: bool) -> HeapView {
        let program = self.problem.machine.program;
        let mut canvas = Canvas {
            heap,
            dimensions: FxHashMap::default(),
            pending: Vec::new(),
            seen: FxHashSet::default(),
        };
        let mut view = HeapView::default();
        for (name, value, ty) in self.variables(heap, is_callee) {
            view.variables
                .push((self.name(&name), self.value(&mut canvas, value, ty, &|| name.clone())));
        }
        // What only an unnamed register holds still belongs to an abstract state.
        for &value in heap.roots[heap.globals()..]
            .iter()
            .filter(|value| value.node().is_some() && !heap.summaries().is_empty())
        {
            self.value(&mut canvas, value, None, &String::new);
        }
        for &id in heap.cells.iter().flat_map(|cells| &cells.nodes) {
            self.value(&mut canvas, Value::Node(id), None, &String::new);
        }
        let mut next = 0;
        while let Some(&id) = canvas.pending.get(next) {
            next += 1;
            let (node, slots) = (heap.node(id), heap.slots(id));
            let class =
                if node.class == DECLARED { "" } else { &*program.class(node.class).display };
            let element =
                (node.class != DECLARED).then(|| program.class(node.class).element).flatten();
            let labels: Vec<(String, Option<Type>)> = match node.kind {
                Kind::Object => program
                    .layout(node.class)
                    .iter()
                    .map(|&field| {
                        (program.field(field).name.to_string(), Some(program.field(field).ty))
                    })
                    .collect(),
                Kind::Array => {
                    (0..slots.len()).map(|index| (format!("[{index}]"), element)).collect()
                }
                Kind::SummaryArray => {
                    vec![("length".to_owned(), None), ("[any]".to_owned(), element)]
                }
                Kind::Edge(..) => {
                    self.edge(&mut canvas, id, &mut view);
                    Vec::new()
                }
                _ => {
                    slots.iter().for_each(|&owner| {
                        drop(self.value(&mut canvas, owner, None, &String::new))
                    });
                    Vec::new()
                }
            };
            let field = |((label, ty), &value): ((String, Option<Type>), &Value)| {
                (
                    self.name(&label),
                    self.value(&mut canvas, value, ty, &|| format!("n{}.{label}", id.0)),
                )
            };
            view.objects.push(ObjectView {
                id: id.0,
                class: self.name(class),
                fields: labels.into_iter().zip(slots).map(field).collect(),
            });
        }
        self.structure(&mut canvas, &mut view);
        for constraint in heap.numbers.constraints() {
            let name = |dim: usize| {
                let weight = || {
                    canvas.dimensions.get(&(dim as u32 - 1)).map(|name| {
                        if name.starts_with("bag(") { name.clone() } else { format!("{{{name}}}") }
                    })
                };
                if heap.weighted && dim % 2 == 1 {
                    weight()
                } else {
                    canvas.dimensions.get(&(dim as u32)).cloned()
                }
            };
            if constraint.expr().terms().iter().all(|&(dim, _)| name(dim).is_some()) {
                view.constraints.push(
                    self.name(quantified(constraint.render(|dim| name(dim).unwrap_or_default()))),
                );
            }
        }
        view
    }

    /// Adds the summary nodes and half-valued edges of a three-valued structure.
    fn structure(&self, canvas: &mut Canvas, view: &mut HeapView) {
        let (heap, program) = (canvas.heap, self.problem.machine.program);
        let Some((cells, vocabulary)) = heap.cells.as_ref().zip(self.scope.vocabulary.as_ref())
        else {
            return;
        };
        let (structure, graph) = (&cells.structure, cells.graph());
        let id = |at: usize| cells.nodes.get(at).map_or((heap.size() + at) as u32, |node| node.0);
        for at in graph.summaries() {
            let colour = vocabulary.colour(graph.name(at).colour);
            let field = |(&field, value)| {
                let field = program.field(field);
                (self.name(&*field.name), self.value(canvas, value, Some(field.ty), &String::new))
            };
            let fields = program.layout(colour.class).iter().zip(colour.slots).map(field).collect();
            let class = self.name(&*program.class(colour.class).display);
            view.objects.push(ObjectView { id: id(at), class, fields });
            view.summaries.extend((!structure.is_single(at)).then(|| id(at)));
        }
        for at in 0..graph.size() {
            let Some(object) = view.objects.iter_mut().find(|object| object.id == id(at)) else {
                continue;
            };
            for (link, &field) in vocabulary.links.iter().enumerate() {
                let (name, value) = &mut object.fields[program.field(field).slot];
                if !matches!(value, ValueView::Text(_)) {
                    continue;
                }
                if let Some(target) = structure.definite(at, link) {
                    *value = target.map_or(ValueView::Null, |to| ValueView::Object(id(to)));
                } else if let Some(targets) = structure.targets(at, link) {
                    let all = targets.iter().map(|to| format!("n{}", id(to)));
                    let all: Vec<String> =
                        all.chain(targets.has(None).then(|| "null".to_owned())).collect();
                    *value = ValueView::Text(self.name(all.join("|")));
                    view.half_edges.extend(targets.iter().map(|to| (id(at), name.clone(), id(to))));
                }
            }
        }
        for (root, name) in graph.constants().iter().enumerate() {
            let is_acyclic = !graph.below(Some(root)).meets(graph.select(|name| name.cyclic));
            let shape = match (graph.is_tree(root), vocabulary.forward().len()) {
                (true, 1) => Some("list"),
                (true, 2) => Some("tree"),
                _ => is_acyclic.then_some("acyclic"),
            };
            view.constraints
                .extend(shape.map(|shape| self.name(format!("{shape}(n{})", id(root)))));
            let above =
                (0..cells.nodes.len()).filter(|&above| above != root && name.is_below(above));
            view.constraints.extend(
                above.map(|above| self.name(format!("reach(n{}, n{})", id(above), id(root)))),
            );
        }
    }

    fn edge(&self, canvas: &mut Canvas, id: NodeId, view: &mut HeapView) {
        let (heap, rewriter) = (canvas.heap, self.rewriter);
        let Kind::Edge(label, summary) = heap.kind(id) else { return };
        let (nonterminal, slots) = (rewriter.grammar.nonterminal(label), heap.slots(id));
        let tentacles = std::iter::once(&Value::Node(id))
            .chain(&slots[..nonterminal.rank() - 1])
            .map(|&value| self.value(canvas, value, None, &String::new))
            .collect();
        let index = |(at, &value): (usize, &Value)| {
            self.name(self.text(canvas, value, None, &|| format!("h{}{}", id.0, "'".repeat(at))))
        };
        let indices = slots[nonterminal.index_slots()].iter().enumerate().map(index).collect();
        view.hyperedges.push(HyperedgeView {
            label: self.name(rewriter.grammar.name(label)),
            tentacles,
            indices,
        });
        let data = rewriter
            .measures
            .data
            .map_or("data", |field| &self.problem.machine.program.field(field).name);
        for (quantity, &value) in rewriter
            .measures
            .quantities
            .iter()
            .zip(&slots[nonterminal.index_slots().end..])
            .filter(|(_, value)| **value != Value::Dead)
        {
            let name = match quantity {
                Quantity::Count => format!("count(n{})", id.0),
                Quantity::Sum => format!("sum(n{})", id.0),
                Quantity::Weight => format!("bag(n{})", id.0),
                Quantity::Before => format!("c{}.{data}", id.0),
                Quantity::After => format!("d{}.{data}", id.0),
                Quantity::Offset => format!("pos(c{})", id.0),
            };
            let text = self.text(canvas, value, None, &|| name.clone());
            view.constraints
                .extend((text != name).then(|| self.name(quantified(format!("{name} == {text}")))));
        }
        let relation = rewriter.summaries.get(summary).monotony.strongest();
        let ordered = |relation: Relation| {
            self.name(format!(
                "forall a in n{0}, b in n{0}: pos(a) < pos(b) -> a.{data} {1} b.{data}",
                id.0,
                crate::spec::symbol(relation)
            ))
        };
        view.constraints.extend(relation.map(ordered));
    }
}

/// Binds the names `c1` and `d1`, which stand for any cell of the hyperedge at `n1`.
fn quantified(constraint: String) -> String {
    let is_cell = |word: &&str| {
        word.len() > 1
            && word.starts_with(['c', 'd'])
            && word[1..].bytes().all(|byte| byte.is_ascii_digit())
    };
    let mut cells: Vec<&str> =
        constraint.split(|letter: char| !letter.is_alphanumeric()).filter(is_cell).collect();
    cells.sort_unstable();
    cells.dedup();
    let bindings: Vec<String> =
        cells.iter().map(|cell| format!("{cell} in n{}", &cell[1..])).collect();
    if bindings.is_empty() {
        constraint
    } else {
        format!("forall {}: {constraint}", bindings.join(", "))
    }
}
