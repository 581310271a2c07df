//! The best transformers. The results of each are exactly the abstractions of the stores that the
//! statement can lead to. A new constant is the last one, and the back field is the last link.

use std::sync::LazyLock;

use super::feasibility::Feasibility;
use super::store::Store;
use super::structure::{Individual, NULL, Row, Tight};
use super::transformer::Transformer;
use super::updates;
use super::vocabulary::{BACK, Class};
use crate::logic::graph::TooLarge;

/// By class and field.
type Table = LazyLock<[[Transformer; BACK + 1]; Class::ALL.len()]>;

static REMOVALS: Table =
    LazyLock::new(|| Class::ALL.map(|class| std::array::from_fn(|it| updates::removal(class, it))));
static ADDITIONS: Table = LazyLock::new(|| {
    Class::ALL.map(|class| std::array::from_fn(|it| updates::addition(class, it)))
});

pub fn distinct<T: Ord>(mut structures: Vec<T>) -> Vec<T> {
    structures.sort_unstable();
    structures.dedup();
    structures
}

impl Tight {
    /// With a new cell whose fields are null.
    pub fn allocated(&self) -> Result<Self, TooLarge> {
        let new = self.size();
        (new < NULL).then_some(()).ok_or(TooLarge)?;
        let alone = Store::bare(self.vocabulary, 1).structure().individuals[0];
        let moved = |row: Row| Row::definite(row.may << new);
        let mut larger = self.clone();
        let (path, path_cut) = (moved(alone.path), moved(alone.path_cut));
        larger.individuals.push(Individual { path, path_cut, ..alone });
        Ok(larger.embedded(&Vec::from_iter((0..self.constants).chain([new])), !0, |_| 0))
    }

    /// The cases in which a cell of the individual is a constant. It is the target of `edge`, a
    /// constant and a link, if that is given.
    pub fn materialised(
        &self,
        individual: usize,
        edge: Option<(usize, usize)>,
        feasibility: &Feasibility,
    ) -> Result<Vec<Self>, TooLarge> {
        let edge = edge.map(|(x, link)| (x, self.vocabulary.place(link)));
        let stores = self.expansions(individual, edge, feasibility)?;
        Ok(distinct(stores.iter().map(|store| store.structure().canonical(|_| 0)).collect()))
    }

    /// `x.link = null`, where the link holds the constant `y`.
    pub fn unlinked(
        &self,
        (x, link): (usize, usize),
        y: usize,
        feasibility: &Feasibility,
    ) -> Result<Vec<Self>, TooLarge> {
        self.transformed(&REMOVALS, (x, link), y, feasibility)
    }

    /// `x.link = y`, where the link holds null. It fails if no class has the result.
    pub fn linked(
        &self,
        (x, link): (usize, usize),
        y: usize,
        feasibility: &Feasibility,
    ) -> Result<Vec<Self>, TooLarge> {
        self.transformed(&ADDITIONS, (x, link), y, feasibility)
    }

    fn transformed(
        &self,
        table: &Table,
        (x, link): (usize, usize),
        y: usize,
        feasibility: &Feasibility,
    ) -> Result<Vec<Self>, TooLarge> {
        let class = self.vocabulary.class;
        let transformer = &table[class as usize][self.vocabulary.place(link)];
        if transformer.leaves(self, x, y) {
            let widened = self.clone().in_class(class.wider().ok_or(TooLarge)?);
            return widened.transformed(table, (x, link), y, feasibility);
        }
        let focused = self.focused(&transformer.focus_formulas, [x, y], feasibility)?;
        feasibility.spend(focused.iter().map(Self::size).sum())?;
        Ok(distinct(focused.iter().map(|it| transformer.apply(it, x, y)).collect()))
    }
}
