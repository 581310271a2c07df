//! Each state in which a concrete run passes a loop head is covered by a stored abstract state.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use super::attempt::{Attempt, Setup};
use super::goal::Goal;
use super::job::{Job, Target};
use super::problem::Problem;
use super::rungs::Marks;
use crate::classpath::{Program, testing};
use crate::domain::{Concrete, Precision};
use crate::explore::{
    Budget, Changes, Event, Interpreter, Machine, Options, Pauses, Role, Subject, begin,
    entry_heaps,
};
use crate::grammar::Measures;
use crate::grammar::tests::members;
use crate::heap::{Heap, Value};
use crate::ir::Code;
use crate::numeric;
use crate::random::Random;
use crate::spec::{Context, Library, Shapes, Text};
use crate::witness::Property;

const LOOPS: &str = "
    class Loops {
        static class L { L next; }
        static class D { D next, prev; }
        static class T { T left, right, parent; }
        static L reverse(L x) { L r = null; while (x != null) { L n = x.next; x.next = r; r = x; x = n; } return r; }
        static L zip(L a, L b) { for (L c = a; c != null && b != null; ) { L n = c.next; c.next = b; c = b; b = n; } return a; }
        static boolean loops(L x) {
            for (L f = x; f != null && f.next != null; ) { f = f.next.next; x = x.next; if (f == x) return true; }
            return false;
        }
        static D thin(D x) {
            for (D c = x; c != null && c.next != null; c = c.next) { c.next = c.next.next; if (c.next != null) c.next.prev = c; }
            return x;
        }
        static T lift(T x, boolean b) {
            T c = x;
            while (c != null && (b ? c.left : c.right) != null) { c = b ? c.left : c.right; b = !b; }
            while (c != null && c.parent != null) { c = c.parent; T l = c.left; c.left = c.right; c.right = l; }
            return x;
        }
    }";
const MAX_CELLS: usize = 5;

/// The place and the pointers of a state.
fn skeleton(mut heap: Heap) -> Vec<u8> {
    let globals = heap.globals();
    heap.roots[..globals].fill(Value::Dead);
    heap.map_values(|value| if value.is_int() { Value::AnyInt } else { value });
    heap.canonicalise();
    heap.key()
}

fn concrete_states(machine: &Machine, attempt: &Attempt, entry: Heap) -> Vec<Heap> {
    let options = Options {
        pauses: Pauses::Loops,
        changes: Changes::Ignored,
        watched: &[],
        markers: &[],
        linear: false,
        merges: false,
        until: u64::MAX,
    };
    let mut interpreter = Interpreter::new(machine, &attempt.scope, Concrete, options);
    let (mut events, mut states) = (interpreter.start(entry), Vec::new());
    while let Some(event) = events.pop().filter(|_| states.len() < 100) {
        if let Event::Paused(mut heap) = event {
            machine.clear_dead(&mut heap, &[], false);
            states.push(heap.clone());
            events.extend(interpreter.resume(heap));
        }
    }
    states
}

/// Gives the number of concrete states that it has found covered, or `None` if some exploration
/// does not come to its end.
fn assert_covered(program: &Program, name: &str, text: &str, max_steps: u64) -> Option<usize> {
    let (code, budget) = (Code::new(program), Budget::new(None, Default::default()));
    let machine = Machine::new(program, &code, &budget);
    let job =
        Job::new(Target::Method(Text::flag("--method", "")), Library::parse(&[]).unwrap().into());
    let (method, mut shapes) = (testing::method(program, name), Shapes::default());
    let text = Text::flag("--requires", text);
    let requires = shapes.formula(program, &job.library, Context::Requires(method), &text).unwrap();
    let (shapes, prelude) = (RefCell::new(shapes), RefCell::new(Rc::default()));
    let subject = Subject::Method { method, requires: requires.clone() };
    let problem = Problem {
        job: &job,
        machine: &machine,
        subject,
        properties: &[Property::Safety],
        is_searched: false,
        shapes: &shapes,
        prelude: &prelude,
    };
    let grammar = problem.grammar(&[]).unwrap();
    // A claim that is never in doubt lets the exploration run to its end.
    let goal = Goal {
        property: 0,
        is_numeric: false,
        claim: Property::Ensures(crate::spec::formula::Formula::Constant(true)),
    };
    let mut seen = 0;
    for (keep, fine) in [(1, false), (1, true), (2, false)] {
        let setup = Setup {
            components: grammar.components(&problem.predicates()),
            grammar: Rc::clone(&grammar),
            precision: Precision { keep, fine, ..Precision::COARSEST },
            measures: Measures::default(),
            marks: Marks::None,
            proves_termination: false,
            max_steps,
            vocabulary: None,
        };
        let attempt = Attempt::run(&problem, &setup, &[&goal]);
        attempt.is_complete.then_some(())?;
        let rewriter = &attempt.rewriter;
        let covered: BTreeSet<_> = attempt
            .states(Role::Silent)
            .flat_map(|state| members(rewriter, &state, MAX_CELLS))
            .map(skeleton)
            .collect();
        let start =
            prelude.borrow().starts(&attempt.scope, numeric::Kind::Intervals, false).remove(0);
        for (entry, _) in entry_heaps(&machine, rewriter, &attempt.scope, start, method, &requires)
        {
            for mut input in members(rewriter, &entry, MAX_CELLS) {
                begin(&machine, &attempt.scope, &mut input, method).unwrap();
                for state in concrete_states(&machine, &attempt, input) {
                    assert!(
                        covered.contains(&skeleton(state.clone())),
                        "{name} with keep {keep}: {state:?}"
                    );
                    seen += 1;
                }
            }
        }
    }
    Some(seen)
}

#[test]
fn abstract_states_cover_concrete_runs() {
    let program = Program::new(testing::compile(LOOPS));
    for (name, text) in [
        ("reverse", "list(x) || lasso(x)"),
        ("zip", "list(a) * list(b)"),
        ("loops", "list(x) || lasso(x)"),
        ("thin", "dll(x)"),
        ("lift", "tree(x, parent=parent)"),
    ] {
        let seen = assert_covered(&program, &format!("Loops.{name}"), text, 10_000_000);
        assert!(seen.is_some_and(|seen| seen > 30), "{name}");
    }
}

/// A loop of random moves and links on three variables. It makes no cell, so its heaps stay small.
fn random_loop(random: &mut Random, name: &str, (class, links, _): Family) -> String {
    let mut body = String::new();
    for _ in 0..2 + random.below(4) {
        let [to, from] = [(); 2].map(|()| ["x", "y", "z"][random.below(3)]);
        let link = links[random.below(links.len())];
        body += &match random.below(6) {
            0 => format!("{to} = {from};"),
            1 => format!("if ({to} != null) {to}.{link} = {from};"),
            2 => format!("if ({to} != null && {to} != {from}) {to}.{link} = null;"),
            _ => format!("if ({from} != null) {to} = {from}.{link};"),
        };
    }
    let link = links[0];
    format!(
        "static void {name}(Loops.{class} x) {{ Loops.{class} y = x, z = null;
            while (x != null) {{ {body} if (x != null) x = x.{link}; }} }}\n"
    )
}

/// A class of `LOOPS`, its links, and a precondition.
type Family = (&'static str, &'static [&'static str], &'static str);

#[test]
fn abstract_states_cover_the_runs_of_random_programs() {
    const FAMILIES: [Family; 4] = [
        ("L", &["next"], "list(x) || lasso(x)"),
        ("D", &["next", "prev"], "dll(x)"),
        ("D", &["next", "prev"], "dring(x)"),
        ("T", &["left", "right", "parent"], "tree(x, parent=parent)"),
    ];
    const PROGRAMS: usize = 200;
    let (mut random, family) = (Random(1), |at: usize| FAMILIES[at % FAMILIES.len()]);
    let methods: String =
        (0..PROGRAMS).map(|at| random_loop(&mut random, &format!("run{at}"), family(at))).collect();
    let program = Program::new(testing::compile(&format!("{LOOPS} class Main {{ {methods} }}")));
    let covers = |at| assert_covered(&program, &format!("Main.run{at}"), family(at).2, 100_000);
    let complete = (0..PROGRAMS).filter_map(covers).filter(|&seen| seen > 0).count();
    assert!(complete > PROGRAMS / 2, "{complete}");
}
