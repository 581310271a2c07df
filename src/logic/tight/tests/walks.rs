//! Long random runs, whose stores are larger than any that can be enumerated.

use super::abstracted::unlimited;
use super::concrete::Memory;
use super::{Family, Statement};
use crate::logic::tight::store::Cell;
use crate::logic::tight::vocabulary::BACK;
use crate::random::Random;

/// A list or a tree that all variables hold. Few of its back fields are not inverse.
fn grown(family: Family, random: &mut Random) -> Memory {
    let mut memory = Memory::empty(family);
    memory.store.cells.push(Cell::default());
    memory.variables.fill(Some(0));
    for new in 1..4 + random.below(14) {
        let free = memory.cells().flat_map(|at| (0..family.fields).map(move |field| (at, field)));
        let free: Vec<_> =
            free.filter(|&(at, it)| memory.store.cells[at].links[it] > new).collect();
        let (at, field) = free[random.below(free.len())];
        memory.store.cells[at].links[field] = new;
        let colour = random.below(family.colours as usize) as u32;
        let mut cell = Cell { colour, ..Cell::default() };
        if family.has_back && random.below(12) > 0 {
            cell.links[BACK] = at;
        }
        memory.store.cells.push(cell);
    }
    memory
}

fn assert_no_store_is_lost(family: Family, runs: u64) {
    let (by, mut steps) = (unlimited(), 0);
    for seed in 1..=runs {
        let mut random = Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let mut memory = grown(family, &mut random);
        for _ in 0..40 {
            // The last variable keeps the first cell alive, and loads spread the others out.
            let statements = family.statements(random.below(family.variables - 1));
            let mut tries = (0..3).map(|_| statements[random.below(statements.len())]);
            let first = tries.next().unwrap();
            let statement = tries.find(|it| matches!(it, Statement::Load { .. })).unwrap_or(first);
            let Some(Some(after)) = memory.after(statement) else { continue };
            let (Some(before), Some(state)) = (memory.abstracted(), after.abstracted()) else {
                continue;
            };
            let outcomes = before.after(statement, &by);
            if outcomes.contains(&None) {
                continue;
            }
            assert!(outcomes.contains(&Some(state)), "{statement:?} on {memory:?}");
            (memory, steps) = (after, steps + 1);
        }
    }
    assert!(steps > 10 * runs, "{steps}");
}

#[test]
fn on_lists() {
    assert_no_store_is_lost(Family::plain(1, 4), 400);
    assert_no_store_is_lost(Family { colours: 2, ..Family::plain(1, 3) }, 200);
}

#[test]
fn on_doubly_linked_lists() {
    assert_no_store_is_lost(Family { has_back: true, ..Family::plain(1, 4) }, 400);
}

#[test]
fn on_trees() {
    assert_no_store_is_lost(Family::plain(2, 3), 100);
    assert_no_store_is_lost(Family { has_back: true, ..Family::plain(2, 3) }, 30);
}
