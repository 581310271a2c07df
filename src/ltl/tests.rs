use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::product::Lasso;
use super::*;

const ATOMS: usize = 3;

fn atom(index: Atom) -> Ltl {
    Ltl::Atom(index)
}

fn formulas() -> impl Strategy<Value = Ltl> {
    let leaf =
        prop_oneof![8 => (0..ATOMS).prop_map(atom), 1 => Just(Ltl::True), 1 => Just(Ltl::False)];
    leaf.prop_recursive(4, 16, 2, |inner| {
        (0..11, inner.clone(), inner).prop_map(|(operator, a, b)| match operator {
            0 => !a,
            1 => a.and(b),
            2 => a.or(b),
            3 => a.implies(b),
            4 => a.iff(b),
            5 => a.next(),
            6 => a.eventually(),
            7 => a.always(),
            8 => a.until(b),
            9 => a.release(b),
            _ => a.weak_until(b),
        })
    })
}

/// Each letter is a set of atoms, one bit each.
#[derive(Clone, Debug)]
struct Word {
    letters: Vec<u8>,
    cycle_start: usize,
}

fn words() -> impl Strategy<Value = Word> {
    (vec(0..8u8, 0..4), vec(0..8u8, 1..5)).prop_map(|(stem, cycle)| Word::new(&stem, &cycle))
}

impl Word {
    fn new(stem: &[u8], cycle: &[u8]) -> Self {
        Self { letters: [stem, cycle].concat(), cycle_start: stem.len() }
    }

    fn after(&self, i: usize) -> usize {
        if i + 1 < self.letters.len() { i + 1 } else { self.cycle_start }
    }

    fn from(&self, i: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(i), |&i| Some(self.after(i))).take(self.letters.len())
    }

    /// The textbook semantics, which shares no code with what it tests.
    fn satisfies(&self, formula: &Ltl, i: usize) -> bool {
        let at = |formula: &Ltl, i| self.satisfies(formula, i);
        match formula {
            Ltl::True => true,
            Ltl::False => false,
            Ltl::Atom(atom) => self.letters[i] >> atom & 1 == 1,
            Ltl::Not(a) => !at(a, i),
            Ltl::And(a, b) => at(a, i) && at(b, i),
            Ltl::Or(a, b) => at(a, i) || at(b, i),
            Ltl::Next(a) => at(a, self.after(i)),
            Ltl::Until(a, b) => {
                self.from(i).find(|&j| at(b, j) || !at(a, j)).is_some_and(|j| at(b, j))
            }
            Ltl::Release(a, b) => {
                self.from(i).find(|&j| at(a, j) || !at(b, j)).is_none_or(|j| at(b, j))
            }
        }
    }

    fn graph(&self) -> Explicit {
        let steps = (0..self.letters.len()).map(|i| vec![(self.after(i), true)]).collect();
        Explicit { letters: self.letters.clone(), steps, doubts: vec![0; self.letters.len()] }
    }
}

/// A graph that starts in state 0.
#[derive(Clone, Debug)]
struct Explicit {
    letters: Vec<u8>,
    doubts: Vec<u8>,
    steps: Vec<Vec<(usize, bool)>>,
}

impl Graph for Explicit {
    type State = usize;

    fn initial(&mut self) -> Vec<usize> {
        vec![0]
    }

    fn successors(&mut self, state: usize, steps: &mut Vec<Step<usize>>) {
        steps.extend(
            self.steps[state].iter().map(|&(target, recurrent)| Step { target, recurrent }),
        );
    }

    fn label(&mut self, state: usize, atom: Atom) -> Truth {
        let doubted = self.doubts[state] >> atom & 1 == 1;
        if doubted { Truth::Maybe } else { (self.letters[state] >> atom & 1 == 1).into() }
    }
}

impl Explicit {
    fn word(&self, stem: &[usize], cycle: &[usize]) -> Word {
        let letters = [stem, cycle].concat().iter().map(|&state| self.letters[state]).collect();
        Word { letters, cycle_start: stem.len() }
    }

    fn is_run(&self, stem: &[usize], cycle: &[usize]) -> bool {
        let states = [stem, cycle, &cycle[..1]].concat();
        states[0] == 0
            && states.windows(2).enumerate().all(|(i, pair)| {
                let steps = &self.steps[pair[0]];
                steps.contains(&(pair[1], true))
                    || i < stem.len() && steps.contains(&(pair[1], false))
            })
    }

    fn has_short_violation(&self, formula: &Ltl, path: &[usize]) -> bool {
        let violates = |(stem, cycle)| {
            self.is_run(stem, cycle) && !self.word(stem, cycle).satisfies(formula, 0)
        };
        let extends =
            |step: &(usize, bool)| self.has_short_violation(formula, &[path, &[step.0]].concat());
        (0..path.len()).map(|i| path.split_at(i)).any(violates)
            || path.len() < 6 && self.steps[path[path.len() - 1]].iter().any(extends)
    }
}

fn check(formula: &Ltl, graph: &mut Explicit) -> Option<Lasso<usize>> {
    Checker::new(formula).unwrap().counterexample(graph)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: ProptestConfig::default().cases * 8,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn checker_agrees_with_direct_evaluation(formula in formulas(), word in words()) {
        let (expected, mut graph) = (word.satisfies(&formula, 0), word.graph());
        prop_assert_eq!(check(&formula, &mut graph).is_none(), expected);
        let value = formula.on_lasso(word.letters.len(), word.cycle_start, |i, a| graph.label(i, a));
        prop_assert_eq!(value, Ok(expected.into()));
    }

    #[test]
    fn doubts_never_give_a_wrong_answer(
        formula in formulas(), word in words(), doubts in vec(0..4u8, 8),
    ) {
        let (expected, mut graph) = (word.satisfies(&formula, 0), Explicit { doubts, ..word.graph() });
        prop_assert!(expected || check(&formula, &mut graph).is_some());
        let value = formula.on_lasso(word.letters.len(), word.cycle_start, |i, a| graph.label(i, a));
        prop_assert_ne!(value, Ok((!expected).into()));
        let mut monitor = Monitor::new(&formula).unwrap();
        prop_assert!(!expected || !word.from(0).any(|i| monitor.step(|a| graph.label(i, a))));
    }

    #[test]
    fn counterexamples_are_violating_runs_and_none_is_missed(
        formula in formulas(),
        letters in vec(0..8u8, 5),
        steps in vec(vec((0..5usize, prop::bool::weighted(0.75)), 0..4), 5),
    ) {
        let mut graph = Explicit { letters, steps, doubts: vec![0; 5] };
        match check(&formula, &mut graph) {
            Some(Lasso { stem, cycle }) => {
                prop_assert!(graph.is_run(&stem, &cycle));
                prop_assert!(!graph.word(&stem, &cycle).satisfies(&formula, 0));
            }
            None => prop_assert!(!graph.has_short_violation(&formula, &[0])),
        }
    }

    #[test]
    fn a_prefix_is_bad_exactly_when_nothing_mends_it(
        formula in formulas(), prefix in vec(0..8u8, 1..5),
    ) {
        let mut monitor = Monitor::new(&formula).unwrap();
        let bad_position = prefix.iter().position(|letter| monitor.step(|atom| (letter >> atom & 1 == 1).into()));
        let mendable = |len: usize| {
            let letters = prefix[..len].iter().copied().chain(0..8).collect();
            let anything: Vec<_> = (len..len + 8).map(|state| (state, true)).collect();
            let steps = (1..len).map(|i| vec![(i, true)]).chain(vec![anything; 9]).collect();
            let mut graph = Explicit { letters, steps, doubts: vec![0; len + 8] };
            check(&!formula.clone(), &mut graph).is_some()
        };
        prop_assert_eq!(bad_position, (0..prefix.len()).find(|i| !mendable(i + 1)));
    }
}

#[test]
fn derived_operators_mean_what_they_should() {
    let holds = |formula: Ltl, stem, cycle| Word::new(stem, cycle).satisfies(&formula, 0);
    assert!(holds(atom(0).weak_until(atom(1)), &[], &[1]));
    assert!(holds(atom(0).weak_until(atom(1)), &[1, 2], &[0]));
    assert!(!holds(atom(0).weak_until(atom(1)), &[1, 0], &[2]));
    assert!(holds(atom(0).iff(atom(1)).always(), &[3], &[0]));
    assert!(!holds(atom(0).implies(atom(1)).eventually(), &[], &[1]));
}

#[test]
fn a_loop_that_terminates_does_not_refute_liveness() {
    for recurrent in [false, true] {
        let steps = vec![vec![(0, recurrent), (1, true)], vec![(1, true)]];
        let mut graph = Explicit { letters: vec![0, 1], doubts: vec![0; 2], steps };
        let expected = recurrent.then(|| Lasso { stem: vec![], cycle: vec![0] });
        assert_eq!(check(&atom(0).eventually(), &mut graph), expected);
    }
}

#[test]
fn a_million_states_in_a_row_need_no_stack() {
    let mut graph = Word::new(&vec![0; 1_000_000], &[1]).graph();
    assert_eq!(check(&atom(0).eventually(), &mut graph), None);
    let lasso = check(&(!atom(0)).always(), &mut graph).unwrap();
    assert_eq!((lasso.stem.len(), lasso.cycle), (1_000_000, vec![1_000_000]));
}

#[test]
fn the_stem_takes_the_short_way() {
    let steps = [&[3, 1][..], &[2], &[3], &[3]].map(|s| s.iter().map(|&t| (t, true)).collect());
    let mut graph = Explicit { letters: vec![0; 4], doubts: vec![0; 4], steps: steps.into() };
    let expected = Lasso { stem: vec![0], cycle: vec![3] };
    assert_eq!(check(&atom(0).eventually(), &mut graph), Some(expected));
}

#[test]
fn large_formulas_are_translated_or_refused() {
    let all = |n, f: fn(Ltl) -> Ltl| (0..n).map(|i| f(atom(i))).fold(Ltl::True, Ltl::and);
    let nested = |n, f: fn(Ltl) -> Ltl| (0..n).fold(atom(0), |inner, _| f(inner));
    let error = |formula: Ltl| Monitor::new(&formula).err();
    assert_eq!(error(all(10, |a| a.eventually().always())), None);
    assert_eq!(error(nested(60, |a| a.iff(atom(1)))), None);
    assert_eq!(error(nested(127, Ltl::next)), None);
    assert_eq!(error(nested(128, Ltl::next)), Some(TooLarge::Operators));
    assert_eq!(error(nested(600, |a| !a)), Some(TooLarge::Depth));
    assert_eq!(error(all(65, |a| a)), Some(TooLarge::Atoms));
    assert_eq!(error(all(40, Ltl::eventually)), Some(TooLarge::Transitions));
    assert_eq!(error(atom(1).implies(nested(20, Ltl::next)).always()), Some(TooLarge::States));
}
