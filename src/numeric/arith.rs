//! Exact integer helpers. No result is `i64::MIN`, so every result can be negated.

pub fn narrow(value: i128) -> Option<i64> {
    i64::try_from(value).ok().filter(|&value| value != i64::MIN)
}

pub fn gcd(a: i64, b: i64) -> i64 {
    let (mut a, mut b) = (a.abs(), b.abs());
    if a == 1 || b == 1 {
        return 1;
    }
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// A fraction with a positive denominator, not always in lowest terms.
#[derive(Clone, Copy, Debug)]
pub struct Ratio {
    pub numerator: i64,
    pub denominator: i64,
}

impl Ratio {
    pub fn integer(numerator: i64) -> Self {
        Self { numerator, denominator: 1 }
    }

    fn cross(self, other: Self) -> i128 {
        i128::from(self.numerator) * i128::from(other.denominator)
    }

    pub fn min(self, other: Self) -> Self {
        if self.cross(other) <= other.cross(self) { self } else { other }
    }

    pub fn checked_add(self, other: Self) -> Option<Self> {
        let numerator = narrow(self.cross(other) + other.cross(self))?;
        let denominator = self.denominator.checked_mul(other.denominator)?;
        let divisor = gcd(numerator, denominator);
        Some(Self { numerator: numerator / divisor, denominator: denominator / divisor })
    }

    pub fn floor(self) -> i64 {
        self.numerator.div_euclid(self.denominator)
    }

    pub fn ceil(self) -> i64 {
        -(-self.numerator).div_euclid(self.denominator)
    }
}
