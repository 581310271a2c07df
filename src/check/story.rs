//! What the report shows of a check: the failing run, the state space and the grammar.

use std::cell::{Cell, RefCell};

use super::attempt::{Attempt, Place};
use super::draw::Painter;
use super::explain;
use super::problem::Problem;
use super::seeker::Seeker;
use super::target::signature;
use super::view::{
    HeapView, HyperedgeView, MethodView, ObjectView, Position, RuleView, StateKind, StateView,
    Step, Trace, Transition, ValueView, Views,
};
use crate::classpath::{MethodId, Program, Type};
use crate::domain::{Evaluator, Reading, Scope, Status};
use crate::explore::{Role, Space};
use crate::grammar::{Grammar, Production, Rewriter, Symbol, Term};
use crate::heap::{Heap, NonterminalId, Value};
use crate::ir::{self, Pc};
use crate::spec::formula::Formula;
use crate::spec::lookup;
use crate::truth::Truth;
use crate::witness::{Counterexample, Failure, Property, Temporal};

const MAX_STEPS: usize = 3000;

/// Collects the views of one check.
#[derive(Default)]
pub struct Story {
    methods: Vec<MethodId>,
    pub views: Views,
}

impl Story {
    fn position(&mut self, problem: &Problem, method: MethodId, pc: Pc) -> Position {
        let (machine, body) = (problem.machine, problem.machine.body(method).ok());
        let index = self.methods.iter().position(|&known| known == method).unwrap_or_else(|| {
            let ir = body.into_iter().flat_map(|body| {
                (0..body.instrs.len())
                    .map(Pc::new)
                    .map(move |pc| (body.line(pc), ir::instruction_text(machine.program, body, pc)))
            });
            self.views.methods.push(MethodView {
                name: machine.name(method),
                file: explain::location(machine, (method, Pc(0))).file,
                ir: ir.collect(),
            });
            self.methods.push(method);
            self.methods.len() - 1
        });
        Position {
            method: index,
            instruction: pc.index(),
            line: body.and_then(|body| body.line(pc)),
        }
    }

    pub fn trace(
        &mut self,
        problem: &Problem,
        rewriter: &Rewriter,
        scope: &Scope,
        found: &Counterexample,
    ) -> Trace {
        let (program, painter) = (problem.machine.program, Painter::new(problem, rewriter, scope));
        let (property, failure) = (found.finding.property, found.finding.failure);
        let call = |(index, step)| call_text(program, step, index == 0);
        let mut trace =
            Trace { calls: found.calls.iter().enumerate().map(call).collect(), ..Trace::default() };
        if problem.method().is_some() {
            trace.input = painter.heap(&found.start);
        }
        trace.end = (!matches!(failure, Failure::Fault(..)) || problem.method().is_none())
            .then(|| last_heap(problem, &painter, found));
        if !problem.job.wants.traces && !problem.job.wants.views {
            return trace;
        }
        let atoms = if let Property::Ltl(temporal) = &problem.properties[property] {
            &temporal.atoms[..]
        } else {
            &[]
        };
        trace.atoms = atoms.iter().map(|atom| problem.text(atom)).collect();
        let (recorded, calls) =
            (RefCell::new((self, Vec::new(), Vec::new())), RefCell::new(trace.calls.iter()));
        let observer = |heap: &Heap, letter: Option<&[u64]>| {
            let (story, steps, seen) = &mut *recorded.borrow_mut();
            let note =
                match (scope.status(heap), crate::witness::fault_of(heap, scope.result(heap))) {
                    (Status::Running, _) => steps
                        .last()
                        .is_none_or(|last: &Step| {
                            last.note.as_ref().is_some_and(|note| {
                                note.starts_with("returned") || note.starts_with("throws")
                            })
                        })
                        .then(|| calls.borrow_mut().next().cloned())
                        .flatten(),
                    (Status::Returned, _) => Some("returned".to_owned()),
                    (Status::Threw, _) => Some(format!(
                        "throws {}",
                        scope.result(heap).node().map_or("an exception", |id| &program
                            .class(heap.node(id).class)
                            .display)
                    )),
                };
            let fault = crate::witness::fault_of(heap, scope.result(heap))
                .filter(|_| scope.status(heap) == Status::Threw);
            let (method, pc) = fault
                .map_or((heap.frame().method, heap.frame().pc), |(_, method, pc)| (method, pc));
            if steps.len() < MAX_STEPS {
                seen.extend(letter.map(|_| steps.len()));
                let atoms = letter
                    .into_iter()
                    .flat_map(|letter| {
                        (0..atoms.len())
                            .map(move |bit| Truth::from(letter[property] >> bit & 1 == 1))
                    })
                    .collect();
                steps.push(Step {
                    position: story.position(problem, method, pc),
                    depth: heap.frames.len() as u32 - 1,
                    heap: painter.heap(heap),
                    atoms,
                    note,
                });
            }
        };
        found.show(Seeker::runner(problem, rewriter, scope, 0, Some(&observer)));
        let (_, mut steps, seen) = recorded.into_inner();
        trace.loop_start =
            if let Failure::Loop(start) = failure { seen.get(start).copied() } else { None };
        // A loop is noticed only after some rounds, of which the reader needs one.
        while let Some(start @ 1..) = trace.loop_start
            && steps.len() < MAX_STEPS
            && steps.last() == Some(&steps[start - 1])
        {
            steps.pop();
            trace.loop_start = Some(start - 1);
        }
        Trace { steps, ..trace }
    }

    pub fn space(&mut self, problem: &Problem, attempt: &Attempt) {
        let (space, painter) =
            (&attempt.space, Painter::new(problem, &attempt.rewriter, &attempt.scope));
        let body = problem.method().and_then(|method| problem.machine.body(method).ok());
        let evaluator = Evaluator {
            rewriter: &attempt.rewriter,
            scope: &attempt.scope,
            body,
            reading: Reading::Abstract,
        };
        let parts = |property: &Property| {
            property
                .formula()
                .into_iter()
                .flat_map(Formula::conjuncts)
                .flat_map(|part| Temporal::new(part).atoms)
                .map(|atom| (atom, matches!(property, Property::Ensures(_))))
                .collect::<Vec<_>>()
        };
        // Each atom, and whether it is asked only of a result.
        let atoms: Vec<(Formula, bool)> = problem.properties.iter().flat_map(parts).collect();
        self.views.space.atoms = atoms.iter().map(|(atom, _)| problem.text(atom)).collect();
        let rules = self.grammar(problem, &attempt.rewriter.grammar);
        let named = |bits: u64| {
            rules
                .iter()
                .enumerate()
                .filter(|(id, _)| bits >> (id % 64) & 1 == 1)
                .map(|(_, &rule)| rule)
                .collect()
        };
        let fallback = problem.subject.methods().first().copied().unwrap_or_default();
        for id in space.ids() {
            let (heap, role, is_main) =
                (space.heap(id), space.role(id), space.context(id) == Space::ROOT);
            let frame = heap
                .frames
                .last()
                .copied()
                .or_else(|| (!is_main).then(|| space.heap(space.context(id)).frame()));
            let kind = match (attempt.scope.status(&heap), role) {
                (Status::Returned, _) => StateKind::Returned,
                (Status::Threw, _) => StateKind::Threw,
                (_, Role::Entry) => StateKind::Entry,
                _ if space.parent(id) == Space::ROOT => StateKind::Entry,
                _ => StateKind::Inner,
            };
            let is_labelled = is_main
                && (role != Role::Silent || problem.method().is_some() && heap.frames.len() == 1);
            let value = |(atom, needs_result): &(Formula, bool)| {
                let is_asked = is_labelled && (!needs_result || kind == StateKind::Returned);
                is_asked.then(|| evaluator.holds(&heap, atom))
            };
            let position = frame.map_or((fallback, Pc(0)), |frame| (frame.method, frame.pc));
            let state = StateView {
                position: self.position(problem, position.0, position.1),
                kind,
                heap: painter.heap_in(&heap, !is_main),
                atoms: atoms.iter().map(value).collect(),
            };
            self.views.space.states.push(state);
            for transition in space.successors(id) {
                let (from, to) = (id.index() - 1, transition.target.index() - 1);
                if space.role(transition.target) == Role::Entry {
                    self.views.space.calls.push((from, to));
                } else {
                    self.views.space.transitions.push(Transition {
                        from,
                        to,
                        unfolded: named(transition.rewritten.0),
                        folded: named(transition.rewritten.1),
                    });
                }
            }
        }
    }

    /// Returns the first rule of each nonterminal.
    fn grammar(&mut self, problem: &Problem, grammar: &Grammar) -> Vec<usize> {
        let mut first = Vec::new();
        for (id, nonterminal) in grammar.nonterminals.iter().enumerate() {
            first.push(self.views.rules.len());
            let joins = grammar
                .nonterminals
                .iter()
                .flat_map(|other| &other.joins)
                .filter(|join| join.head.index() == id);
            let is_derived =
                matches!(nonterminal.profile.symbol, Symbol::Segment(..)) && !nonterminal.linear;
            let rules = nonterminal
                .forward
                .iter()
                .map(|rule| (rule, is_derived))
                .chain(joins.map(|rule| (rule, true)));
            self.views.rules.extend(rules.map(|(rule, derived)| {
                rule_view(problem, grammar, NonterminalId::new(id), rule, derived)
            }));
        }
        first
    }
}

/// A call of the client, such as `new Queue()` or `add(0)`.
fn call_text(program: &Program, step: &crate::witness::Step, is_constructor: bool) -> String {
    let show = |(value, ty): (&Value, &Type)| match (*value, ty) {
        (Value::Float(bits), _) => format!("{:?}", f64::from_bits(bits)),
        (_, Type::Boolean) => (value.constant() != Some(0)).to_string(),
        (_, Type::Ref(class)) if program.class_name(*class) == "java/util/Comparator" => {
            "naturalOrder()".to_owned()
        }
        _ => value.constant().unwrap_or_default().to_string(),
    };
    let (name, args) = (
        signature(program, step.method),
        step.args.iter().zip(&program.method(step.method).params).map(show),
    );
    let prefix = if is_constructor {
        "new "
    } else if step.on_iterator {
        "it."
    } else {
        ""
    };
    format!(
        "{prefix}{}({})",
        name.split('(').next().unwrap_or_default(),
        args.collect::<Vec<_>>().join(", ")
    )
}

/// The heap in which the property fails, with the variables that bear on it.
fn last_heap(problem: &Problem, painter: &Painter, found: &Counterexample) -> HeapView {
    let (machine, heap) = (problem.machine, &found.finding.heap);
    let mut view = painter.heap(heap);
    match (found.finding.failure, &problem.properties[found.finding.property], heap.frames.first())
    {
        (Failure::Fault(..), ..) => view.variables.retain(|(name, _)| &**name != "thrown"),
        (_, Property::Ensures(_), Some(frame)) => {
            let parameters = lookup::parameters(machine.program, frame.method);
            let locals = machine.body(frame.method).into_iter();
            for local in locals.flat_map(|body| body.locals_at(frame.pc)) {
                let name = &*local.name;
                if name != "this" && parameters.iter().all(|(parameter, _)| parameter != name) {
                    view.variables.retain(|(variable, _)| &**variable != name);
                }
            }
        }
        _ => {}
    }
    view
}

/// Where the outermost method was when the run ended.
pub fn last_place(
    problem: &Problem,
    rewriter: &Rewriter,
    scope: &Scope,
    found: &Counterexample,
) -> Option<Place> {
    let place = |heap: &Heap| heap.frames.first().map(|frame| (frame.method, frame.pc));
    // Between the calls of a client there is no frame, so only a replay shows the last one.
    place(&found.finding.heap).or_else(|| {
        let last = Cell::new(found.calls.last().map(|step| (step.method, Pc(0))));
        let observer = |heap: &Heap, _: Option<&[u64]>| last.set(place(heap).or(last.get()));
        found.show(Seeker::runner(problem, rewriter, scope, 0, Some(&observer)));
        last.get()
    })
}

fn rule_view(
    problem: &Problem,
    grammar: &Grammar,
    head: NonterminalId,
    rule: &Production,
    derived: bool,
) -> RuleView {
    let (program, nonterminal) = (problem.machine.program, grammar.nonterminal(head));
    let text = |term: &Term| match *term {
        Term::Index(index, 0) => format!("h{}", "'".repeat(index.into())),
        Term::Index(index, offset) => format!(
            "h{} {} {}",
            "'".repeat(index.into()),
            if offset < 0 { '-' } else { '+' },
            offset.unsigned_abs()
        ),
        Term::Int(value) => value.to_string(),
        _ => String::new(),
    };
    let value = |term: &Term| match *term {
        Term::Null => ValueView::Null,
        Term::Node(node) => ValueView::Object(node.into()),
        _ => ValueView::Text(text(term).into()),
    };
    let parameters: Vec<String> =
        (1..=nonterminal.rank()).map(|number| format!("x{number}")).collect();
    let object = |cell: &crate::grammar::CellPattern| ObjectView {
        id: cell.at.into(),
        class: (*program.class(cell.class).display).into(),
        fields: cell
            .fields
            .iter()
            .map(|(field, term)| ((*program.field(*field).name).into(), value(term)))
            .collect(),
    };
    let edge = |edge: &crate::grammar::EdgePattern| {
        let (tentacles, indices) =
            edge.slots.split_at(grammar.nonterminal(edge.nonterminal).rank() - 1);
        let tentacles =
            std::iter::once(&Term::Node(edge.root)).chain(tentacles).map(value).collect();
        HyperedgeView {
            label: grammar.name(edge.nonterminal).into(),
            tentacles,
            indices: indices.iter().map(|index| text(index).into()).collect(),
        }
    };
    let names: Vec<String> =
        (0..nonterminal.indices).map(|index| format!("i{}", index + 1)).collect();
    let equations = names
        .iter()
        .zip(&rule.head_indices)
        .map(|(name, term)| format!("{name} == {}", text(term)));
    let body = HeapView {
        variables: parameters
            .iter()
            .enumerate()
            .map(|(node, name)| (name.as_str().into(), ValueView::Object(node as u32)))
            .collect(),
        objects: rule.cells.iter().map(object).collect(),
        hyperedges: rule.edges.iter().map(edge).collect(),
        summaries: Vec::new(),
        half_edges: Vec::new(),
        constraints: equations
            .chain(rule.guards.iter().map(|(a, relation, b)| {
                format!("{} {} {}", text(a), crate::spec::symbol(*relation), text(b))
            }))
            .map(Into::into)
            .collect(),
    };
    RuleView {
        head: format!("{}({})", grammar.name(head), [parameters, names].concat().join(", ")),
        body,
        derived,
    }
}
