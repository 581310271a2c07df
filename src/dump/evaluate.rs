//! The truth of a formula on one instance, and for a false one the place that shows it.

use super::bindings::compare;
use super::matching::{Cells, Fault, Match, Matcher};
use super::schema::Schema;
use super::snapshot::{ObjectId, Value};
use super::terms::{Datum, NEEDS_A_RUN, Terms};
use crate::automata::budget::{Budget, Decided, GaveUp};
use crate::classpath::FieldId;
use crate::ir::Relation;
use crate::spec::formula::{Formula, ShapeAtom};
use crate::spec::sid::{PredicateId, Sid};

pub struct Breach {
    pub reason: String,
    pub at: Option<ObjectId>,
}

/// The cells that the shapes of a true formula speak of.
#[derive(Default)]
pub struct Footprint {
    cells: Cells,
    /// Other cells might have done as well.
    is_one_of_several: bool,
}

pub type Truth = Result<Footprint, Breach>;

/// The rules of the formula, ready for matching.
pub struct Rules {
    /// Without holes.
    pub sid: Sid,
    pub computed: Vec<Vec<bool>>,
    /// The instances of the built-in `lasso`, each with its link. Their rule guesses where the ring
    /// starts, and trying every cell would take quadratic time.
    pub lassos: Vec<(PredicateId, FieldId)>,
}

pub struct Evaluator<'a> {
    pub schema: &'a Schema<'a>,
    pub rules: &'a Rules,
    pub terms: Terms<'a>,
    pub budget: &'a Budget,
}

fn breach(reason: impl Into<String>, at: Option<ObjectId>) -> Truth {
    Err(Breach { reason: reason.into(), at })
}

fn truth(holds: bool, otherwise: impl FnOnce() -> String) -> Truth {
    if holds { Ok(Footprint::default()) } else { breach(otherwise(), None) }
}

fn undefined() -> Truth {
    breach("a term is undefined, because its path goes through null", None)
}

impl Evaluator<'_> {
    pub fn truth(&mut self, formula: &Formula) -> Decided<Truth> {
        self.budget.tick()?;
        let schema = self.schema;
        let show = |value| schema.snapshot.describe(value);
        Ok(match formula {
            Formula::Constant(holds) => truth(*holds, || "it is false".into()),
            Formula::Compare(a, relation, b, _) => {
                match (self.terms.datum(a)?, self.terms.datum(b)?) {
                    (Some(a), Some(b)) => self.comparison(&a, *relation, &b),
                    _ => undefined(),
                }
            }
            Formula::Shape(atom) => self.shape(atom)?,
            Formula::Reach { from, to, via } => {
                match (self.terms.value(from)?, self.terms.value(to)?) {
                    (Some(from), Some(to)) => truth(schema.reaches(from, to, via), || {
                        format!("{} does not reach {}", show(from), show(to))
                    }),
                    _ => undefined(),
                }
            }
            Formula::Acyclic { from, via } => match self.terms.value(from)? {
                Some(from) => schema
                    .cycle(from, via)
                    .map_or(Ok(Footprint::default()), |object| self.explain(Fault::Cycle(object))),
                None => undefined(),
            },
            Formula::Forall { root, body, .. } => match self.terms.value(root)? {
                Some(root) => self.for_all(root, body)?,
                None => undefined(),
            },
            Formula::Not(inner) => {
                truth(self.truth(inner)?.is_err(), || "what follows a `!` holds".into())
            }
            Formula::And(a, b) | Formula::Star(a, b) => match self.truth(a)? {
                Ok(a) => match self.truth(b)? {
                    Ok(b) => self.joined(a, b, matches!(formula, Formula::Star(..)))?,
                    broken => broken,
                },
                broken => broken,
            },
            Formula::Or(a, b) => match self.truth(a)? {
                Ok(footprint) => Ok(Footprint { is_one_of_several: true, ..footprint }),
                Err(_) => self.truth(b)?,
            },
            Formula::Implies(a, b) if self.truth(a)?.is_ok() => self.truth(b)?,
            Formula::Implies(..) => Ok(Footprint::default()),
            Formula::Iff(a, b) => match (self.truth(a)?, self.truth(b)?) {
                (Ok(_), Err(breach)) | (Err(breach), Ok(_)) => Err(breach),
                _ => Ok(Footprint::default()),
            },
            _ => return Err(NEEDS_A_RUN),
        })
    }

    fn comparison(&self, a: &Datum, relation: Relation, b: &Datum) -> Truth {
        let holds = match (a, b) {
            (Datum::Int(a), Datum::Int(b)) => compare(a, relation, b),
            _ => (a == b) == (relation == Relation::Eq),
        };
        let show = |datum: &Datum| match datum {
            Datum::Ref(value) => self.schema.snapshot.describe(*value),
            Datum::Int(number) => number.to_string(),
            Datum::Bag(counts) => format!("a bag of {}", counts.values().sum::<i128>()),
        };
        let symbol = match relation {
            Relation::Eq => "==",
            Relation::Ne => "!=",
            Relation::Lt => "<",
            Relation::Le => "<=",
            Relation::Gt => ">",
            Relation::Ge => ">=",
        };
        truth(holds, || format!("a comparison comes out as {} {symbol} {}", show(a), show(b)))
    }

    fn for_all(&mut self, root: Value, body: &Formula) -> Decided<Truth> {
        for cell in self.schema.cells(root) {
            self.terms.bound.push((cell, root));
            let truth = self.truth(body);
            self.terms.bound.pop();
            if let Err(Breach { reason, at }) = truth? {
                return Ok(breach(reason, at.or(Some(cell))));
            }
        }
        Ok(Ok(Footprint::default()))
    }

    fn joined(&self, mut a: Footprint, b: Footprint, separate: bool) -> Decided<Truth> {
        a.is_one_of_several |= b.is_one_of_several;
        match a.cells.intersection(&b.cells).min().filter(|_| separate) {
            Some(_) if a.is_one_of_several => {
                Err(GaveUp::Because("the sides of a `*` overlap, but might be matched another way"))
            }
            Some(&shared) => Ok(breach("both sides of a `*` use this cell", Some(shared))),
            None => {
                a.cells.extend(b.cells);
                Ok(Ok(a))
            }
        }
    }

    fn shape(&mut self, atom: &ShapeAtom) -> Decided<Truth> {
        let args = atom.args.iter().map(|arg| self.terms.value(arg));
        let Some(args) = args.collect::<Decided<Option<Vec<_>>>>()? else { return Ok(undefined()) };
        let Rules { sid, computed, lassos } = self.rules;
        if let Some(&(_, next)) = lassos.iter().find(|(id, _)| *id == atom.predicate) {
            let (cells, end) = self.schema.chain(args[0], next);
            if !end.object().is_some_and(|end| cells.contains(&end)) {
                return Ok(breach("the list ends without a ring", cells.last().copied()));
            }
            return Ok(Ok(Footprint {
                cells: cells.into_iter().collect(),
                is_one_of_several: false,
            }));
        }
        Ok(
            match Matcher::new(self.schema, sid, computed, self.budget)
                .run(atom.predicate, &args)?
            {
                Match::Broken(fault) => self.explain(fault),
                Match::Found { cells, is_unique } => {
                    match atom.order.and_then(|order| self.schema.disorder(args[0], &order)) {
                        Some(cell) => breach("the data of this cell is out of order", Some(cell)),
                        None => Ok(Footprint { cells, is_one_of_several: !is_unique }),
                    }
                }
            },
        )
    }

    fn explain(&self, fault: Fault) -> Truth {
        let show = |value| self.schema.snapshot.describe(value);
        match fault {
            Fault::Cycle(object) => breach("a cycle leads back to this cell", Some(object)),
            Fault::Shared(object) => breach("the shape reaches this cell twice", Some(object)),
            Fault::Field { object, field, found, wanted } => {
                let name = self.schema.program.field(field).name.escape_debug();
                let instead = wanted.map_or(", which no rule allows".to_owned(), |wanted| {
                    format!(" instead of {}", show(wanted))
                });
                breach(format!("`{name}` holds {}{instead}", show(found)), Some(object))
            }
            Fault::NoRule((predicate, args)) => {
                let predicate = &self.rules.sid.predicates[predicate.index()];
                let known = predicate.parameters.iter().zip(&args).map(|(parameter, arg)| {
                    arg.map_or(parameter.name.clone(), |it| {
                        format!("{} = {}", parameter.name, show(it))
                    })
                });
                let known = known.collect::<Vec<_>>().join(", ");
                let at = args.iter().find_map(|arg| arg.and_then(Value::object));
                breach(format!("no rule of {}({known}) fits", predicate.name), at)
            }
        }
    }
}
