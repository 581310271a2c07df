//! Structures under tight embedding: a summary node has two cells or more, and a value of 1/2
//! says that the relation holds of some of their tuples and fails of others.

use super::vocabulary::Relation;
use crate::logic::formula::{Formula, Model};
use crate::truth::Truth;

/// The constant, and the individual, that stand for null.
pub const NULL: usize = 0;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Structure {
    pub summary: Vec<bool>,
    pub constants: Vec<usize>,
    /// Square tables. A unary relation has its value all along a row.
    pub relations: Vec<(Relation, Vec<Truth>)>,
}

impl Model<Relation> for Structure {
    fn constant(&self, constant: usize) -> usize {
        self.constants[constant]
    }

    fn holds(&self, relation: Relation, a: usize, b: usize) -> Truth {
        let table = self.relations.iter().find(|table| table.0 == relation);
        table.map_or(Truth::False, |table| table.1[a * self.size() + b])
    }

    fn equal(&self, a: usize, b: usize) -> Truth {
        if a == b && self.summary[a] { Truth::Maybe } else { (a == b).into() }
    }
}

impl Structure {
    pub fn size(&self) -> usize {
        self.summary.len()
    }

    /// The values of the atoms on an individual, after whether each constant is something else.
    pub fn name(&self, atoms: &[Formula<Relation>], individual: usize) -> Vec<Truth> {
        let constants = self.constants.iter().map(|&constant| (constant != individual).into());
        constants.chain(atoms.iter().map(|atom| atom.value(self, &[individual; 2]))).collect()
    }

    /// The tight embedding that merges equal names, in their order, and drops what has none.
    pub fn embedded<N: Ord>(&self, name: impl Fn(usize) -> Option<N>) -> Self {
        let names: Vec<Option<N>> = (0..self.size()).map(name).collect();
        let mut sorted: Vec<&N> = names.iter().flatten().collect();
        sorted.sort_unstable();
        sorted.dedup();
        let image = |old: usize| sorted.binary_search(&names[old].as_ref()?).ok();
        let kept: Vec<_> = (0..self.size()).filter_map(|old| Some((old, image(old)?))).collect();
        let mut cells = vec![0; sorted.len()];
        kept.iter().for_each(|&(old, new)| cells[new] += 1 + usize::from(self.summary[old]));
        let joined = |(relation, table): &(Relation, Vec<Truth>)| {
            let mut joined: Vec<Option<Truth>> = vec![None; cells.len() * cells.len()];
            for &(a, row) in &kept {
                for &(b, column) in &kept {
                    let (value, place) = (table[a * self.size() + b], row * cells.len() + column);
                    joined[place] = Some(joined[place].unwrap_or(value).join(value));
                }
            }
            (*relation, joined.into_iter().flatten().collect())
        };
        Self {
            summary: cells.iter().map(|&count| count > 1).collect(),
            constants: self.constants.iter().filter_map(|&old| image(old)).collect(),
            relations: self.relations.iter().map(joined).collect(),
        }
    }
}
