//! Concrete heaps, as the evidence for an answer.

use std::fmt::{self, Display};

use super::budget::{Budget, Decided};
use super::integers;
use super::system::sort_of;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Rule, Sort, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Null,
    /// The cell with this number, or, past the last cell, an object outside the heap.
    Object(usize),
    Int(i64),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object<C, F> {
    pub class: C,
    pub fields: Vec<(F, Value)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Model<C, F> {
    pub stack: Vec<(String, Value)>,
    pub cells: Vec<Object<C, F>>,
    /// The number of objects, inside the heap and outside.
    pub objects: usize,
    /// What the unfolding keeps apart, so that no alias may join it.
    apart: Vec<(Value, Value)>,
}

impl<C: Clone, F: Clone> Model<C, F> {
    /// The model of a rule without calls in which nothing is equal unless it must be.
    pub fn most_general(
        parameters: &[Variable],
        heap: &Rule<C, F>,
        budget: &Budget,
    ) -> Decided<Option<Self>> {
        let variables: Vec<_> = parameters.iter().chain(&heap.existentials).collect();
        let (references, numbers): (Vec<_>, Vec<_>) =
            heap.pure.iter().partition(|(a, ..)| sort_of(parameters, heap, *a) == Sort::Ref);
        let Some(numbers) = integers::solve(variables.len(), &numbers, budget)? else {
            return Ok(None);
        };
        let null = variables.len();
        let slot = |arg| if let Arg::Var(var, _) = arg { var.index() } else { null };
        let mut class: Vec<usize> = (0..=null).collect();
        for &(a, _, b) in references.iter().filter(|(_, is, _)| *is == Relation::Eq) {
            let (from, to) = (class[slot(a)], class[slot(b)]);
            class.iter_mut().filter(|c| **c == from).for_each(|c| *c = to);
        }
        let mut places = vec![None; class.len()];
        places[class[null]] = Some(Value::Null);
        for (number, cell) in heap.cells.iter().enumerate() {
            if places[class[cell.at.index()]].replace(Value::Object(number)).is_some() {
                return Ok(None);
            }
        }
        let mut objects = heap.cells.len();
        let mut value = |arg| match arg {
            Arg::Int(value) => Value::Int(value),
            Arg::Var(var, offset) if variables[var.index()].sort == Sort::Index => {
                Value::Int(numbers[var.index()].saturating_add(offset))
            }
            _ => *places[class[slot(arg)]].get_or_insert_with(|| {
                objects += 1;
                Value::Object(objects - 1)
            }),
        };
        let names = parameters.iter().map(|parameter| parameter.name.clone());
        let stack = names.zip((0..).map(|i| value(super::segments::variable(i)))).collect();
        let cells = heap.cells.iter().map(|cell| Object {
            class: cell.class.clone(),
            fields: cell.fields.iter().map(|(field, arg)| (field.clone(), value(*arg))).collect(),
        });
        let cells = cells.collect();
        let apart = references.iter().filter(|(_, is, _)| *is == Relation::Ne);
        let apart: Vec<_> = apart.map(|&(a, _, b)| (value(a), value(b))).collect();
        Ok(apart.iter().all(|(a, b)| a != b).then_some(Self { stack, cells, objects, apart }))
    }

    /// The model in which the object `outside` is `alias` instead, if the unfolding allows that.
    pub fn with_alias(&self, outside: usize, alias: Value) -> Option<Self> {
        let old = Value::Object(outside);
        if self.apart.iter().any(|&pair| pair == (old, alias) || pair == (alias, old)) {
            return None;
        }
        Some(self.clone().mapped(|value| if value == old { alias } else { value }))
    }

    fn mapped(mut self, map: impl Fn(Value) -> Value) -> Self {
        let stack = self.stack.iter_mut().map(|(_, value)| value);
        let fields = self.cells.iter_mut().flat_map(|c| &mut c.fields).map(|(_, value)| value);
        let apart = self.apart.iter_mut().flat_map(|(a, b)| [a, b]);
        stack.chain(fields).chain(apart).for_each(|value| *value = map(*value));
        self
    }

    /// The disjoint union. The variables that `owns` accepts take their value from `other`.
    pub fn beside(self, other: Self, owns: impl Fn(usize) -> bool) -> Self {
        let shift = |model: Self, inside: usize, outside: usize| {
            let cells = model.cells.len();
            model.mapped(|value| match value {
                Value::Object(n) => Value::Object(n + if n < cells { inside } else { outside }),
                other => other,
            })
        };
        let (cells, objects) = (self.cells.len(), self.objects);
        let mut both = shift(self, 0, other.cells.len());
        let other = shift(other, cells, objects);
        for (number, variable) in other.stack.into_iter().enumerate().filter(|(n, _)| owns(*n)) {
            both.stack[number] = variable;
        }
        both.cells.extend(other.cells);
        both.apart.extend(other.apart);
        both.objects += other.objects;
        both
    }
}

impl<C, F> Model<C, F> {
    /// Cells are `c1`, `c2`, ..., and objects outside the heap `?1`, `?2`, ... as they appear.
    pub fn name(&self, value: Value) -> String {
        match value {
            Value::Null => "null".to_owned(),
            Value::Int(value) => value.to_string(),
            Value::Object(cell) if cell < self.cells.len() => format!("c{}", cell + 1),
            Value::Object(object) => {
                let position = self.outside().iter().position(|&other| other == object);
                format!("?{}", position.unwrap_or_default() + 1)
            }
        }
    }

    /// The objects outside the heap that a variable or a field holds.
    pub fn outside(&self) -> Vec<usize> {
        let fields = self.cells.iter().flat_map(|cell| &cell.fields).map(|(_, value)| value);
        let mut found = Vec::new();
        for value in self.stack.iter().map(|(_, value)| value).chain(fields) {
            if let Value::Object(object) = *value
                && object >= self.cells.len()
                && !found.contains(&object)
            {
                found.push(object);
            }
        }
        found
    }
}

impl<C: Display, F: Display> Model<C, F> {
    pub fn indented(&self) -> String {
        self.to_string().lines().map(|line| format!("    {line}")).collect::<Vec<_>>().join("\n")
    }

    /// A Graphviz graph. Null and integers are written into the node that holds them.
    pub fn to_dot(&self, title: &str) -> String {
        let quote = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"");
        let mut lines =
            vec![format!("digraph {{\n  label=\"{}\"; node [shape=box];", quote(title))];
        for (number, (name, value)) in self.stack.iter().enumerate() {
            let mut label = quote(name);
            match value {
                Value::Object(_) => {
                    lines.push(format!("  v{number} -> \"{}\";", self.name(*value)))
                }
                _ => label += &format!(" = {}", self.name(*value)),
            }
            lines.push(format!("  v{number} [shape=plaintext, label=\"{label}\"];"));
        }
        for (cell, number) in self.cells.iter().zip(1..) {
            let mut label = quote(format!("c{number} {}", cell.class).trim_end());
            for (field, value) in &cell.fields {
                let (field, held) = (quote(&field.to_string()), self.name(*value));
                match value {
                    Value::Object(_) => {
                        lines.push(format!("  c{number} -> \"{held}\" [label=\"{field}\"];"))
                    }
                    _ => label += &format!("\\n{field}: {held}"),
                }
            }
            lines.push(format!("  c{number} [label=\"{label}\"];"));
        }
        lines.join("\n") + "\n}\n"
    }
}

/// One line for the variables and one for each cell.
impl<C: Display, F: Display> Display for Model<C, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stack = self.stack.iter().map(|(name, v)| format!("{name} = {}", self.name(*v)));
        let mut lines = vec![stack.collect::<Vec<_>>().join(", ")];
        for (number, cell) in self.cells.iter().enumerate() {
            let fields = cell.fields.iter().map(|(name, v)| format!("{name}: {}", self.name(*v)));
            let head = format!("c{} {}", number + 1, cell.class);
            let fields = fields.collect::<Vec<_>>().join(", ");
            lines.push(format!("{} {{ {fields} }}", head.trim_end()));
        }
        lines.retain(|line| !line.is_empty());
        lines.extend(self.cells.is_empty().then(|| "no cells".to_owned()));
        // SMT-LIB's quoted names may hold anything.
        let printable = lines.iter().map(|line| line.replace(char::is_control, "\u{fffd}"));
        f.write_str(&printable.collect::<Vec<_>>().join("\n"))
    }
}
