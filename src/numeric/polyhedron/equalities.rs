//! A system of equalities `row == 0` in solved form: each row has a *pivot*, a dimension with a
//! positive coefficient that no other row mentions. A row that overflows is forgotten.

use crate::numeric::arith::gcd;
use crate::numeric::{Dim, LinExpr};

const NO_ROW: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub struct Equalities {
    rows: Vec<(Dim, LinExpr)>,
    /// For each dimension, the index of the row that it is the pivot of.
    index: Vec<u32>,
}

impl Equalities {
    pub fn new(dims: usize) -> Self {
        Self { rows: Vec::new(), index: vec![NO_ROW; dims] }
    }

    pub fn dims(&self) -> usize {
        self.index.len()
    }

    pub fn add_dim(&mut self) {
        self.index.push(NO_ROW);
    }

    /// Each row with its pivot.
    pub fn rows(&self) -> &[(Dim, LinExpr)] {
        &self.rows
    }

    pub fn is_pivot(&self, dim: Dim) -> bool {
        self.index[dim] != NO_ROW
    }

    pub fn mentions(&self, dim: Dim) -> bool {
        self.rows.iter().any(|row| row.1.coefficient(dim) != 0)
    }

    /// An expression without pivots that equals `factor · expr`, and that positive factor.
    pub fn reduce_scaled(&self, expr: &LinExpr) -> (LinExpr, i64) {
        let (mut reduced, mut factor) = (expr.clone(), 1_i64);
        for dim in expr.dims().filter(|&dim| self.is_pivot(dim)) {
            let row = &self.rows[self.index[dim] as usize].1;
            let (own, pivot) = (reduced.coefficient(dim), row.coefficient(dim));
            let common = gcd(own, pivot);
            reduced = reduced.combine(pivot / common, row, -own / common);
            let Some(product) = factor.checked_mul(pivot / common) else {
                return (LinExpr::unknown(), 1);
            };
            factor = product;
        }
        (reduced, factor)
    }

    /// An expression without pivots that has the sign of `expr`.
    pub fn reduce(&self, expr: LinExpr) -> LinExpr {
        let solved = expr.dims().any(|dim| self.is_pivot(dim));
        if solved { self.reduce_scaled(&expr).0 } else { expr }.primitive()
    }

    /// Adds a row that mentions `pivot`, and no pivot of the system.
    pub fn insert(&mut self, pivot: Dim, row: LinExpr) {
        let row = if row.coefficient(pivot) < 0 { -row } else { row };
        let mut overflowed = false;
        for (_, other) in self.rows.iter_mut().filter(|other| other.1.coefficient(pivot) != 0) {
            *other = other.cancel(pivot, &row);
            overflowed |= other.is_unknown();
        }
        self.index[pivot] = self.rows.len() as u32;
        self.rows.push((pivot, row));
        if overflowed {
            self.rows.retain(|row| !row.1.is_unknown());
            self.index.fill(NO_ROW);
            (0..).zip(&self.rows).for_each(|(i, row)| self.index[row.0] = i);
        }
    }

    /// Adds the dimensions of `other` after those of `self`.
    pub fn append(&mut self, other: &Self) {
        let shift = self.dims();
        self.index.resize(shift + other.dims(), NO_ROW);
        for (pivot, row) in &other.rows {
            self.index[pivot + shift] = self.rows.len() as u32;
            self.rows.push((pivot + shift, row.rename(|dim| dim + shift)));
        }
    }

    /// A basis of the equalities that follow from both systems: the combinations of the rows of
    /// `self` that `other` reduces to zero.
    pub fn common(&self, other: &Self) -> Vec<LinExpr> {
        let mut common = Vec::new();
        // Each row with what `other` reduces it to, in echelon form by these residues.
        let mut differing: Vec<(LinExpr, LinExpr)> = Vec::new();
        for (_, row) in &self.rows {
            let (mut residue, factor) = other.reduce_scaled(row);
            let mut row = row.scale(factor);
            for (known_row, known) in &differing {
                let leading = known.dims().next();
                let part = |e: &LinExpr| leading.map_or(e.offset(), |dim| e.coefficient(dim));
                let (own, pivot) = (part(&residue), part(known));
                if own != 0 {
                    row = row.combine(pivot, known_row, -own);
                    residue = residue.combine(pivot, known, -own);
                    let [a, b] = [&row, &residue].map(|e| gcd(e.content(), e.offset()));
                    row.divide(gcd(a, b));
                    residue.divide(gcd(a, b));
                }
            }
            if residue.as_constant() == Some(0) {
                common.push(row);
            } else if !residue.is_unknown() && !row.is_unknown() {
                differing.push((row, residue));
            }
        }
        common
    }
}
