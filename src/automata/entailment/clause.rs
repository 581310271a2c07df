//! Rules with their equalities solved: a head may repeat a variable or hold null.

use crate::automata::system::{Call, Cell, NULL, Rule, Var};

/// Variables are numbered in the order of their first occurrence.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clause {
    pub head: Vec<Var>,
    /// Counts `NULL` too.
    pub variables: Var,
    pub cells: Vec<Cell>,
    pub calls: Vec<Call>,
    pub apart: Vec<(Var, Var)>,
}

impl Clause {
    pub fn of_rule(rule: &Rule) -> Option<Self> {
        let Rule { arity, variables, cells, calls, equal, apart, .. } = rule.clone();
        Self { head: (1..=arity).collect(), variables, cells, calls, apart }.solved(equal)
    }

    /// Replaces the call at `position` by the body of `callee`.
    pub fn inline(&self, position: usize, callee: &Clause) -> Option<Self> {
        let (mut both, mut callee) = (self.clone(), callee.clone());
        callee.rename(|var| if var == NULL { NULL } else { var + self.variables - 1 });
        both.variables += callee.variables - 1;
        let call = both.calls.remove(position);
        both.calls.splice(position..position, callee.calls);
        both.cells.extend(callee.cells);
        both.apart.extend(callee.apart);
        both.solved(call.args.into_iter().zip(callee.head))
    }

    /// Applies the equalities and numbers the variables afresh. `None` if it is contradictory.
    pub fn solved(mut self, equal: impl IntoIterator<Item = (Var, Var)>) -> Option<Self> {
        let mut class: Vec<Var> = (0..self.variables).collect();
        for (a, b) in equal {
            let (a, b) = (class[usize::from(a)], class[usize::from(b)]);
            class.iter_mut().filter(|c| **c == a.max(b)).for_each(|c| *c = a.min(b));
        }
        self.rename(|var| class[usize::from(var)]);
        if self.apart.iter().any(|(a, b)| a == b) || self.cells.iter().any(|c| c.at == NULL) {
            return None;
        }
        let apart = std::mem::take(&mut self.apart);
        let mut number = vec![None; class.len()];
        number[0] = Some(NULL);
        let mut last = 0;
        self.rename(|var| {
            *number[usize::from(var)].get_or_insert_with(|| {
                last += 1;
                last
            })
        });
        self.variables = last + 1;
        // A variable that occurs only in disequalities can be chosen fresh.
        let kept = apart.iter().filter_map(|&(a, b)| number[a as usize].zip(number[b as usize]));
        self.apart = kept.map(|(a, b)| (a.min(b), a.max(b))).collect();
        self.apart.sort_unstable();
        self.apart.dedup();
        Some(self)
    }

    fn rename(&mut self, mut map: impl FnMut(Var) -> Var) {
        let cells =
            self.cells.iter_mut().flat_map(|c| [&mut c.at].into_iter().chain(&mut c.targets));
        let calls = self.calls.iter_mut().flat_map(|call| &mut call.args);
        let apart = self.apart.iter_mut().flat_map(|(a, b)| [a, b]);
        self.head.iter_mut().chain(cells).chain(calls).chain(apart).for_each(|v| *v = map(*v));
    }
}
