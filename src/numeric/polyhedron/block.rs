//! Blocks: inequalities that relate a few dimensions, with the generators of their solutions.
//!
//! A block's description is in its own coordinates, so that renaming shares it. Descriptions are
//! cached per thread, since an analysis meets the same few over and over; a description depends on
//! the rows alone, so the cache never changes an answer.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::cone::{Cone, Set, Vector, unit};
use crate::numeric::arith::{Ratio, narrow};
use crate::numeric::partition::Partition;
use crate::numeric::{Dim, LinExpr};

/// The cache starts afresh when it holds this many vectors.
const MAX_CACHED: usize = 50_000;

pub type Dims = SmallVec<[Dim; 6]>;

#[derive(Debug)]
pub struct Description {
    /// Rows that are zero on all solutions.
    pub equalities: Vec<Vector>,
    /// The other rows that are not redundant.
    pub facets: Vec<Vector>,
    pub vertices: Vec<Vector>,
    pub rays: Vec<Vector>,
    pub lines: Vec<Vector>,
    /// Whether there are no equalities and the facets relate all coordinates.
    pub irreducible: bool,
}

#[derive(Default)]
struct Cache {
    /// By the width, followed by the rows.
    descriptions: FxHashMap<Box<[i64]>, Arc<Description>>,
    vectors: usize,
}

thread_local!(static CACHE: RefCell<Cache> = RefCell::default());

impl Description {
    fn cached(key: &[i64]) -> Arc<Self> {
        CACHE.with_borrow_mut(|cache| {
            if let Some(known) = cache.descriptions.get(key) {
                return known.clone();
            }
            if cache.vectors > MAX_CACHED {
                *cache = Cache::default();
            }
            let new = Arc::new(Self::new(key[0] as usize, &key[1..]));
            cache.vectors += key.len() / key[0] as usize + new.vertices.len() + new.rays.len();
            cache.descriptions.insert(key.into(), new.clone());
            new
        })
    }

    /// Forgets the rows that overflow or exceed the size limit, those with large numbers first.
    fn new(width: usize, rows: &[i64]) -> Self {
        let positive = unit(width, 0);
        let mut rows: Vec<&[i64]> = [&positive[..]].into_iter().chain(rows.chunks(width)).collect();
        rows.sort_by_key(|row| row.iter().any(|x| x.abs() > i64::from(i16::MAX)));
        let mut cone = Cone::subspace(width, &[]).expect("nothing to overflow");
        // A row that is too much at first may fit once the others have cut.
        let (mut used, refused): (Vec<_>, Vec<_>) =
            rows.iter().partition(|r| cone.cut(r).is_some());
        used.extend(refused.into_iter().filter(|row: &&[i64]| cone.cut(row).is_some()));

        let off: Vec<Set> = (0..used.len()).map(|turn| cone.rays_off(turn)).collect();
        let flat = |turn: usize| off[turn] == Set::default();
        let hides = |a: usize, b: usize| off[a].is_subset(&off[b]) && (off[a] != off[b] || a < b);
        let redundant = |turn| (0..used.len()).any(|other| !flat(other) && hides(other, turn));
        let select = |wanted: &dyn Fn(usize) -> bool| -> Vec<Vector> {
            (1..used.len()).filter(|&turn| wanted(turn)).map(|turn| used[turn].into()).collect()
        };
        let (equalities, facets) = (select(&flat), select(&|turn| !flat(turn) && !redundant(turn)));

        let mut parts = Partition::new(width);
        facets.iter().for_each(|row| parts.relate((1..width).filter(|&i| row[i] != 0)));
        let related = !facets.is_empty() && (1..width).all(|i| parts.find(i) == 1);
        let irreducible = equalities.is_empty() && related;
        let (vertices, rays) = cone.rays.into_iter().partition(|ray| ray[0] > 0);
        Self { equalities, facets, vertices, rays, lines: cone.lines, irreducible }
    }
}

/// The row in which coordinate `i + 1` is `dims[i]`.
pub fn to_row(dims: &[Dim], vector: &[i64]) -> LinExpr {
    let terms = dims.iter().copied().zip(vector[1..].iter().copied());
    LinExpr::from_terms(terms.filter(|term| term.1 != 0), vector[0])
}

#[derive(Clone, Debug)]
pub struct Block {
    pub dims: Dims,
    pub description: Arc<Description>,
}

impl Block {
    /// The solutions of `row >= 0` for all rows, unless there are none.
    pub fn new(rows: &[LinExpr]) -> Option<Self> {
        let mut dims = Dims::new();
        for dim in rows.iter().flat_map(LinExpr::dims) {
            if let Err(position) = dims.binary_search(&dim) {
                dims.insert(position, dim);
            }
        }
        let width = dims.len() + 1;
        let mut key: SmallVec<[i64; 64]> = smallvec![0; 1 + width * rows.len()];
        key[0] = width as i64;
        for (row, vector) in rows.iter().zip(key[1..].chunks_mut(width)) {
            vector[0] = row.offset();
            for &(dim, coefficient) in row.terms() {
                vector[1 + dims.partition_point(|&other| other < dim)] = coefficient;
            }
        }
        let description = Description::cached(&key);
        (!description.vertices.is_empty()).then_some(Self { dims, description })
    }

    pub fn facets(&self) -> impl Iterator<Item = LinExpr> {
        self.description.facets.iter().map(|facet| to_row(&self.dims, facet))
    }

    pub fn rename(&self, to: impl Fn(Dim) -> Dim) -> Self {
        let dims = self.dims.iter().map(|&dim| to(dim)).collect();
        Self { dims, description: self.description.clone() }
    }

    /// The least value of a sum of terms, each a coordinate and its coefficient.
    pub fn minimum(&self, terms: &[(usize, i64)]) -> Option<Ratio> {
        let value = |generator: &Vector| {
            let mut products = terms.iter().map(|&(i, k)| i128::from(k) * i128::from(generator[i]));
            narrow(products.try_fold(0, i128::checked_add)?)
        };
        let Description { vertices, rays, lines, .. } = &*self.description;
        let bounded = lines.iter().all(|line| value(line) == Some(0))
            && rays.iter().all(|ray| value(ray).is_some_and(|value| value >= 0));
        if !bounded {
            return None;
        }
        let at =
            |vertex: &Vector| Some(Ratio { numerator: value(vertex)?, denominator: vertex[0] });
        vertices[1..]
            .iter()
            .try_fold(at(&vertices[0])?, |least, vertex| Some(least.min(at(vertex)?)))
    }
}
