//! The image of a system under a linear map.
//!
//! The new dimensions come first and the old ones follow as temporaries. An old dimension that is
//! copied is simply renamed, so untouched blocks are shared. The others are eliminated: by an
//! equality where one mentions them, and by Fourier-Motzkin where none does.

use smallvec::SmallVec;

use super::cone::MAX_VECTORS;
use super::equalities::Equalities;
use super::system::{Keep, System};
use crate::numeric::{Dim, LinExpr, fourier};

impl System {
    /// `None` if rounding to integers leaves no point.
    pub fn image(&self, exprs: &[Option<LinExpr>]) -> Option<Self> {
        let dims = exprs.len();
        let mut names: SmallVec<[Dim; 32]> = (dims..dims + self.dims()).collect();
        let mut computed: SmallVec<[(Dim, &LinExpr); 32]> = SmallVec::new();
        for (new, expr) in exprs.iter().enumerate() {
            let Some(expr) = expr else { continue };
            match expr.as_var() {
                Some(old) if names[old] >= dims && !self.equalities.is_pivot(old) => {
                    names[old] = new
                }
                _ => computed.push((new, expr)),
            }
        }

        let mut result = Self::new(dims);
        let mut solved = Equalities::new(dims + self.dims());
        let mut zero = Vec::new();
        for (new, expr) in computed {
            let (value, factor) = self.equalities.reduce_scaled(expr);
            let row = value.rename(|old| names[old]).combine(-1, &LinExpr::var(new), factor);
            let row = solved.reduce(row);
            let temporaries = row.terms().iter().filter(|term| term.0 >= dims);
            match temporaries.min_by_key(|&&(dim, k)| (self.is_in_block(dim - dims), k.abs())) {
                Some(&(pivot, _)) => solved.insert(pivot, row),
                None if row.coefficient(new) == 1 => result.equalities.insert(new, row),
                None => zero.push(row),
            }
        }

        let mut rows = Vec::new();
        result.blocks.reserve(self.blocks.len());
        for block in &self.blocks {
            let names = |old: Dim| names[old];
            if block.dims.iter().all(|&old| names(old) < dims) {
                result.blocks.push(block.rename(names));
            } else if block.dims.iter().any(|&old| names(old) < dims || solved.mentions(names(old)))
            {
                rows.extend(block.rename(names).facets().map(|row| solved.reduce(row)));
            }
        }
        rows.retain(|row| !row.is_unknown());
        while let Some((dim, growth)) = fourier::cheapest(&rows, dims) {
            fourier::eliminate(&mut rows, dim, MAX_VECTORS);
            if growth > 0 {
                let mut irredundant = Self::new(solved.dims());
                irredundant.add(Vec::new(), rows, Keep::Rationals)?;
                rows = irredundant.halves().collect();
            }
        }
        result.add(zero, rows, Keep::Integers)?;
        Some(result)
    }
}
