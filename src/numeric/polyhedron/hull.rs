//! The convex hull of two systems.
//!
//! The common equalities are factored out first, then the parts on which both systems agree. Only
//! the rest goes through generators. Where that is too large, or gives unwieldy facets, the rows of
//! both systems are relaxed until they hold in both.

use super::block::to_row;
use super::cone::{Cone, MAX_VECTORS, Vector, combine, unit};
use super::equalities::Equalities;
use super::system::{Keep, System};
use crate::numeric::arith::narrow;
use crate::numeric::partition::Partition;
use crate::numeric::{Dim, LinExpr};

/// Facets beyond these limits say little about programs, and make every later step slow.
const MAX_FACETS: usize = 48;
const MAX_COEFFICIENT: i64 = 1 << 10;

impl System {
    /// The equalities that hold in both.
    pub fn affine_hull(&self, other: &Self) -> Self {
        let mut hull = Self::new(self.dims());
        for row in self.equalities.common(&other.equalities) {
            let row = hull.equalities.reduce(row);
            let awkward = |&&(dim, k): &&(Dim, i64)| {
                (k.abs() != 1, self.is_in_block(dim), other.is_in_block(dim))
            };
            if let Some(&(pivot, _)) = row.terms().iter().rev().min_by_key(awkward) {
                hull.equalities.insert(pivot, row);
            }
        }
        hull
    }

    /// `None` if it turns out that neither has an integer point.
    pub fn hull(&self, other: &Self) -> Option<Self> {
        let mut hull = self.affine_hull(other);
        let (left, right) = (self.without(&hull.equalities)?, other.without(&hull.equalities)?);
        let dims = differing_dims(&left, &right);
        let agreed = |dim: &Dim| dims.binary_search(dim).is_err();
        hull.blocks.extend(left.blocks.iter().filter(|block| agreed(&block.dims[0])).cloned());
        let zero = left.equalities.rows().iter().filter(|row| agreed(&row.0));
        let zero = zero.map(|row| row.1.clone()).collect();

        let facets = hull_facets(&left, &right, &dims).filter(|rows| rows.len() <= MAX_FACETS);
        let simple = |row: &LinExpr| row.terms().iter().all(|term| term.1.abs() <= MAX_COEFFICIENT);
        let exact = facets.as_ref().is_some_and(|rows| rows.iter().all(simple));
        let mut rows = facets.unwrap_or_default();
        if !exact {
            let axes = (0..self.dims()).map(LinExpr::var).flat_map(|var| [-&var, var]);
            let directions = self.halves().chain(other.halves()).chain(axes);
            rows.extend(directions.filter_map(|row| {
                let least = self.minima(&row)[0]?.min(other.minima(&row)[0]?);
                Some(row.combine(least.denominator, &least.numerator.into(), -1).primitive())
            }));
            rows.retain(simple);
        }
        hull.add(zero, rows, Keep::Rationals)?;
        Some(hull)
    }

    /// The same points with the pivots of `implied`, which must hold here, set free.
    fn without(&self, implied: &Equalities) -> Option<Self> {
        let mut rest = Self::new(self.dims());
        let zero = self.equalities.rows().iter().map(|row| implied.reduce(row.1.clone()));
        let zero = zero.filter(|row| !row.terms().is_empty()).collect();
        let mut rows = Vec::new();
        for block in &self.blocks {
            if block.dims.iter().any(|&dim| implied.is_pivot(dim)) {
                rows.extend(block.facets().map(|row| implied.reduce(row)));
            } else {
                rest.blocks.push(block.clone());
            }
        }
        rest.add(zero, rows, Keep::Rationals)?;
        Some(rest)
    }

    /// Adds the generators of the part on `dims`, which are sorted and related to no others.
    fn generators(
        &self,
        dims: &[Dim],
        rays: &mut Vec<Vector>,
        lines: &mut Vec<Vector>,
    ) -> Option<()> {
        let width = dims.len() + 1;
        let column = |dim: Dim| dims.binary_search(&dim).ok().map(|index| index + 1);
        let (first_ray, first_line) = (rays.len(), lines.len());
        let mut vertices = vec![unit(width, 0)];
        for block in self.blocks.iter().filter(|block| column(block.dims[0]).is_some()) {
            let embed = |local: &Vector| {
                let mut vector = Vector::from_elem(0, width);
                let columns = block.dims.iter().filter_map(|&dim| column(dim));
                columns.zip(&local[1..]).for_each(|(column, &x)| vector[column] = x);
                vector
            };
            let own = &block.description;
            rays.extend(own.rays.iter().map(embed));
            lines.extend(own.lines.iter().map(embed));
            if vertices.len() * own.vertices.len() > MAX_VECTORS {
                return None;
            }
            let pairs = vertices.iter().flat_map(|a| own.vertices.iter().map(move |b| (a, b)));
            vertices =
                pairs.map(|(a, b)| combine(b[0], a, a[0], &embed(b))).collect::<Option<_>>()?;
        }
        rays.extend(vertices);
        let free = |&dim: &Dim| !self.equalities.is_pivot(dim) && !self.is_in_block(dim);
        lines.extend((1..width).filter(|i| free(&dims[i - 1])).map(|i| unit(width, i)));

        for (pivot, row) in self.equalities.rows() {
            let Some(target) = column(*pivot) else { continue };
            let (axis, weight) = (unit(width, target), row.coefficient(*pivot));
            let terms = row.terms().iter().map(|&(dim, k)| Some((column(dim)?, k)));
            let terms: Vec<_> = terms.chain([Some((0, row.offset()))]).collect::<Option<_>>()?;
            for vector in rays[first_ray..].iter_mut().chain(&mut lines[first_line..]) {
                let mut products =
                    terms.iter().map(|&(i, k)| i128::from(k) * i128::from(vector[i]));
                let rest = narrow(products.try_fold(0, i128::checked_add)?)?;
                if weight == 1 {
                    vector[target] = -rest;
                } else {
                    *vector = combine(weight, vector, -rest, &axis)?;
                }
            }
        }
        Some(())
    }
}

/// The dimensions that are related, in either system, to a row which the other does not imply.
fn differing_dims(left: &System, right: &System) -> Vec<Dim> {
    // One more element stands for "differs".
    let marker = left.dims();
    let mut parts = Partition::new(marker + 1);
    for (own, other) in [(left, right), (right, left)] {
        for (_, row) in own.equalities.rows() {
            parts.relate(row.dims().chain((!other.implies_zero(row)).then_some(marker)));
        }
        for block in &own.blocks {
            let differs = !other.has(block) && !block.facets().all(|row| other.implies(&row));
            parts.relate(block.dims.iter().copied().chain(differs.then_some(marker)));
        }
    }
    (0..marker).filter(|&dim| parts.find(dim) == parts.find(marker)).collect()
}

fn hull_facets(left: &System, right: &System, dims: &[Dim]) -> Option<Vec<LinExpr>> {
    let (mut rays, mut lines) = (Vec::new(), Vec::new());
    left.generators(dims, &mut rays, &mut lines)?;
    right.generators(dims, &mut rays, &mut lines)?;
    rays.sort_unstable();
    rays.dedup();
    let mut dual = Cone::subspace(dims.len() + 1, &lines)?;
    rays.iter().try_for_each(|ray| dual.cut(ray))?;
    let equalities = dual.lines.iter().map(|line| to_row(dims, line)).flat_map(|row| [-&row, row]);
    Some(dual.rays.iter().map(|ray| to_row(dims, ray)).chain(equalities).collect())
}
