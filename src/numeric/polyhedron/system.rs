//! A rational polyhedron that is not empty, in factored form.
//!
//! Each dimension is the pivot of an equality, or lies in one block, or is free. Blocks mention no
//! pivot, imply no equality and have no redundant row, so costs grow with the largest block only.

use smallvec::SmallVec;

use super::block::{Block, to_row};
use super::equalities::Equalities;
use crate::numeric::arith::Ratio;
use crate::numeric::fourier::keep_strongest;
use crate::numeric::partition::Partition;
use crate::numeric::{Dim, LinExpr};

/// Which points new rows must keep. Widening needs all the rational ones to make progress.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Integers,
    Rationals,
}

#[derive(Clone, Debug)]
pub struct System {
    pub equalities: Equalities,
    pub blocks: Vec<Block>,
}

impl System {
    pub fn new(dims: usize) -> Self {
        Self { equalities: Equalities::new(dims), blocks: Vec::new() }
    }

    pub fn dims(&self) -> usize {
        self.equalities.dims()
    }

    pub fn is_in_block(&self, dim: Dim) -> bool {
        self.blocks.iter().any(|block| block.dims.contains(&dim))
    }

    pub fn facets(&self) -> impl Iterator<Item = LinExpr> {
        self.blocks.iter().flat_map(Block::facets)
    }

    /// The whole system as rows `row >= 0`.
    pub fn halves(&self) -> impl Iterator<Item = LinExpr> {
        self.equalities.rows().iter().flat_map(|(_, row)| [row.clone(), -row]).chain(self.facets())
    }

    /// The least value of `sign · expr`, for an expression without pivots.
    pub fn reduced_minimum(&self, expr: &LinExpr, sign: i64) -> Option<Ratio> {
        let mut sum = Ratio::integer(sign * expr.offset());
        let mut left: SmallVec<[(Dim, i64); 8]> = SmallVec::from_slice(expr.terms());
        while let Some((dim, _)) = left.first() {
            let block = self.blocks.iter().find(|block| block.dims.contains(dim))?;
            let mut terms: SmallVec<[(usize, i64); 8]> = SmallVec::new();
            left.retain(|&mut (dim, coefficient)| {
                let position = block.dims.iter().position(|&own| own == dim);
                position.map(|position| terms.push((position + 1, sign * coefficient))).is_none()
            });
            sum = sum.checked_add(block.minimum(&terms)?)?;
        }
        (!expr.is_unknown()).then_some(sum)
    }

    /// The least values of `expr` and of `-expr`.
    pub fn minima(&self, expr: &LinExpr) -> [Option<Ratio>; 2] {
        let (reduced, factor) = self.equalities.reduce_scaled(expr);
        [1, -1].map(|sign| {
            let least = self.reduced_minimum(&reduced, sign)?;
            Some(Ratio { denominator: least.denominator.checked_mul(factor)?, ..least })
        })
    }

    /// Whether `row >= 0` at every rational point.
    pub fn implies(&self, row: &LinExpr) -> bool {
        let reduced = self.equalities.reduce_scaled(row).0;
        self.reduced_minimum(&reduced, 1).is_some_and(|least| least.numerator >= 0)
    }

    pub fn implies_zero(&self, row: &LinExpr) -> bool {
        self.equalities.reduce_scaled(row).0.as_constant() == Some(0)
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.equalities.rows().iter().all(|(_, row)| other.implies_zero(row))
            && self.blocks.iter().all(|b| other.has(b) || b.facets().all(|row| other.implies(&row)))
    }

    pub fn has(&self, block: &Block) -> bool {
        let same = |own: &Block| std::sync::Arc::ptr_eq(&own.description, &block.description);
        self.blocks.iter().any(|own| same(own) && own.dims == block.dims)
    }

    /// Adds `row == 0` for each of `zero` and `row >= 0` for each of `rows`. Gives `None`, and
    /// leaves a system that must not be used, if no point is left.
    pub fn add(
        &mut self,
        mut zero: Vec<LinExpr>,
        mut rows: Vec<LinExpr>,
        keep: Keep,
    ) -> Option<()> {
        // Each round but the last turns an inequality into an equality or splits a block.
        while !zero.is_empty() || !rows.is_empty() {
            for row in zero.drain(..) {
                self.add_equality(row, &mut rows, keep)?;
            }
            let mut fresh = Vec::with_capacity(rows.len());
            for row in rows.drain(..) {
                let row = self.equalities.reduce(row);
                let row = if keep == Keep::Integers { row.tightened() } else { row };
                if row.as_constant().is_some_and(|value| value < 0) {
                    return None;
                }
                let known = self.reduced_minimum(&row, 1).is_some_and(|min| min.numerator >= 0);
                if !known && !row.is_unknown() {
                    fresh.push(row);
                }
            }
            self.add_blocks(fresh, &mut zero, &mut rows)?;
        }
        Some(())
    }

    /// Moves the rows of a block that the equality disturbs to `loose`.
    fn add_equality(&mut self, row: LinExpr, loose: &mut Vec<LinExpr>, keep: Keep) -> Option<()> {
        let row = self.equalities.reduce(row);
        if keep == Keep::Integers && row.content() > 1 {
            return None;
        }
        let awkward = |&&(dim, k): &&(Dim, i64)| (k.abs() != 1, self.is_in_block(dim));
        let Some(&(pivot, _)) = row.terms().iter().rev().min_by_key(awkward) else {
            return (row.offset() == 0).then_some(());
        };
        if let Some(index) = self.blocks.iter().position(|block| block.dims.contains(&pivot)) {
            loose.extend(self.blocks.swap_remove(index).facets());
        }
        self.equalities.insert(pivot, row);
        Some(())
    }

    /// Rebuilds the blocks that the rows, which have no pivots, touch. What turns out not to be
    /// one block goes to `zero` and `loose`.
    fn add_blocks(
        &mut self,
        mut rows: Vec<LinExpr>,
        zero: &mut Vec<LinExpr>,
        loose: &mut Vec<LinExpr>,
    ) -> Option<()> {
        if rows.is_empty() {
            return Some(());
        }
        let mut touched: SmallVec<[bool; 64]> = SmallVec::from_elem(false, self.dims());
        rows.iter().flat_map(LinExpr::dims).for_each(|dim| touched[dim] = true);
        for block in self.blocks.extract_if(.., |block| block.dims.iter().any(|&d| touched[d])) {
            rows.extend(block.facets());
        }
        keep_strongest(&mut rows);
        let mut parts = Partition::new(self.dims());
        rows.iter().for_each(|row| parts.relate(row.dims()));
        let mut part = |row: &LinExpr| parts.find(row.terms()[0].0);
        rows.sort_by_key(&mut part);
        for group in rows.chunk_by(|a, b| part(a) == part(b)) {
            let block = Block::new(group)?;
            if block.description.irreducible {
                self.blocks.push(block);
            } else {
                zero.extend(block.description.equalities.iter().map(|v| to_row(&block.dims, v)));
                loose.extend(block.facets());
            }
        }
        Some(())
    }
}
