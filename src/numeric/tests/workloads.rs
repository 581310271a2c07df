//! A benchmark on values like those of real analyses:
//! `cargo test --release --lib numeric::tests::workloads -- --ignored --nocapture`

use std::hint::black_box;
use std::time::Instant;

use super::*;
use crate::numeric::Constraint as C;

const SEGMENTS: usize = 6;
const DATA: usize = 8;
/// Lengths, bags, data values, then a size, its old value, the whole bag and a counter.
const DIMS: usize = 2 * SEGMENTS + DATA + 4;
const SIZE: Dim = DIMS - 4;
const COUNTER: Dim = DIMS - 1;

/// A list in segments, some of one cell, whose data values are partly ordered.
fn list(kind: Kind, roll: &mut impl FnMut(usize) -> usize) -> Numbers {
    let sum = |from: Dim| LinExpr::from_terms((from..from + SEGMENTS).map(|dim| (dim, 1)), 0);
    let mut all = vec![
        C::equal(x(SIZE), sum(0)),
        C::equal(x(SIZE + 1), x(SIZE) - roll(2) as i64),
        C::equal(x(SIZE + 2), sum(SEGMENTS)),
        C::equal(x(COUNTER), x(0) + x(1)),
    ];
    for len in (0..SEGMENTS).map(x) {
        all.push(if roll(3) == 0 { C::equal(len, 1) } else { C::at_least(len, 1) });
    }
    let data = |i| x(2 * SEGMENTS + i);
    all.extend((1..DATA).map(|i| C::at_most(data(i - 1 - roll(2).min(i - 1)), data(i))));
    value(kind, DIMS, &all)
}

#[test]
#[ignore = "a benchmark"]
fn microseconds_per_operation() {
    for kind in LATTICES.into_iter().chain([Kind::Path]) {
        let mut roll = dice();
        let values: Vec<_> = (0..200).map(|_| list(kind, &mut roll)).collect();
        print!("{kind:?}:");
        let mut time = |name: &str, operation: &dyn Fn(&Numbers, &Numbers, Dim) -> bool| {
            let (start, count) = (Instant::now(), 5000);
            for _ in 0..count {
                let (a, b) = (&values[roll(values.len())], &values[roll(values.len())]);
                black_box(operation(a, b, roll(SEGMENTS - 1)));
            }
            print!(" {name} {:.1}", start.elapsed().as_secs_f64() * 1e6 / f64::from(count));
        };
        let assume = |value: &Numbers, constraint: C| {
            let mut value = value.clone();
            value.assume(&constraint);
            value.is_bottom()
        };
        let reversed: Vec<_> = identity(DIMS).into_iter().rev().collect();
        time("entails", &|a, _, i| a.entails(&C::less(x(i), x(SIZE))));
        time("guard", &|a, _, i| assume(a, C::less(x(COUNTER), x(i + 1))));
        time("compare", &|a, _, i| assume(a, C::less(x(SIZE - 1 - i), x(2 * SEGMENTS + i))));
        time("rename", &|a, _, _| a.image(&reversed).is_bottom());
        time("fold", &|a, _, i| {
            let mut exprs = identity(DIMS);
            for first in [SEGMENTS + i, i] {
                exprs.splice(first..first + 2, [Some(x(first) + x(first + 1))]);
            }
            a.image(&exprs).is_bottom()
        });
        time("forget", &|a, _, i| {
            let mut exprs = identity(DIMS);
            exprs[2 * SEGMENTS + i] = None;
            a.image(&exprs).is_bottom()
        });
        if kind != Kind::Path {
            time("includes", &|a, _, _| a.includes(&a.image(&reversed).image(&reversed)));
            time("join", &|a, b, _| a.join(b).is_bottom());
            time("widen", &|a, b, _| a.widen(b, &[]).is_bottom());
        }
        println!();
    }
}

#[test]
#[ignore = "a benchmark"]
fn assumptions_per_second_along_paths() {
    for terms in [2, 3] {
        let (mut roll, start, mut feasible, count) = (dice(), Instant::now(), 0, 20_000);
        let mut path = Numbers::top(Kind::Path, DIMS);
        for step in 0..count {
            if step % 40 == 0 {
                path = Numbers::top(Kind::Path, DIMS);
            }
            let expr =
                LinExpr::from_terms([1, -1, 1][..terms].iter().map(|&k| (roll(DIMS), k)), -1);
            let mut next = path.clone();
            next.assume(&if roll(8) == 0 { C::zero(expr) } else { C::non_negative(expr) });
            if !next.is_bottom() {
                (path, feasible) = (next, feasible + 1);
            }
        }
        let rate = f64::from(count) / start.elapsed().as_secs_f64();
        println!("{terms} terms: {rate:.0} a second, {feasible} of {count} feasible");
    }
}
