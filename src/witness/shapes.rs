//! Inputs of a method: the derivations of its entry heaps, by their number of objects.
//!
//! Integers stay symbols, and a reference stays open until a run or the precondition looks at it.

use std::collections::VecDeque;
use std::rc::Rc;

use super::close::{Describer, FLOATS, close, fits, rank_type};
use super::input::{Call, Input};
use super::run::{Finding, Outcome, Path, Runner};
use super::search::{Counterexample, Harvest, Queue, weight};
use crate::classpath::{MethodId, Origin};
use crate::domain::{Ghost, Need, aliases, is_payload_type, name, strangers};
use crate::explore::{Assumption, Prelude, apart, begin, entry_heaps};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Refs, Value, narrow_range};
use crate::numeric::{self, Numbers};
use crate::spec::formula::{Formula, Term};
use crate::truth::Truth;

/// The steps that the runs of one input get before the next larger inputs have their turn.
const QUOTA: u64 = 4000;
const MAX_ARRAY: usize = 4;
const MAX_FAILED_REPLAYS: usize = 2;

enum Task {
    /// It may have hyperedges, and may fail the precondition.
    Input(Heap),
    Run(Box<Run>),
}

struct Run {
    /// Before the symbols got their constraints from the precondition, and after.
    open: Rc<Heap>,
    entry: Heap,
    paths: VecDeque<(Heap, Path, bool)>,
    /// The open references for which further inputs have been queued.
    resolved: Vec<NodeId>,
    failed_replays: usize,
}

pub struct Shapes {
    method: MethodId,
    requires: Formula,
    start: Heap,
    apart: Vec<NodeId>,
    queue: Queue<Task>,
}

/// Puts a marker on every cell of the precondition, for each `visited`.
fn mark(runner: &Runner, heap: &mut Heap, requires: &Formula) -> Option<()> {
    for ghost in runner.scope.ghosts.iter().filter(|ghost| matches!(ghost, Ghost::Unvisited(_))) {
        let cells = runner.evaluator(heap).footprint(heap, requires)?;
        let markers = heap.add(Kind::Array, DECLARED, cells.into_iter().map(Value::Node));
        runner.scope.set(heap, ghost, Value::Node(markers));
    }
    Some(())
}

pub fn replay(runner: &Runner, entry: &Heap, method: MethodId) -> Option<Finding> {
    let mut heap = entry.clone();
    begin(runner.machine, runner.scope, &mut heap, method).ok()?;
    runner.machine.take_assumptions();
    let Outcome::Found(finding) = runner.replay(entry, heap)? else { return None };
    (!runner.machine.take_assumptions().contains(&Assumption::Overflow)).then_some(finding)
}

impl Shapes {
    pub fn new(runner: &Runner, prelude: &Prelude, method: MethodId, requires: &Formula) -> Self {
        let start = prelude.starts(runner.scope, numeric::Kind::Intervals, false).swap_remove(0);
        let apart = apart(runner.machine, runner.scope, &start, requires);
        let mut shapes = Self {
            method,
            requires: requires.clone(),
            start: start.clone(),
            apart,
            queue: Queue::default(),
        };
        for (heap, _) in
            entry_heaps(runner.machine, runner.rewriter, runner.scope, start, method, requires)
                .into_iter()
                .filter(|_| prelude.is_certain)
        {
            shapes.offer(runner, heap);
        }
        shapes
    }

    /// The cost is about the least number of objects that the input can have.
    fn offer(&mut self, runner: &Runner, heap: Heap) {
        let cost = |id: NodeId| match heap.kind(id) {
            Kind::Edge(nonterminal, _) => {
                let nonterminal = runner.rewriter.grammar.nonterminal(nonterminal);
                let height = heap.slots(id)[nonterminal.index_slots()]
                    .iter()
                    .filter_map(|&index| heap.bounds(index).0)
                    .max()
                    .unwrap_or(0)
                    .clamp(0, 64) as usize;
                2 + height * height.saturating_sub(1)
            }
            Kind::Object | Kind::Inner => 2,
            Kind::Array => 1 + heap.slots(id).len(),
            Kind::Unknown(Refs::PAYLOAD) => 1,
            _ => 0,
        };
        runner.machine.budget.spend(8 + heap.size() as u64);
        self.queue.push(
            heap.ids().skip(self.start.size()).map(cost).sum(),
            weight(&heap),
            Task::Input(heap),
        );
    }

    pub fn next(&mut self, runner: &mut Runner, harvest: &mut Harvest) -> bool {
        match self.queue.pop() {
            Some((cost, Task::Input(heap))) => self.complete(runner, heap, cost, harvest),
            Some((cost, Task::Run(run))) => self.run(runner, run, cost, harvest),
            None => return false,
        }
        true
    }

    fn complete(
        &mut self,
        runner: &mut Runner,
        mut heap: Heap,
        cost: usize,
        harvest: &mut Harvest,
    ) {
        let own = || heap.ids().skip(self.start.size());
        if let Some(edge) = own().find(|&id| matches!(heap.kind(id), Kind::Edge(..))) {
            return runner
                .rewriter
                .materialise(&heap, edge)
                .into_iter()
                .flatten()
                .for_each(|case| self.offer(runner, case));
        }
        if let Some(array) = own().find(|&id| heap.kind(id) == Kind::SummaryArray) {
            for length in 0..=MAX_ARRAY {
                let mut case = heap.clone();
                case.define(
                    array,
                    Kind::Array,
                    heap.node(array).class,
                    vec![heap.slots(array)[1]; length],
                );
                self.offer(runner, case);
            }
            return;
        }
        for id in own()
            .filter(|&id| matches!(heap.kind(id), Kind::Object | Kind::Array))
            .collect::<Vec<_>>()
        {
            for slot in 0..heap.slots(id).len() {
                name(runner.rewriter, &mut heap, Some(id), slot);
            }
        }
        let mut entry = heap.clone();
        entry.numbers = Numbers::top(numeric::Kind::Path, heap.numbers.dims());
        heap.numbers.constraints().iter().for_each(|constraint| entry.numbers.assume(constraint));
        // Reading a shape copies what it has read so far.
        runner.machine.budget.spend((16 + 4 * heap.size() + heap.size().pow(2) / 16) as u64);
        let (open, mut resolved) = (Rc::new(heap), Vec::new());
        for (mut entry, answer) in runner.evaluator(&entry).cases(&entry, &self.requires) {
            runner.machine.budget.spend(8 + entry.size() as u64);
            match (answer.truth, answer.need) {
                (Truth::False, _) => {}
                (_, Some(Need::Resolve(id) | Need::Explore(id))) => {
                    self.resolve(runner, &open, id, &mut resolved, harvest)
                }
                _ => {
                    let mut first =
                        mark(runner, &mut entry, &self.requires).map(|()| entry.clone());
                    if let Some(first) = first.take_if(|first| {
                        begin(runner.machine, runner.scope, first, self.method).is_ok()
                    }) {
                        let paths = [(first, runner.path(), false)].into();
                        self.run(
                            runner,
                            Box::new(Run {
                                open: Rc::clone(&open),
                                entry,
                                paths,
                                resolved: resolved.clone(),
                                failed_replays: 0,
                            }),
                            cost,
                            harvest,
                        );
                    }
                }
            }
        }
    }

    /// Queues the inputs in which an open reference is null, a new object or one of the others.
    fn resolve(
        &mut self,
        runner: &Runner,
        open: &Heap,
        id: NodeId,
        resolved: &mut Vec<NodeId>,
        harvest: &mut Harvest,
    ) {
        let program = runner.machine.program;
        let is_input =
            (self.start.size()..open.size()).contains(&id.index()) && !resolved.contains(&id);
        let Some(refs) = is_input
            .then(|| open.unknown(Value::Node(id)))
            .flatten()
            .filter(|refs| refs.has(Refs::OPEN))
        else {
            return;
        };
        resolved.push(id);
        let class = open.node(id).class;
        let mut cases = Vec::new();
        if refs.has(Refs::NULL) {
            cases.push(open.clone());
            cases[0].replace(id, Value::Null);
        }
        if is_payload_type(program, class) {
            let mut case = open.clone();
            let rank =
                case.fresh_within(narrow_range(rank_type(program.class_name(class))).unzip());
            case.define(id, Kind::Unknown(Refs::PAYLOAD), class, [rank]);
            cases.push(case);
        } else if program.is_enum(class) {
            harvest.new_class = Some(class).filter(|class| {
                !runner.scope.statics.classes.contains(class)
                    && !runner.scope.statics.opaque.contains(class)
            });
        } else if class != DECLARED
            && (program.class(class).origin != Origin::Jdk
                || program.is_nested_with(class, program.method(self.method).owner))
        {
            cases.extend(strangers(program, open, id).into_iter().flatten());
        }
        cases.extend(
            aliases(runner.rewriter, open, id, &|other| !self.apart.contains(&other))
                .into_iter()
                .flatten()
                .map(|(case, _)| case),
        );
        cases.into_iter().for_each(|case| self.offer(runner, case));
    }

    fn run(&mut self, runner: &mut Runner, mut run: Box<Run>, cost: usize, harvest: &mut Harvest) {
        let until = runner.machine.budget.steps() + QUOTA;
        let mut outcomes = Vec::new();
        while let Some((heap, path, resumes)) = run.paths.pop_back() {
            runner.advance(&run.entry, heap, path, resumes, &mut outcomes);
            for outcome in outcomes.drain(..) {
                match outcome {
                    Outcome::Continue(heap, path) => {
                        harvest.offer(&heap, runner);
                        // A path that may never end lets the others go first.
                        if path.laps % 16 == 15 {
                            run.paths.push_front((heap, path, true))
                        } else {
                            run.paths.push_back((heap, path, true))
                        }
                    }
                    Outcome::Found(finding)
                        if runner.wanted >> finding.property & 1 == 1
                            && run.failed_replays < MAX_FAILED_REPLAYS =>
                    {
                        match self.confirm(runner, &run.entry, &finding) {
                            Some(counterexample) => harvest.accept(runner, counterexample),
                            None => run.failed_replays += 1,
                        }
                    }
                    Outcome::Open(id) => {
                        self.resolve(runner, &run.open, id, &mut run.resolved, harvest)
                    }
                    Outcome::NewClass(class) => harvest.new_class = Some(class),
                    Outcome::Ended(heap, ..) => harvest.offer(&heap, runner),
                    Outcome::Found(_) => {}
                }
            }
            if runner.machine.budget.steps() > until && !run.paths.is_empty() {
                run.paths.truncate(256);
                return self.queue.push(
                    cost + 1 + cost / 8,
                    run.paths.iter().map(|path| weight(&path.0)).sum(),
                    Task::Run(run),
                );
            }
        }
    }

    fn confirm(
        &self,
        runner: &Runner,
        entry: &Heap,
        candidate: &Finding,
    ) -> Option<Counterexample> {
        let (program, scope) = (runner.machine.program, runner.scope);
        let runner = Runner { wanted: 1 << candidate.property, ..*runner };
        let has_floats = entry
            .roots
            .iter()
            .chain(entry.ids().flat_map(|id| entry.slots(id)))
            .any(|value| *value == Value::AnyFloat);
        FLOATS.iter().take(if has_floats { FLOATS.len() } else { 1 }).find_map(|&float| {
            let mut start =
                close(program, entry, self.start.size(), candidate.heap.numbers.model()?, float)?;
            runner.evaluator(&start).holds(&start, &self.requires).is_true().then_some(())?;
            mark(&runner, &mut start, &self.requires)?;
            let finding = replay(&runner, &start, self.method)?;
            let mut describer = Describer::new(program, scope, &self.start, &start);
            let mut args = Vec::new();
            for (index, ty) in runner
                .machine
                .argument_types(self.method)
                .into_iter()
                .enumerate()
                .skip(usize::from(&*program.method(self.method).name == "<init>"))
            {
                args.push(
                    describer.datum(
                        scope
                            .get(&start, &Ghost::Old(Term::Argument(index)))
                            .filter(|&value| fits(program, &start, value, ty))?,
                    )?,
                );
            }
            let mut statics = Vec::new();
            for &field in &scope.statics.fields {
                let root = scope.statics.root_of(field)?;
                if start.roots[root] != self.start.roots[root] {
                    statics.push((
                        field,
                        describer.datum(Some(start.roots[root]).filter(|&value| {
                            fits(program, &start, value, program.field(field).ty)
                        })?)?,
                    ));
                }
            }
            let input = Input {
                objects: describer.objects,
                statics,
                calls: vec![Call { method: self.method, receiver: None, args }],
            };
            Some(Counterexample { finding, input, start, calls: Vec::new() })
        })
    }
}
