//! The paper's classes of stores, with their relations and update formulas.

use super::store::Store;
use super::structure::{NULL, Structure};
use super::transformer::Transformer;
use crate::logic::formula::{Formula, Term, Update};
use crate::logic::paths::{self, V1, V2};
use crate::truth::Truth;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    Field(usize),
    /// A path, perhaps empty, by any fields.
    Path,
    /// One by this field alone.
    Along(usize),
    /// One without a cut edge. Each cycle has one such edge.
    PathCut,
    Cut,
    Cyclic,
    /// This field leads to a cell whose other field leads back.
    Inverse(usize),
    Marked,
}

impl Relation {
    pub fn is_unary(self) -> bool {
        matches!(self, Self::Cyclic | Self::Inverse(_) | Self::Marked)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    AcyclicLists,
    CyclicLists,
    DoublyLinked,
    /// With so many fields, and no shared cell.
    Trees(usize),
    NoUndirectedCycle,
    SharedTrees,
}

/// Variables count from 1.
#[derive(Clone, Copy, Debug)]
pub enum Statement {
    Assign {
        x: usize,
        y: usize,
    },
    Load {
        x: usize,
        y: usize,
        field: usize,
    },
    Unlink {
        x: usize,
        field: usize,
    },
    /// The field must be null before.
    Link {
        x: usize,
        field: usize,
        y: usize,
    },
    Mark {
        x: usize,
        value: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Vocabulary {
    pub class: Class,
    pub variables: usize,
    pub coloured: bool,
}

type Case = (Formula<Relation>, Formula<Relation>);

fn atom(relation: Relation) -> impl Fn(Term, Term) -> Formula<Relation> + Copy {
    move |a, b| Formula::Atom(relation, a, b)
}

fn value(holds: bool) -> Formula<Relation> {
    Formula::Value(Truth::from(holds))
}

fn is_cell(term: Term) -> Formula<Relation> {
    !Formula::Equal(term, Term::Constant(NULL))
}

/// Unchanged but for these cases.
fn update(relation: Relation, cases: Vec<Case>) -> (Relation, Update<Relation>) {
    (relation, Update { cases, default: atom(relation)(V1, V2) })
}

impl Vocabulary {
    pub fn fields(self) -> usize {
        match self.class {
            Class::AcyclicLists | Class::CyclicLists => 1,
            Class::Trees(fields) => fields,
            _ => 2,
        }
    }

    pub fn relations(self) -> Vec<Relation> {
        use Relation::{Along, Cut, Cyclic, Field, Inverse, Marked, Path, PathCut};
        let auxiliary: &[Relation] = match self.class {
            Class::CyclicLists => &[Path, PathCut, Cut, Cyclic],
            Class::DoublyLinked => &[Along(0), Along(1), Inverse(0), Inverse(1)],
            _ => &[Path],
        };
        (0..self.fields())
            .map(Field)
            .chain(auxiliary.iter().copied())
            .chain(self.coloured.then_some(Marked))
            .collect()
    }

    /// What names an individual: the unary relations, and reachability from so many constants.
    pub fn unary(self, constants: usize) -> Vec<Formula<Relation>> {
        let of = |relation| match relation {
            Relation::Field(_) | Relation::Cut => Vec::new(),
            _ if relation.is_unary() => vec![atom(relation)(V1, V1)],
            _ => (1..=constants).map(|root| atom(relation)(Term::Constant(root), V1)).collect(),
        };
        self.relations().into_iter().flat_map(of).collect()
    }

    /// Canonical abstraction. Garbage is dropped, but for doubly linked lists: a path by both
    /// fields is not among their relations.
    pub fn blurred(self, structure: &Structure) -> Structure {
        let is_live = |at: usize| {
            let reaches = |root| {
                atom(Relation::Path)(Term::Constant(root), V1).value(structure, &[at]).is_true()
            };
            at == NULL || self.class == Class::DoublyLinked || (1..=self.variables).any(reaches)
        };
        let unary = self.unary(self.variables);
        structure.embedded(|at| is_live(at).then(|| structure.name(&unary, at)))
    }

    pub fn abstracted(self, store: &Store) -> Structure {
        self.blurred(&store.structure(self))
    }

    pub fn transformer(self, statement: Statement) -> Transformer {
        let (c, last) = (Term::Constant, self.variables + 1);
        let mut it = Transformer {
            vocabulary: self,
            target: (NULL, 0),
            guard: value(true),
            leaves: Vec::new(),
            assigns: None,
            updates: Vec::new(),
        };
        let set = |x, field, y| {
            update(
                Relation::Field(field),
                vec![(Formula::Equal(V1, c(x)), Formula::Equal(V2, c(y)))],
            )
        };
        match statement {
            Statement::Assign { x, y } => it.assigns = Some((x, y)),
            Statement::Load { x, y, field } => {
                (it.target, it.guard, it.assigns) = ((y, field), is_cell(c(y)), Some((x, last)));
            }
            Statement::Unlink { x, field } => {
                (it.target, it.guard) = ((x, field), is_cell(c(x)));
                it.updates = self.removal(c(x), field, c(last));
                it.updates.push(set(x, field, NULL));
            }
            Statement::Link { x, field, y } => {
                (it.target, it.guard) =
                    ((x, field), is_cell(c(x)) & is_cell(c(y)) & !is_cell(c(last)));
                (it.leaves, it.updates) =
                    (self.misfits(c(x), field, c(y)), self.addition(c(x), field, c(y)));
                it.updates.push(set(x, field, y));
            }
            Statement::Mark { x, value: marked } => {
                it.guard = is_cell(c(x));
                it.updates.push(update(
                    Relation::Marked,
                    vec![(Formula::Equal(V1, c(x)), value(marked))],
                ));
            }
        }
        it
    }

    /// The auxiliary relations after the edge from `x` to `y` has gone.
    fn removal(self, x: Term, field: usize, y: Term) -> Vec<(Relation, Update<Relation>)> {
        let (p, pc) = (atom(Relation::Path), atom(Relation::PathCut));
        match self.class {
            Class::CyclicLists => {
                let opens = || atom(Relation::Cyclic)(x, x);
                let into_cycle = || opens() & p(V1, x) & p(x, V2);
                let cases = vec![
                    (into_cycle() & pc(V1, x) & !pc(V2, x), value(false)),
                    (into_cycle() & !pc(V1, x) & pc(V2, x), value(true)),
                    (into_cycle(), pc(V1, V2)),
                    (p(V1, x) & p(y, V2), value(false)),
                ];
                let opened = |relation| update(relation, vec![(opens() & p(x, V1), value(false))]);
                let paths = [Relation::Path, Relation::PathCut].map(|it| update(it, cases.clone()));
                paths.into_iter().chain([Relation::Cut, Relation::Cyclic].map(opened)).collect()
            }
            Class::DoublyLinked => {
                let mut updates = Self::inverses(x, field, y, false);
                updates.push((
                    Relation::Along(field),
                    paths::removed_unique(Relation::Along(field), x, y),
                ));
                updates
            }
            _ => vec![(Relation::Path, paths::removed_unique(Relation::Path, x, y))],
        }
    }

    fn addition(self, x: Term, field: usize, y: Term) -> Vec<(Relation, Update<Relation>)> {
        let (p, pc) = (atom(Relation::Path), atom(Relation::PathCut));
        let gains = |relation, when| update(relation, vec![(when, value(true))]);
        let (path, mut updates) = match self.class {
            Class::CyclicLists => (
                Relation::Path,
                vec![
                    gains(Relation::PathCut, !p(y, x) & p(V1, x) & pc(y, V2)),
                    gains(Relation::Cut, p(y, x) & Formula::Equal(V1, x) & Formula::Equal(V2, y)),
                    gains(Relation::Cyclic, p(y, x) & p(y, V1)),
                ],
            ),
            Class::DoublyLinked => (Relation::Along(field), Self::inverses(x, field, y, true)),
            _ => (Relation::Path, Vec::new()),
        };
        updates.push((path, paths::added(path, x, y)));
        updates
    }

    /// If `y` links back to `x`, both are inverse exactly while the edge is there.
    fn inverses(
        x: Term,
        field: usize,
        y: Term,
        is_there: bool,
    ) -> Vec<(Relation, Update<Relation>)> {
        let of = |field_of_end, end| {
            let when = Formula::Equal(V1, end) & atom(Relation::Field(1 - field))(y, x);
            update(Relation::Inverse(field_of_end), vec![(when, value(is_there))])
        };
        vec![of(field, x), of(1 - field, y)]
    }

    /// The ways in which an edge from `x` to `y` takes a store out of the class.
    fn misfits(self, x: Term, field: usize, y: Term) -> Vec<Vec<Formula<Relation>>> {
        let (p, all) = (atom(Relation::Path), (1..=self.variables).map(Term::Constant));
        let meet = |a, b| p(a, V1) & p(b, V1);
        match self.class {
            Class::CyclicLists => Vec::new(),
            Class::AcyclicLists => vec![vec![p(y, x)]],
            Class::DoublyLinked => vec![vec![atom(Relation::Along(field))(y, x)]],
            Class::Trees(_) => {
                all.map(|z| vec![p(z, y) & !Formula::Equal(z, y)]).chain([vec![p(y, x)]]).collect()
            }
            Class::SharedTrees => all.map(|z| vec![p(z, x) & meet(z, y)]).collect(),
            // An undirected path goes from variable to variable, by the cells where they meet.
            Class::NoUndirectedCycle => {
                let mut walks = vec![(x, Vec::new())];
                for _ in 2..self.variables {
                    let longer = |(end, walk): &(Term, Vec<_>)| -> Vec<_> {
                        all.clone().map(|z| (z, [&walk[..], &[meet(*end, z)]].concat())).collect()
                    };
                    walks = walks.iter().flat_map(longer).collect();
                }
                walks.into_iter().map(|(end, walk)| [walk, vec![meet(end, y)]].concat()).collect()
            }
        }
    }
}
