//! The double description method: the lines and extreme rays of a cone, kept while rows cut it.
//!
//! By duality the same steps turn constraints into generators and generators into constraints.
//! Entry 0 of a vector is the constant of a constraint, or the denominator of a generator, which
//! is positive for a vertex and zero for a direction.

use smallvec::{SmallVec, smallvec};

use crate::numeric::arith::{gcd, narrow};

/// The most rays that a cone may have, and the most rows that may cut it.
pub const MAX_VECTORS: usize = 256;

pub type Vector = SmallVec<[i64; 12]>;

pub fn unit(width: usize, index: usize) -> Vector {
    let mut vector = smallvec![0; width];
    vector[index] = 1;
    vector
}

pub fn dot(a: &[i64], b: &[i64]) -> Option<i64> {
    let sum = a.iter().zip(b).try_fold(0_i64, |sum, (x, y)| sum.checked_add(x.checked_mul(*y)?));
    sum.filter(|&sum| sum != i64::MIN)
}

/// `a · x + b · y`, without a common divisor.
pub fn combine(a: i64, x: &[i64], b: i64, y: &[i64]) -> Option<Vector> {
    let common = gcd(a, b);
    let (a, b) = (i128::from(a / common), i128::from(b / common));
    let mut sum = Vector::from_slice(x);
    let mut divisor = 0;
    for (x, &y) in sum.iter_mut().zip(y) {
        *x = narrow(a * i128::from(*x) + b * i128::from(y))?;
        divisor = gcd(divisor, *x);
    }
    if divisor > 1 {
        sum.iter_mut().for_each(|x| *x /= divisor);
    }
    Some(sum)
}

/// A set of rows or of rays.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Set([u64; MAX_VECTORS / 64]);

impl Set {
    pub fn with(mut self, member: usize) -> Self {
        self.0[member / 64] |= 1 << (member % 64);
        self
    }

    fn contains(&self, member: usize) -> bool {
        self.0[member / 64] >> (member % 64) & 1 == 1
    }

    fn union(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] | other.0[i]))
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| own & !other == 0)
    }

    fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }
}

pub struct Cone {
    pub lines: Vec<Vector>,
    pub rays: Vec<Vector>,
    /// For each ray, the rows that it satisfies strictly.
    slack: Vec<Set>,
    rows: usize,
    /// How many lines the rows have turned into rays.
    rank: usize,
}

impl Cone {
    /// The vectors that are orthogonal to all of `equalities`; `None` on overflow.
    pub fn subspace(width: usize, equalities: &[Vector]) -> Option<Self> {
        let lines = (0..width).map(|index| unit(width, index)).collect();
        let mut cone = Self { lines, rays: Vec::new(), slack: Vec::new(), rows: 0, rank: 0 };
        for row in equalities {
            cone.take_line(row)?;
        }
        Some(cone)
    }

    /// Keeps the part where `row >= 0`. On overflow or at the size limit, gives `None` and leaves
    /// the same cone as before.
    pub fn cut(&mut self, row: &[i64]) -> Option<()> {
        if self.rows == MAX_VECTORS || self.rays.len() == MAX_VECTORS {
            return None;
        }
        if let Some(line) = self.take_line(row)? {
            self.rays.push(line);
            self.slack.push(Set::default().with(self.rows));
            self.rank += 1;
        } else {
            self.cut_rays(row)?;
        }
        self.rows += 1;
        Some(())
    }

    /// Removes a line on which the row is positive, if there is one, after moving all other
    /// generators along it until the row is zero on them.
    fn take_line(&mut self, row: &[i64]) -> Option<Option<Vector>> {
        let mut products = self.lines.iter().map(|line| dot(row, line)).enumerate();
        let Some((index, product)) = products.find(|&(_, product)| product != Some(0)) else {
            return Some(None);
        };
        let product = product?;
        let line: Vector = self.lines[index].iter().map(|x| x * product.signum()).collect();
        for other in self.lines[index + 1..].iter_mut().chain(&mut self.rays) {
            let own = dot(row, other)?;
            if own != 0 {
                *other = combine(product.abs(), other, -own, &line)?;
            }
        }
        self.lines.swap_remove(index);
        Some(Some(line))
    }

    fn cut_rays(&mut self, row: &[i64]) -> Option<()> {
        let products: SmallVec<[i64; 32]> =
            self.rays.iter().map(|ray| dot(row, ray)).collect::<Option<_>>()?;
        let side = |sign| products.iter().enumerate().filter(move |(_, p)| p.signum() == sign);
        let room = MAX_VECTORS - 1 - (self.rays.len() - side(-1).count());
        let mut crossings = Vec::new();
        for (outer, &below) in side(-1) {
            for (inner, &above) in side(1) {
                let slack = self.slack[outer].union(&self.slack[inner]);
                // Two rays are adjacent if no third lies on all the rows that both lie on.
                let adjacent = self.rows - slack.len() + 2 >= self.rank
                    && self.slack.iter().filter(|third| third.is_subset(&slack)).nth(2).is_none();
                if adjacent {
                    if crossings.len() == room {
                        return None;
                    }
                    let ray = combine(above, &self.rays[outer], -below, &self.rays[inner])?;
                    crossings.push((ray, slack));
                }
            }
        }
        side(1).for_each(|(inner, _)| self.slack[inner] = self.slack[inner].with(self.rows));
        for (outer, _) in side(-1).rev() {
            self.rays.swap_remove(outer);
            self.slack.swap_remove(outer);
        }
        for (ray, slack) in crossings {
            self.rays.push(ray);
            self.slack.push(slack);
        }
        Some(())
    }

    /// The rays that strictly satisfy the row that cut at this turn.
    pub fn rays_off(&self, turn: usize) -> Set {
        let off = (0..self.rays.len()).filter(|&ray| self.slack[ray].contains(turn));
        off.fold(Set::default(), Set::with)
    }
}
