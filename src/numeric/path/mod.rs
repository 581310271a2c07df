//! The constraints along one concrete path, with an integer point that satisfies them.
//!
//! Each dimension is an expression over hidden integer *parameters*. Equalities are solved for a
//! parameter at once, so only inequalities remain. Unlike the abstract domains, a path errs towards
//! the empty set: it gives up on overflow and at the solver's work limit, and its model is real.

mod solve;

use std::sync::Arc;

use super::fourier::keep_strongest;
use super::partition::Partition;
use super::polyhedron::Polyhedron;
use super::{Bounds, Conjunction, Constraint, Dim, LinExpr};

/// Clones share their parts until one of them changes.
#[derive(Clone, Debug, Default)]
pub struct Path {
    exprs: Arc<Vec<LinExpr>>,
    /// `row >= 0`, tightened, and no two with the same terms.
    rows: Arc<Vec<LinExpr>>,
    parameters: Arc<Vec<i64>>,
    model: Arc<Vec<i64>>,
    empty: bool,
}

impl Path {
    /// A value for each dimension. Meaningless for the empty set.
    pub fn model(&self) -> &[i64] {
        &self.model
    }

    fn new_parameter(&mut self) -> LinExpr {
        Arc::make_mut(&mut self.parameters).push(0);
        LinExpr::var(self.parameters.len() - 1)
    }

    fn update_model(&mut self) {
        let mut value = |expr: &LinExpr| {
            let value = expr.eval(&self.parameters);
            self.empty |= value.is_none();
            value.unwrap_or(0)
        };
        self.model = Arc::new(self.exprs.iter().map(&mut value).collect());
    }

    /// The least value of an expression over parameters that is plain from single rows.
    fn minimum(&self, expr: &LinExpr) -> Option<i64> {
        let direct = |expr: &LinExpr| {
            let (row, factor) = (expr.clone().tightened(), expr.content());
            let known = self.rows.iter().find(|known| known.terms() == row.terms())?;
            (expr - known.scale(factor)).as_constant()
        };
        direct(expr).or_else(|| {
            let mut terms = expr.terms().iter().map(|&term| LinExpr::from_terms([term], 0));
            let sum = terms.try_fold(expr.clone(), |sum, term| Some(sum + direct(&term)? - term));
            sum?.as_constant()
        })
    }

    /// Each of the following gives `None` if the path is infeasible or too hard.
    fn add_inequality(&mut self, row: LinExpr) -> Option<()> {
        let (row, opposite) = (row.clone().tightened(), -row.tightened());
        let satisfied = row.eval(&self.parameters)? >= 0;
        if row.terms().is_empty() {
            return satisfied.then_some(());
        }
        let find = |row: &LinExpr| self.rows.iter().position(|known| known.terms() == row.terms());
        match find(&opposite).map(|index| self.rows[index].offset().cmp(&opposite.offset())) {
            Some(std::cmp::Ordering::Less) => return None,
            Some(std::cmp::Ordering::Equal) => return self.add_equality(row),
            _ => {}
        }
        match find(&row) {
            Some(index) if self.rows[index].offset() <= row.offset() => {}
            Some(index) => Arc::make_mut(&mut self.rows)[index] = row,
            None => Arc::make_mut(&mut self.rows).push(row),
        }
        if satisfied { Some(()) } else { self.repair() }
    }

    fn add_equality(&mut self, row: LinExpr) -> Option<()> {
        let satisfied = row.eval(&self.parameters)? == 0;
        let mut row = row.primitive();
        if row.content() != 1 {
            return satisfied.then_some(());
        }
        // Euclid's algorithm, by changes of parameters that keep all integer points.
        loop {
            let awkward = |&&(_, k): &&(Dim, i64)| (k.abs(), k.signum() == row.offset().signum());
            let &(pivot, k) = row.terms().iter().rev().min_by_key(awkward)?;
            if k.abs() == 1 {
                self.substitute(pivot, &row.scale(-k))?;
                break;
            }
            let others = row.terms().iter().filter(|term| term.0 != pivot);
            let change = LinExpr::from_terms(others.map(|&(dim, l)| (dim, -(l / k))), 0);
            let value = (LinExpr::var(pivot) - &change).eval(&self.parameters)?;
            Arc::make_mut(&mut self.parameters)[pivot] = value;
            self.substitute(pivot, &change)?;
            row = row.combine(1, &change, k);
        }
        if satisfied { Some(()) } else { self.repair() }
    }

    /// Replaces the parameter by itself plus `change`.
    fn substitute(&mut self, parameter: Dim, change: &LinExpr) -> Option<()> {
        let mentions = |expr: &LinExpr| expr.coefficient(parameter) != 0;
        let changed = |expr: &LinExpr| expr.combine(1, change, expr.coefficient(parameter));
        for expr in Arc::make_mut(&mut self.exprs).iter_mut().filter(|expr| mentions(expr)) {
            *expr = Some(changed(expr)).filter(|expr| !expr.is_unknown())?;
        }
        if self.rows.iter().any(mentions) {
            let rows = Arc::make_mut(&mut self.rows);
            for row in rows.iter_mut().filter(|row| mentions(row)) {
                *row = changed(row).tightened();
                if row.terms().is_empty() && row.as_constant()? < 0 {
                    return None;
                }
            }
            rows.retain(|row| !row.terms().is_empty());
            keep_strongest(rows);
        }
        Some(())
    }

    /// Finds a new model, in which dimensions turn negative only if that seems necessary.
    fn repair(&mut self) -> Option<()> {
        let mut values = self.solve(&[], &self.parameters)?;
        let mut wishes = Vec::new();
        for (expr, &before) in self.exprs.iter().zip(self.model.iter()) {
            if before >= 0 && !expr.terms().is_empty() && expr.eval(&values)? < 0 {
                wishes.push(expr.clone().tightened());
                match self.solve(&wishes, &values) {
                    Some(better) => values = better,
                    None => drop(wishes.pop()),
                }
            }
        }
        self.parameters = Arc::new(values);
        self.update_model();
        Some(())
    }

    /// Changes the parameters that are related to a violated row, until none is violated.
    fn solve(&self, extra: &[LinExpr], values: &[i64]) -> Option<Vec<i64>> {
        let all = || self.rows.iter().chain(extra);
        let violated = values.len();
        let mut parts = Partition::new(violated + 1);
        for row in all() {
            parts.relate(row.dims().chain((row.eval(values)? < 0).then_some(violated)));
        }
        let affected = |row: &&LinExpr| parts.find(row.terms()[0].0) == parts.find(violated);
        solve::solve(&all().filter(affected).collect::<Vec<_>>(), values)
    }
}

impl Conjunction for Path {
    fn top(dims: usize) -> Self {
        Self::default().image(&vec![None; dims])
    }

    fn dims(&self) -> usize {
        self.exprs.len()
    }

    fn is_bottom(&self) -> bool {
        self.empty
    }

    fn add_dim(&mut self) -> Dim {
        let parameter = self.new_parameter();
        Arc::make_mut(&mut self.exprs).push(parameter);
        Arc::make_mut(&mut self.model).push(0);
        self.dims() - 1
    }

    fn assume(&mut self, constraint: &Constraint) {
        if !self.empty {
            let add =
                if constraint.is_equality() { Self::add_equality } else { Self::add_inequality };
            let row = constraint.expr().compose(&self.exprs);
            self.empty |= add(self, row).is_none();
        }
    }

    fn bounds(&self, expr: &LinExpr) -> Bounds {
        let expr = expr.compose(&self.exprs);
        if expr.terms().is_empty() {
            return (expr.as_constant(), expr.as_constant());
        }
        (self.minimum(&expr), self.minimum(&-expr).map(|least| -least))
    }

    fn image(&self, exprs: &[Option<LinExpr>]) -> Self {
        let mut result = self.clone();
        let exprs = exprs.iter().map(|expr| match expr {
            Some(expr) => expr.compose(&self.exprs),
            None => result.new_parameter(),
        });
        result.exprs = Arc::new(exprs.collect());
        result.update_model();
        result
    }

    fn product(&self, other: &Self) -> Self {
        let shifted = |expr: &LinExpr| expr.rename(|parameter| parameter + self.parameters.len());
        let both = |own: &[LinExpr], other: &[LinExpr]| {
            Arc::new(own.iter().cloned().chain(other.iter().map(shifted)).collect())
        };
        Self {
            exprs: both(&self.exprs, &other.exprs),
            rows: both(&self.rows, &other.rows),
            parameters: Arc::new([&self.parameters[..], &other.parameters].concat()),
            model: Arc::new([self.model(), other.model()].concat()),
            empty: self.empty || other.empty,
        }
    }

    fn constraints(&self) -> Vec<Constraint> {
        if self.empty {
            return vec![Constraint::contradiction()];
        }
        let rows = self.rows.iter().cloned().map(Constraint::non_negative);
        let exprs: Vec<_> = self.exprs.iter().cloned().map(Some).collect();
        Polyhedron::of(self.parameters.len(), rows).image(&exprs).constraints()
    }
}
