//! The laws that every domain obeys. Random programs run on a value and on a set of points.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;

const DIMS: usize = 4;
const RANGE: std::ops::RangeInclusive<i64> = -2..=2;

type Point = [i64; DIMS];
type Points = BTreeSet<Point>;

fn with(mut point: Point, dim: Dim, value: i64) -> Point {
    point[dim] = value;
    point
}

fn grid() -> Points {
    (0..DIMS).fold([[0; DIMS]].into(), |points: Points, dim| {
        points.iter().flat_map(|&point| RANGE.map(move |value| with(point, dim, value))).collect()
    })
}

/// With `wild`, some numbers are large enough to overflow.
fn exprs(wild: bool) -> impl Strategy<Value = LinExpr> + Clone {
    let huge = [1 << 31, -(1 << 31), (1 << 58) + 1, -(1 << 58), 1 << 62, i64::MAX, -i64::MAX];
    let number = move |small: &'static [i64]| {
        (0..12, select(small), select(huge.to_vec()))
            .prop_map(move |(dice, small, huge)| if wild && dice == 0 { huge } else { small })
    };
    let terms = vec((0..DIMS, number(&[1, -1, 1, -1, 1, -1, 2, -2, 3])), 0..4);
    (terms, number(&[0, 0, 1, -1, 2, -2, 3])).prop_map(|(terms, k)| LinExpr::from_terms(terms, k))
}

fn constraints(wild: bool) -> impl Strategy<Value = Constraint> + Clone {
    (exprs(wild), 0..DIMS, 0..5).prop_map(|(expr, dim, dice)| {
        let expr = if expr.terms().is_empty() { expr - x(dim) } else { expr };
        if dice == 0 { Constraint::zero(expr) } else { Constraint::non_negative(expr) }
    })
}

#[derive(Clone, Debug)]
enum Op {
    Assume(Constraint),
    Image(Vec<Option<LinExpr>>),

    /// Takes the second half of the dimensions from another value.
    Product(Vec<Op>),
    Join(Vec<Op>, Vec<Op>),
    Widen(Vec<Op>, Vec<Constraint>),
}

fn programs(wild: bool, merging: bool) -> impl Strategy<Value = Vec<Op>> {
    let source = prop_oneof![
        3 => (0..DIMS).prop_map(|dim| Some(x(dim))),
        3 => exprs(wild).prop_map(Some),
        1 => Just(None),
    ];
    let leaf = prop_oneof![
        8 => constraints(wild).prop_map(Op::Assume),
        2 => vec(source, DIMS).prop_map(Op::Image),

    ];
    let branch = vec(leaf.clone(), 0..5);
    let op = (0..10, leaf, branch.clone(), branch, vec(constraints(wild), 0..4));
    let op = op.prop_map(move |(dice, leaf, a, b, thresholds)| match dice {
        0 => Op::Product(a),
        1..=3 if merging => Op::Join(a, b),
        4 if merging => Op::Widen(a, thresholds),
        _ => leaf,
    });
    vec(op, 0..8)
}

#[derive(Clone)]
struct Run {
    value: Numbers,
    points: Points,
}

impl Run {
    /// Starts with the first `boxed` dimensions confined to the grid.
    fn new(kind: Kind, boxed: usize) -> Self {
        let sides = |d| {
            [Constraint::at_least(x(d), *RANGE.start()), Constraint::at_most(x(d), *RANGE.end())]
        };
        let sides: Vec<_> = (0..boxed).flat_map(sides).collect();
        Self { value: value(kind, DIMS, &sides), points: grid() }
    }

    fn after(&self, program: &[Op]) -> Self {
        program.iter().fold(self.clone(), |run, op| {
            let next = run.step(op);
            let constraints = next.value.constraints();
            for point in &next.points {
                let breaks = |c: &&Constraint| c.expr().eval(point).is_some() && !c.holds_at(point);
                assert_eq!(constraints.iter().find(breaks), None, "{op:?} lost {point:?}");
            }
            next
        })
    }

    fn step(&self, op: &Op) -> Self {
        let Self { mut value, mut points } = self.clone();
        match op {
            Op::Assume(constraint) => {
                value.assume(constraint);
                points.retain(|point| constraint.holds_at(point));
            }
            Op::Image(exprs) => {
                value = value.image(exprs);
                let image = |(point, i): (&Point, i64)| {
                    exprs.iter().enumerate().try_fold(*point, |new, (dim, expr)| {
                        let value = expr.as_ref().map_or(Some(i % 7 - 3), |e| e.eval(point))?;
                        Some(with(new, dim, value))
                    })
                };
                points = points.iter().zip(0..).filter_map(image).collect();
            }
            Op::Product(program) => {
                let other = self.after(program);
                let pick = |dim| Some(x(if dim < DIMS / 2 { dim } else { DIMS + dim }));
                value = value.product(&other.value).image(&Vec::from_iter((0..DIMS).map(pick)));
                let pairs = points.iter().zip(other.points.iter().rev().cycle());
                points = pairs
                    .map(|(a, b)| std::array::from_fn(|d| if d < DIMS / 2 { a[d] } else { b[d] }))
                    .collect();
            }
            Op::Join(left, right) => {
                let (left, right) = (self.after(left), self.after(right));
                value = left.value.join(&right.value);
                points = &left.points | &right.points;
            }
            Op::Widen(program, thresholds) => {
                let next = self.after(program);
                value = value.widen(&next.value, thresholds);
                points.extend(next.points);
            }
        }
        Self { value, points }
    }

    fn check_queries(&self, constraint: &Constraint) {
        let ((low, high), entailed) =
            (self.value.bounds(constraint.expr()), self.value.entails(constraint));
        for point in &self.points {
            let Some(actual) = constraint.expr().eval(point) else { continue };
            assert!(low.is_none_or(|low| low <= actual) && high.is_none_or(|high| actual <= high));
            assert!(!entailed || constraint.holds_at(point));
        }
        assert!(!self.value.is_bottom() || self.points.is_empty());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: ProptestConfig::default().cases * 4,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_operation_loses_a_point(
        (program, probes) in any::<bool>()
            .prop_flat_map(|wild| (programs(wild, true), vec(constraints(wild), 6))),
        boxed in 0..=DIMS,
    ) {
        for kind in LATTICES {
            let run = Run::new(kind, boxed).after(&program);
            probes.iter().for_each(|probe| run.check_queries(probe));
        }
    }

    #[test]
    fn upper_bounds_include_their_operands(
        left in programs(false, true), right in programs(false, true),
        thresholds in vec(constraints(false), 6), boxed in 0..=DIMS,
    ) {
        for kind in LATTICES {
            let (a, b) = (Run::new(kind, boxed).after(&left), Run::new(kind, boxed).after(&right));
            if a.value.includes(&b.value) {
                Run { value: a.value.clone(), points: b.points }.after(&[Op::Image(identity(DIMS))]);
            }
            for bound in [a.value.join(&b.value), a.value.widen(&b.value, &thresholds)] {
                prop_assert!(bound.includes(&bound), "{kind:?}");
                prop_assert!(bound.includes(&a.value) && bound.includes(&b.value), "{kind:?}");
            }
        }
    }

    #[test]
    fn widening_terminates(
        (start, bodies, thresholds) in any::<bool>().prop_flat_map(|wild| {
            (vec(constraints(wild), 0..8), vec(programs(wild, true), 1..3), vec(constraints(wild), 0..6))
        }),
    ) {
        for kind in LATTICES {
            let mut bodies = bodies.iter().cycle();
            invariant(value(kind, DIMS, &start), &thresholds, |head| {
                let run = Run { value: head.clone(), points: Points::new() };
                run.after(bodies.next().unwrap()).value
            });
        }
    }

    #[test]
    fn the_hull_of_points_has_their_exact_bounds(
        points in vec(vec(RANGE, DIMS), 1..8), probe in exprs(false),
    ) {
        let single = |point: &Vec<i64>| {
            Numbers::top(Kind::Polyhedra, 0).image(&Vec::from_iter(point.iter().map(|&k| Some(k.into()))))
        };
        let hull = points.iter().map(single).reduce(|a, b| a.join(&b)).unwrap();
        let values = points.iter().map(|point| probe.eval(point).unwrap());
        let expected = (values.clone().min(), values.max());
        prop_assert_eq!(hull.bounds(&probe), expected);
        prop_assert_eq!(hull.image(&[Some(probe)]).bounds(&x(0)), expected);
    }

    #[test]
    fn octagons_are_exact_on_octagonal_constraints(all in vec(constraints(false), 1..16)) {
        let octagonal = |c: &Constraint| c.expr().terms().iter().map(|t| t.1.abs()).sum::<i64>() <= 2;
        let mut program = all.into_iter().filter(octagonal);
        let probe = program.next().map_or(x(0), |probe| probe.expr().clone());
        let run = Run::new(Kind::Octagons, DIMS).after(&Vec::from_iter(program.map(Op::Assume)));
        prop_assert_eq!(run.value.is_bottom(), run.points.is_empty());
        let values = run.points.iter().map(|point| probe.eval(point).unwrap());
        prop_assert!(run.points.is_empty() || run.value.bounds(&probe) == (values.clone().min(), values.max()));
    }

    #[test]
    fn a_path_loses_no_small_point(
        program in programs(false, false), probes in vec(constraints(false), 6), boxed in 0..=DIMS,
    ) {
        let run = Run::new(Kind::Path, boxed).after(&program);
        probes.iter().for_each(|probe| run.check_queries(probe));
        let model = run.value.model().map(|model| Point::try_from(model).unwrap());
        Run { points: model.into_iter().collect(), ..run }.after(&[Op::Image(identity(DIMS))]);
    }

    #[test]
    fn the_model_of_a_path_satisfies_all_that_was_assumed(
        all in any::<bool>().prop_flat_map(|wild| vec(constraints(wild), 1..12)),
    ) {
        let mut path = Numbers::top(Kind::Path, DIMS);
        for (i, constraint) in all.iter().enumerate() {
            path.assume(constraint);
            let Some(model) = path.model() else { break };
            for constraint in &all[..=i] {
                let terms = constraint.expr().terms().iter();
                let sum: i128 = terms.map(|&(dim, k)| i128::from(k) * i128::from(model[dim])).sum();
                let slack = sum + i128::from(constraint.expr().offset());
                prop_assert!(slack == 0 || slack > 0 && !constraint.is_equality());
            }
        }
    }
}

/// Many dimensions and dense constraints, so that every size limit is reached.
#[test]
fn no_point_is_lost_at_the_size_limits() {
    const DIMS: usize = 12;
    let mut roll = dice();
    for round in 0..ProptestConfig::default().cases as usize / 16 {
        let mut expr = || {
            let terms: Vec<_> =
                (0..=roll(2 + round % 4)).map(|_| (roll(DIMS), roll(5) as i64 - 2)).collect();
            LinExpr::from_terms(terms, roll(9) as i64 - 4)
        };
        let points: Vec<Vec<i64>> =
            (0..6).map(|_| (0..DIMS).map(|_| expr().offset()).collect()).collect();
        let [left, right] = [&points[..3], &points[3..]].map(|points| {
            let touching = |expr: LinExpr| {
                let least = points.iter().filter_map(|point| expr.eval(point)).min().unwrap();
                Constraint::at_least(expr, least)
            };
            Vec::from_iter((0..40).map(|_| touching(expr())))
        });
        let exprs: Vec<_> = (0..DIMS / 2).map(|_| Some(expr())).collect();
        for kind in LATTICES {
            let (left, right) = (value(kind, DIMS, &left), value(kind, DIMS, &right));
            let [join, widened, image] =
                [left.join(&right), left.widen(&right, &[]), left.image(&exprs)];
            let holds = |value: &Numbers, point: &[i64]| {
                value.constraints().iter().all(|c| c.holds_at(point))
            };
            assert!(points.iter().all(|point| holds(&join, point) && holds(&widened, point)));
            for point in &points[..3] {
                let moved: Vec<_> = exprs.iter().flatten().filter_map(|e| e.eval(point)).collect();
                assert!(holds(&image, &moved));
            }
        }
    }
}
