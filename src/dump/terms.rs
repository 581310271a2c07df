//! The values of terms on a snapshot. `None` is an undefined term.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::bindings::OVERFLOW;
use super::schema::Schema;
use super::snapshot::{ObjectId, Value};
use super::walks::Visited;
use crate::automata::budget::{Decided, GaveUp};
use crate::classpath::FieldId;
use crate::spec::formula::{Measure, Term};

pub const NEEDS_A_RUN: GaveUp =
    GaveUp::Because("the formula speaks of a run, and a dump is one state");

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Datum {
    Ref(Value),
    Int(i128),
    /// How often each number occurs; never zero times.
    Bag(Rc<BTreeMap<i128, i128>>),
}

impl From<Value> for Datum {
    fn from(value: Value) -> Self {
        if let Value::Int(number) = value { Datum::Int(number.into()) } else { Datum::Ref(value) }
    }
}

pub struct Terms<'a> {
    schema: &'a Schema<'a>,
    this: ObjectId,
    /// The value and the root of each enclosing `forall`.
    pub bound: Vec<(ObjectId, Value)>,
    /// Kept so that a `forall` does not walk the structure again for each cell.
    measures: FxHashMap<(Measure, Value), Option<Datum>>,
    chains: FxHashMap<(Value, FieldId), Visited>,
}

impl<'a> Terms<'a> {
    pub fn new(schema: &'a Schema, this: ObjectId) -> Self {
        let (bound, measures, chains) = Default::default();
        Self { schema, this, bound, measures, chains }
    }

    /// A reference, or a number that a field could hold.
    pub fn value(&mut self, term: &Term) -> Decided<Option<Value>> {
        Ok(match self.datum(term)? {
            Some(Datum::Ref(value)) => Some(value),
            Some(Datum::Int(number)) => Some(Value::Int(number.try_into().map_err(|_| OVERFLOW)?)),
            _ => None,
        })
    }

    pub fn datum(&mut self, term: &Term) -> Decided<Option<Datum>> {
        let schema = self.schema;
        Ok(match term {
            Term::Null => Some(Datum::Ref(Value::Null)),
            Term::Int(number) => Some(Datum::Int((*number).into())),
            Term::Argument(_) => Some(Datum::Ref(Value::Object(self.this))),
            Term::Bound(variable) => Some(Datum::Ref(Value::Object(self.bound[*variable].0))),
            Term::Static(field) => schema.static_field(*field).map(Datum::from),
            Term::Field(owner, field) => {
                let owner = self.value(owner)?.and_then(Value::object);
                owner.and_then(|owner| schema.field(owner, *field)).map(Datum::from)
            }
            Term::Add(a, b) => self.arithmetic(a, b, i128::checked_add)?,
            Term::Sub(a, b) => self.arithmetic(a, b, i128::checked_sub)?,
            Term::Mul(a, b) => self.arithmetic(a, b, i128::checked_mul)?,
            Term::Singleton(element) => match self.datum(element)? {
                Some(Datum::Int(number)) => Some(Datum::Bag(Rc::new([(number, 1)].into()))),
                _ => None,
            },
            Term::Measure(measure, root) => self.value(root)?.and_then(|root| {
                let entry = self.measures.entry((*measure, root));
                entry.or_insert_with(|| measured(schema, *measure, root)).clone()
            }),
            Term::Pos { variable, next } => {
                let (cell, root) = self.bound[*variable];
                let chain =
                    self.chains.entry((root, *next)).or_insert_with(|| schema.chain(root, *next).0);
                chain.get_index_of(&cell).map(|position| Datum::Int(position as i128))
            }
            Term::Local(_) | Term::Given(..) | Term::Return | Term::Old(_) => {
                return Err(NEEDS_A_RUN);
            }
        })
    }

    fn arithmetic(
        &mut self,
        a: &Term,
        b: &Term,
        operation: fn(i128, i128) -> Option<i128>,
    ) -> Decided<Option<Datum>> {
        Ok(match (self.datum(a)?, self.datum(b)?) {
            (Some(Datum::Int(a)), Some(Datum::Int(b))) => {
                Some(Datum::Int(operation(a, b).ok_or(OVERFLOW)?))
            }
            (Some(Datum::Bag(mut bag)), Some(Datum::Bag(more))) => {
                // Typing allows only `+` on bags.
                let counts = Rc::make_mut(&mut bag);
                more.iter()
                    .for_each(|(&number, count)| *counts.entry(number).or_default() += count);
                Some(Datum::Bag(bag))
            }
            _ => None,
        })
    }
}

fn measured(schema: &Schema, measure: Measure, root: Value) -> Option<Datum> {
    let numbers = |next, data| {
        let cells = schema.chain(root, next).0.into_iter();
        cells.map(move |cell| schema.number(cell, data).map(i128::from))
    };
    Some(match measure {
        Measure::Count => Datum::Int(schema.cells(root).len() as i128),
        Measure::Len { next } => Datum::Int(schema.chain(root, next).0.len() as i128),
        Measure::Sum { next, data } => Datum::Int(numbers(next, data).sum::<Option<_>>()?),
        Measure::Bag { next, data } => {
            let mut counts = BTreeMap::new();
            for number in numbers(next, data) {
                *counts.entry(number?).or_default() += 1;
            }
            Datum::Bag(Rc::new(counts))
        }
    })
}
