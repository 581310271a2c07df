//! What definitely holds among some variables: equality, disequality and allocation.
//!
//! `Facts` are always consistent and in normal form, so equal values mean equal knowledge. An
//! operation that would make them contradictory returns `None`.

use smallvec::SmallVec;

use super::system::{Call, NULL, Rule, Var};

const ALLOCATED: u16 = 1 << 15;
/// Set only where a rule says so; allocation implies it silently.
const NOT_NULL: u16 = 1 << 14;
const MARKS: u16 = ALLOCATED | NOT_NULL;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Facts {
    /// The least variable of each one's class. That variable also carries the marks.
    classes: SmallVec<[u16; 24]>,
    /// Sorted pairs of classes, without null and without two allocated ones.
    apart: Vec<(Var, Var)>,
}

impl Clone for Facts {
    fn clone(&self) -> Self {
        // `SmallVec::clone` copies element by element, and joins do little else than clone.
        Self { classes: SmallVec::from_slice(&self.classes), apart: self.apart.clone() }
    }
}

impl Facts {
    pub fn of_rule(rule: &Rule) -> Option<Self> {
        let mut facts = Self { classes: (0..rule.variables).collect(), apart: rule.apart.clone() };
        rule.equal.iter().try_for_each(|&(a, b)| facts.unite(a, b))?;
        rule.cells.iter().try_for_each(|cell| facts.allocate(cell.at))?;
        facts.normalised()
    }

    /// Adds a callee's facts. Its cells are new ones.
    pub fn plug(&self, call: &Call, callee: &Facts) -> Option<Self> {
        let mut facts = self.clone();
        facts.add_pure(callee, |formal| call.actual(formal))?;
        callee.allocated().try_for_each(|formal| facts.allocate(call.actual(formal)))?;
        facts.normalised()
    }

    /// Adds what a caller knows of the parameters. Its cells may be the ones known already.
    pub fn in_context(&self, context: &Facts) -> Option<Self> {
        let mut facts = self.clone();
        facts.add_pure(context, |parameter| parameter)?;
        for parameter in context.allocated() {
            let class = facts.find(parameter);
            facts.classes[usize::from(class)] |= ALLOCATED;
        }
        facts.normalised()
    }

    pub fn assume(&self, a: Var, b: Var, equal: bool) -> Option<Self> {
        let mut facts = self.clone();
        if equal {
            facts.unite(a, b)?;
        } else {
            facts.apart.push((a, b));
        }
        facts.normalised()
    }

    /// The facts about `args`, which become the variables 1, 2 and so on.
    pub fn project(&self, args: impl Iterator<Item = Var>) -> Self {
        let mut renamed = SmallVec::<[Var; 64]>::from_elem(Var::MAX, self.classes.len());
        renamed[0] = NULL;
        let mut classes = SmallVec::from_slice(&[NULL]);
        for (arg, formal) in args.zip(1..) {
            let class = usize::from(self.class(arg));
            if renamed[class] == Var::MAX {
                renamed[class] = formal;
                classes.push(formal | self.classes[class] & MARKS);
            } else {
                classes.push(renamed[class]);
            }
        }
        let pairs = self.apart.iter().map(|&(a, b)| (renamed[a as usize], renamed[b as usize]));
        let mut apart: Vec<_> =
            pairs.map(|(a, b)| (a.min(b), a.max(b))).filter(|&(_, b)| b != Var::MAX).collect();
        apart.sort_unstable();
        Self { classes, apart }
    }

    pub fn class(&self, var: Var) -> Var {
        self.classes[usize::from(var)] & !MARKS
    }

    /// All but `NULL`.
    pub fn variables(&self) -> std::ops::Range<Var> {
        1..self.classes.len() as Var
    }

    /// The least variable of each class, `NULL` first.
    pub fn classes(&self) -> impl Iterator<Item = Var> + '_ {
        (0..self.classes.len() as Var).filter(|&var| self.class(var) == var)
    }

    pub fn allocated(&self) -> impl Iterator<Item = Var> + '_ {
        (0..).zip(&self.classes).filter(|(_, entry)| *entry & ALLOCATED != 0).map(|(var, _)| var)
    }

    fn marks(&self, var: Var) -> u16 {
        self.classes[usize::from(self.class(var))] & MARKS
    }

    pub fn is_allocated(&self, var: Var) -> bool {
        self.marks(var) & ALLOCATED != 0
    }

    /// Neither null nor known to be a cell, so it may still be an alias of either.
    pub fn dangles(&self, var: Var) -> bool {
        self.class(var) != NULL && !self.is_allocated(var)
    }

    pub fn is_null(&self, var: Var) -> Option<bool> {
        if self.class(var) == NULL { Some(true) } else { (self.marks(var) != 0).then_some(false) }
    }

    pub fn are_apart(&self, a: Var, b: Var) -> bool {
        let (a, b) = (self.class(a), self.class(b));
        match (a.min(b), a.max(b)) {
            (a, b) if a == b => false,
            (NULL, b) => self.marks(b) != 0,
            (a, b) => {
                self.is_allocated(a) && self.is_allocated(b)
                    || self.apart.binary_search(&(a, b)).is_ok()
            }
        }
    }

    fn add_pure(&mut self, other: &Facts, rename: impl Fn(Var) -> Var) -> Option<()> {
        for (var, &entry) in (0..).zip(&other.classes).skip(1) {
            if entry & !MARKS != var {
                self.unite(rename(var), rename(entry))?;
            } else if entry & NOT_NULL != 0 {
                let class = self.find(rename(var));
                self.classes[usize::from(class)] |= NOT_NULL;
            }
        }
        self.apart.extend(other.apart.iter().map(|&(a, b)| (rename(a), rename(b))));
        Some(())
    }

    fn find(&self, mut var: Var) -> Var {
        while self.class(var) != var {
            var = self.class(var);
        }
        var
    }

    fn unite(&mut self, a: Var, b: Var) -> Option<()> {
        let (a, b) = (self.find(a), self.find(b));
        if a != b {
            let (low, high) = (usize::from(a.min(b)), usize::from(a.max(b)));
            let marks = std::mem::replace(&mut self.classes[high], low as Var) & MARKS;
            if self.classes[low] & marks & ALLOCATED != 0 || low == 0 && marks != 0 {
                return None;
            }
            self.classes[low] |= marks;
        }
        Some(())
    }

    fn allocate(&mut self, var: Var) -> Option<()> {
        let class = usize::from(self.find(var));
        (self.classes[class] & ALLOCATED == 0).then(|| self.classes[class] |= ALLOCATED)
    }

    fn normalised(mut self) -> Option<Self> {
        let classes = self.classes.as_mut_slice();
        for var in 0..classes.len() {
            let parent = usize::from(classes[var] & !MARKS);
            if parent != var {
                classes[var] = classes[parent] & !MARKS;
            }
        }
        let mut consistent = true;
        self.apart.retain_mut(|(a, b)| {
            let (x, y) = (classes[usize::from(*a)] & !MARKS, classes[usize::from(*b)] & !MARKS);
            (*a, *b) = (x.min(y), x.max(y));
            consistent &= x != y;
            if *a == NULL {
                classes[usize::from(*b)] |= NOT_NULL;
            }
            *a != NULL && classes[usize::from(x)] & classes[usize::from(y)] & ALLOCATED == 0
        });
        self.apart.sort_unstable();
        self.apart.dedup();
        (consistent && self.classes[0] == NULL).then_some(self)
    }
}
