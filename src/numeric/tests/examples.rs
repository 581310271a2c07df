//! Facts that the domains must be precise enough to find, and their behaviour at the limits.

use super::*;
use crate::numeric::Constraint as C;

#[test]
fn constraints_are_tightened_and_printed() {
    let text = |constraint: C| constraint.render(|dim| ["size", "len"][dim].into());
    assert_eq!(text(C::equal(x(1) + 1, x(0))), "size == len + 1");
    assert_eq!(text(C::at_least(x(0).scale(2), 3)), "size >= 2");
    assert_eq!(text(C::less(x(0) + x(1).scale(2), 0)), "size + 2*len <= -1");
    assert_eq!(C::equal(x(0).scale(2), 3), C::contradiction());
}

#[test]
fn an_overflowed_expression_tells_nothing() {
    let unknown = x(0).scale(i64::MAX) + x(0);
    for kind in LATTICES {
        let value = value(kind, 1, &[C::equal(x(0), 0), C::less(&unknown, 0)]);
        assert!(!value.is_bottom() && !value.entails(&C::zero(unknown.clone())));
        assert_eq!(assign(&value, &[(0, unknown.clone())]).bounds(&x(0)), (None, None));
    }
    assert!(value(Kind::Path, 1, &[C::less(&unknown, 0)]).is_bottom());
}

#[test]
fn a_traversal_keeps_the_size_equal_to_the_lengths() {
    let [size, seen, rest, count] = [0, 1, 2, 3].map(x);
    let start =
        [C::equal(&size, &rest + 1), C::equal(&seen, 1), C::less(0, &rest), C::equal(&count, 0)];
    for kind in [Kind::Affine, Kind::Polyhedra] {
        let head = invariant(value(kind, 4, &start), &[], |head| {
            let mut body = head.clone();
            body.assume(&C::at_least(&rest, 2));
            assign(&body, &[(1, &seen + 1), (2, &rest - 1), (3, &count + 1)])
        });
        assert!(head.entails(&C::equal(&size, &seen + &rest)));
        assert!(head.entails(&C::equal(&count + 1, &seen)));
        assert_eq!(head.entails(&C::less(&count, &size)), kind == Kind::Polyhedra);
    }
}

#[test]
fn widening_keeps_thresholds() {
    for kind in [Kind::Intervals, Kind::Octagons, Kind::Polyhedra] {
        let thresholds = [5, 100].map(|limit| C::at_most(x(0), limit));
        let head = invariant(value(kind, 1, &[C::equal(x(0), 0)]), &thresholds, |head| {
            let mut body = head.clone();
            body.assume(&C::less(x(0), 100));
            assign(&body, &[(0, x(0) + 1)])
        });
        assert_eq!(head.bounds(&x(0)), (Some(0), Some(100)));
    }
}

#[test]
fn widening_keeps_a_constraint_that_can_replace_an_old_one() {
    let old = value(Kind::Polyhedra, 2, &[C::equal(x(0), 5), C::equal(x(1), 5)]);
    let next = [C::at_least(x(1), 5), C::at_most(x(1), x(0)), C::at_most(x(0), 6)];
    let widened = old.widen(&value(Kind::Polyhedra, 2, &next), &[]);
    assert_eq!(next.map(|constraint| widened.entails(&constraint)), [true, true, false]);
}

#[test]
fn widening_keeps_an_implied_sign() {
    let old = value(Kind::Polyhedra, 2, &[C::at_least(x(0), x(1)), C::at_least(x(1), 1)]);
    let next = value(Kind::Polyhedra, 2, &[C::at_least(x(0), 1), C::at_least(x(1), 1)]);
    assert!(old.widen(&next, &[]).entails(&C::at_least(x(0), 1)));
}

#[test]
fn too_many_vertices_cost_bounds_before_relations() {
    let int = |d| [C::at_least(x(d), i64::from(i32::MIN)), C::at_most(x(d), i64::from(i32::MAX))];
    let order: Vec<_> = (1..20).map(|dim| C::at_most(x(0), x(dim))).collect();
    let all: Vec<_> = (0..20).flat_map(int).chain(order.clone()).collect();
    let value = value(Kind::Polyhedra, 20, &all);
    assert!(order.iter().all(|constraint| value.entails(constraint)));
}

#[test]
fn a_hull_that_is_too_large_keeps_the_bounds() {
    let cube = |low: i64| {
        let sides = (0..20).flat_map(|d| [C::at_least(x(d), low), C::at_most(x(d), low + 1)]);
        value(Kind::Polyhedra, 20, &Vec::from_iter(sides))
    };
    let hull = cube(0).join(&cube(5));
    assert!((0..20).all(|dim| hull.bounds(&x(dim)) == (Some(0), Some(6))));
}

#[test]
fn models_are_small_and_non_negative() {
    let model = |all: &[C]| value(Kind::Path, 3, all).model().map(<[i64]>::to_vec);
    assert_eq!(model(&[C::less(x(1), x(0)), C::less(x(2), x(1))]), Some(vec![2, 1, 0]));
    assert_eq!(model(&[C::less(x(0), -4), C::equal(x(1) + 3, x(2))]), Some(vec![-5, 0, 3]));
    assert_eq!(model(&[C::equal(x(0).scale(3) + x(1).scale(5), 19)]), Some(vec![3, 2, 0]));
    assert_eq!(model(&[C::less(x(0), x(1)), C::less(x(1), x(2)), C::less(x(2), x(0))]), None);
    assert_eq!(model(&[C::equal(x(0), x(1).scale(2)), C::equal(x(0), x(2).scale(2) + 1)]), None);
}

#[test]
fn a_path_knows_what_equalities_fix() {
    let all = [C::equal(x(0) + x(1), 10), C::at_least(x(1), 3), C::at_most(x(1), 3)];
    assert_eq!(value(Kind::Path, 2, &all).bounds(&x(0)), (Some(7), Some(7)));
}

#[test]
fn a_path_solves_for_a_remainder() {
    let remainder = x(1).scale(5) - x(0).scale(7);
    let all = [C::at_most(&remainder, 2), C::at_least(&remainder, 1)];
    assert!(value(Kind::Path, 2, &all).model().is_some());
}
