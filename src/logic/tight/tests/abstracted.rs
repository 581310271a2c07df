//! Statements on structures, by the operations that the domain uses.

use std::collections::BTreeSet;

use super::Statement;
use crate::logic::{Edge, Feasibility, Set, Structure, Target, Tight, TooLarge};

/// A structure, and the constant of each variable.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct State {
    pub tight: Tight,
    pub variables: Vec<Target>,
}

/// `None` stands for giving up, which is right for a store that no structure has.
pub type Outcomes = BTreeSet<Option<State>>;

pub fn unlimited() -> Feasibility {
    let feasibility = Feasibility::default();
    feasibility.allow(u64::MAX);
    feasibility
}

/// What the variables hold, in their order, and the variables by that order.
pub fn held(variables: &[Target]) -> (Vec<usize>, Vec<Target>) {
    let mut held = Vec::new();
    for &cell in variables.iter().flatten() {
        held.extend((!held.contains(&cell)).then_some(cell));
    }
    let renamed = variables.iter().map(|it| held.iter().position(|cell| Some(*cell) == *it));
    (held.clone(), renamed.collect())
}

fn orders(items: &[usize]) -> Vec<Vec<usize>> {
    let starting = |&first: &usize| {
        let rest: Vec<usize> = items.iter().copied().filter(|&it| it != first).collect();
        orders(&rest).into_iter().map(move |order| [vec![first], order].concat())
    };
    if items.is_empty() { vec![Vec::new()] } else { items.iter().flat_map(starting).collect() }
}

impl State {
    /// The same whatever the order of the constants that no variable holds.
    pub fn new(tight: &Tight, variables: &[Target]) -> Self {
        let (held, variables) = held(variables);
        let pinned: Vec<usize> = (0..tight.constants).filter(|it| !held.contains(it)).collect();
        let ordered = |order: Vec<usize>| tight.embedded(&[&held[..], &order].concat(), !0, |_| 0);
        Self { tight: orders(&pinned).into_iter().map(ordered).min().unwrap(), variables }
    }

    /// The cases in which the target of the edge is null or a constant.
    fn follow(&self, edge: Edge, by: &Feasibility) -> Result<Vec<(Structure, Target)>, TooLarge> {
        let structure = Structure::try_from(self.tight.clone())?;
        let targets = structure.targets(edge.0, edge.1).unwrap();
        let target = targets.iter().next();
        assert_eq!(targets, Set::of(target));
        let Some(summary) = target.filter(|&it| it >= self.tight.constants) else {
            return Ok(vec![(structure.with_target(edge, target).unwrap(), target)]);
        };
        let cases = structure.materialised(summary, Some(edge), by)?;
        Ok(cases.into_iter().map(|case| (case, Some(self.tight.constants))).collect())
    }

    /// The cases before blurring, each with the new value of the variable `x` of the statement.
    fn cases(
        &self,
        statement: Statement,
        by: &Feasibility,
    ) -> Result<Vec<(Structure, Target)>, TooLarge> {
        let structure = Structure::try_from(self.tight.clone())?;
        let value = |y: Option<usize>| self.variables[y?];
        Ok(match statement {
            Statement::Assign { y, .. } => vec![(structure, value(y))],
            Statement::Paint { .. } => vec![(structure, None)],
            Statement::New { .. } => vec![(structure.allocated()?, Some(self.tight.constants))],
            Statement::Load { y, link, .. } => {
                self.variables[y].map_or(Ok(Vec::new()), |y| self.follow((y, link), by))?
            }
            Statement::Store { x, link, y } => {
                let (Some(x), mut cases) = (self.variables[x], Vec::new()) else {
                    return Ok(Vec::new());
                };
                for (case, old) in self.follow((x, link), by)? {
                    cases.extend(case.relinked((x, link), [old, value(y)], by)?);
                }
                cases.into_iter().map(|case| (case, Some(x))).collect()
            }
        })
    }

    /// Nothing if the statement dereferences null.
    pub fn after(&self, statement: Statement, by: &Feasibility) -> Outcomes {
        use Statement::{Assign, Load, New, Paint, Store};
        let (Assign { x, .. } | New { x } | Load { x, .. } | Store { x, .. } | Paint { x, .. }) =
            statement;
        let colour = |at| match statement {
            Paint { colour, .. } if self.variables[x] == Some(at) => colour,
            _ => 0,
        };
        let blurred = |(case, target): (Structure, Target)| {
            let mut variables = self.variables.clone();
            variables[x] = target;
            let (held, variables) = held(&variables);
            Some(Self::new(case.blurred(&held, colour).ok()?.0.tight()?, &variables))
        };
        self.cases(statement, by)
            .map_or([None].into(), |all| all.into_iter().map(blurred).collect())
    }
}
