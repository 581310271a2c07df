//! One question, resolved and typed: what the prover and the search both work from.

use std::cell::RefCell;
use std::rc::Rc;

use super::job::Job;
use crate::classpath::{ClassId, MethodId};
use crate::domain::Obstacle;
use crate::explore::{Machine, Prelude, Subject};
use crate::grammar::{Grammar, Malformed};
use crate::spec::formula::{Formula, HeapAtom, Term};
use crate::spec::sid::PredicateId;
use crate::spec::{Context, Shapes};
use crate::witness::Property;

pub struct Problem<'p, 'a> {
    pub job: &'p Job,
    pub machine: &'p Machine<'a>,
    pub subject: Subject,
    /// Safety comes first.
    pub properties: &'p [Property],
    /// A search over more calls than these has found no violation.
    pub is_searched: bool,
    /// It grows by inferred shapes.
    pub shapes: &'p RefCell<Shapes>,
    /// It grows by the classes that runs touch.
    pub prelude: &'p RefCell<Rc<Prelude>>,
}

impl Problem<'_, '_> {
    pub fn method(&self) -> Option<MethodId> {
        if let Subject::Method { method, .. } = self.subject { Some(method) } else { None }
    }

    pub fn requires(&self) -> Option<&Formula> {
        if let Subject::Method { requires, .. } = &self.subject { Some(requires) } else { None }
    }

    pub fn class(&self) -> ClassId {
        match &self.subject {
            Subject::Method { method, .. } => self.machine.program.method(*method).owner,
            Subject::Class(protocol) => protocol.class,
        }
    }

    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.requires().into_iter().chain(self.properties.iter().filter_map(Property::formula))
    }

    /// The shapes that the formulas name, those of the precondition first.
    pub fn predicates(&self) -> Vec<PredicateId> {
        let mut predicates = Vec::new();
        let contracts = self.machine.contracts.borrow();
        let promised = contracts.iter().flat_map(|it| [&it.requires, &it.ensures]);
        for part in self.formulas().chain(promised).flat_map(Formula::parts) {
            if let Formula::Shape(atom) | Formula::Heap(HeapAtom { shape: atom, .. }) = part
                && !predicates.contains(&atom.predicate)
            {
                predicates.push(atom.predicate);
            }
        }
        predicates
    }

    /// The grammar of the formulas and of some more shapes.
    pub fn grammar(&self, more: &[PredicateId]) -> Result<Rc<Grammar>, Malformed> {
        Grammar::new(self.shapes.borrow().sid(), &[&self.predicates(), more].concat()).map(Rc::new)
    }

    pub fn text(&self, formula: &Formula) -> String {
        let context = self.method().map_or(Context::Invariant(self.class()), Context::Ltl);
        self.shapes.borrow().formula_text(self.machine.program, &self.job.library, context, formula)
    }

    /// Adds a class that a run has touched, as if it had been initialised before the run.
    pub fn add_class(&self, class: ClassId) -> Result<(), Obstacle> {
        self.initialise_class(class, true)
    }

    fn initialise_class(&self, class: ClassId, lazy: bool) -> Result<(), Obstacle> {
        let next = self.prelude.borrow().with(self.machine, class, lazy)?;
        *self.prelude.borrow_mut() = Rc::new(next);
        Ok(())
    }

    /// Initialises the checked class, and those whose static fields the formulas name.
    pub fn initialise(&self) -> Result<(), Obstacle> {
        let program = self.machine.program;
        let own = self.machine.initialisers(self.class());
        let named = self.formulas().flat_map(Formula::terms).filter_map(|term| {
            if let Term::Static(field) = term { Some(program.field(*field).owner) } else { None }
        });
        for class in own.into_iter().chain(named) {
            let statics = self.prelude.borrow().statics.clone();
            if !statics.classes.contains(&class) && !statics.opaque.contains(&class) {
                self.initialise_class(class, false)?;
            }
        }
        Ok(())
    }
}
