//! Keeps the search for witnesses going between attempts, and starts it over when it must.

use std::rc::Rc;

use super::goal;
use super::problem::Problem;
use crate::domain::Scope;
use crate::grammar::{Grammar, Measures, Rewriter};
use crate::heap::Heap;
use crate::witness::{Counterexample, Harvest, Observer, Runner, Search};

pub struct Seeker<'s, 'a> {
    problem: &'s Problem<'s, 'a>,
    pub rewriter: Rewriter<'a>,
    running: Option<(Rc<Scope>, Search)>,
    harvest: Harvest,
    /// Each with the layout of its heaps.
    found: Vec<(Counterexample, Rc<Scope>)>,
    is_exhausted: bool,
    pub spent: u64,
}

impl<'s, 'a> Seeker<'s, 'a> {
    pub fn new(problem: &'s Problem<'s, 'a>, grammar: Rc<Grammar>) -> Self {
        let rewriter = Rewriter::new(problem.machine.program, grammar, Measures::default(), false);
        Self {
            problem,
            rewriter,
            running: None,
            harvest: Harvest::default(),
            found: Vec::new(),
            is_exhausted: false,
            spent: 0,
        }
    }

    pub fn has_found(&self) -> bool {
        !self.found.is_empty()
    }

    pub fn counterexample(&self, property: usize) -> Option<(&Counterexample, &Scope)> {
        self.found
            .iter()
            .find(|(found, _)| found.finding.property == property)
            .map(|(found, scope)| (found, &**scope))
    }

    pub fn samples(&self) -> &[Heap] {
        &self.harvest.samples
    }

    pub fn runner<'r>(
        problem: &'r Problem<'r, 'a>,
        rewriter: &'r Rewriter<'a>,
        scope: &'r Scope,
        wanted: u128,
        observer: Option<Observer<'r>>,
    ) -> Runner<'r, 'a> {
        Runner {
            machine: problem.machine,
            rewriter,
            scope,
            subject: &problem.subject,
            properties: problem.properties,
            wanted,
            observer,
        }
    }

    /// Looks for violations of the `wanted` properties, until it finds one or the steps are spent.
    pub fn go_on(&mut self, wanted: u128, steps: u64) {
        let (problem, budget) = (self.problem, self.problem.machine.budget);
        let start = budget.steps();
        while wanted != 0 && !self.is_exhausted && budget.steps() < start + steps {
            let (scope, search) = self.running.get_or_insert_with(|| {
                let prelude = problem.prelude.borrow();
                let mut scope = Scope::new(prelude.statics.clone());
                problem.subject.declare(problem.machine, &mut scope);
                problem.formulas().flat_map(goal::visits).for_each(|ghost| scope.declare(ghost));
                let search = Search::new(
                    &Self::runner(problem, &self.rewriter, &scope, wanted, None),
                    &prelude,
                );
                (Rc::new(scope), search)
            });
            self.is_exhausted = !search.go_on(
                Self::runner(problem, &self.rewriter, scope, wanted, None),
                steps,
                &mut self.harvest,
            );
            self.found.extend(
                self.harvest.counterexamples.drain(..).map(|found| (found, Rc::clone(scope))),
            );
            let Some(class) = self.harvest.new_class.take() else { break };
            let statics = problem.prelude.borrow().statics.clone();
            self.is_exhausted = !statics.classes.contains(&class)
                && !statics.opaque.contains(&class)
                && problem.add_class(class).is_err();
            self.running = None;
        }
        self.spent += budget.steps() - start;
    }
}
