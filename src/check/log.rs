//! What `HEAPWRIGHT_LOG=1` prints: one line for each attempt, with `2` its states too, and with
//! `3` its nonterminals.

use super::attempt::Attempt;
use super::infer::Candidate;
use super::problem::Problem;
use super::{draw, explain};

pub fn attempt(
    problem: &Problem,
    candidate: &Candidate,
    attempt: &Attempt,
    goals: &[usize],
    steps: u64,
) {
    let Some(level) = std::env::var_os("HEAPWRIGHT_LOG") else { return };
    let shapes = problem.shapes.borrow();
    let names: Vec<&str> =
        candidate.predicates.iter().map(|id| &*shapes.sid().predicates[id.index()].name).collect();
    let names = match &attempt.setup.vocabulary {
        Some(vocabulary) => {
            vec!["three-valued", if vocabulary.is_tight { "tight" } else { "joined" }]
        }
        None => names,
    };
    let (setup, states) = (&attempt.setup, attempt.space.len() - 1);
    let crate::domain::Precision { keep, near, fine, forget, numbers, .. } = setup.precision;
    eprintln!(
        "attempt {names:?} keep={keep} near={near:?} fine={fine} forget={forget} {numbers:?} {:?} marks={:?}: {states} states, {steps} steps",
        setup.measures.quantities, setup.marks
    );
    if level == "3" {
        for own in &attempt.rewriter.grammar.nonterminals {
            eprintln!(
                "  {:?} component {}, {} rules, {} joins",
                own.profile,
                own.component,
                own.forward.len(),
                own.joins.len()
            );
        }
    }
    let painter = draw::Painter::new(problem, &attempt.rewriter, &attempt.scope);
    for id in attempt.space.ids().filter(|_| level == "2") {
        let heap = attempt.space.heap(id);
        let place = heap
            .frames
            .last()
            .map(|frame| format!("{}@{}", problem.machine.name(frame.method), frame.pc.0))
            .unwrap_or_default();
        eprintln!(
            "  {} <- {} {:?} {place}: {}",
            id.0,
            attempt.space.parent(id).0,
            attempt.space.role(id),
            painter.heap(&heap).formula()
        );
    }
    for (goal, doubt) in goals.iter().zip(&attempt.doubts) {
        eprintln!(
            "  goal {goal}: {}",
            doubt
                .as_ref()
                .map_or("proved".to_owned(), |doubt| explain::doubt(problem, doubt, None).0)
        );
        if let Some(super::attempt::Doubt::Diverged(_, heaps)) = doubt {
            heaps.last().inspect(|heap| eprintln!("    {}", heap.formula()));
        }
    }
}
