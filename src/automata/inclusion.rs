//! Language inclusion between users' shapes, as an entailment.
//!
//! A shape leaves the fields that it does not name free, while an entailment compares whole cells,
//! so each cell first gets a fresh variable for every field that it lacks.

use super::budget::{Budget, Decided, GaveUp};
use super::entailment::{Entailment, entails};
use super::segments::{used_by, variable, without_holes};
use super::system::sort_of;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Cell, PredicateId, Sid, Sort, Variable};

type Names = Sid<String, String>;

/// Whether every heap of `inner` is one of `outer`. Their parameters have the same sorts.
/// The fields and parameters in `booleans` hold only 0 and 1.
pub fn includes(
    sid: &Names,
    outer: PredicateId,
    inner: PredicateId,
    booleans: &[&str],
    budget: &Budget,
) -> Decided<Entailment<String, String>> {
    let mut sid = without_holes(sid)?;
    let inner = with_own_copy(&mut sid, inner);
    let (outer_fields, inner_fields) = (fields(&sid, outer), fields(&sid, inner));
    let mut all = [outer_fields.clone(), inner_fields].concat();
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all.dedup();
    if all.windows(2).any(|pair| pair[0].0 == pair[1].0) {
        return Err(GaveUp::Because(
            "a field holds references in one rule and integers in another",
        ));
    }
    all.retain(|field| field.1 == Sort::Ref || outer_fields.contains(field));
    complete(&mut sid, inner, &all, booleans);
    all.retain(|field| field.1 == Sort::Ref);
    complete(&mut sid, outer, &all, &[]);

    let mut classless = sid.clone();
    let rules = classless.predicates.iter_mut().flat_map(|predicate| &mut predicate.rules);
    rules.flat_map(|rule| &mut rule.cells).for_each(|cell| cell.class.clear());
    let answer = entails(&classless, inner, outer, budget)?;
    if matches!(answer, Entailment::Fails(_)) || cells(&sid, outer).all(|c| c.1.class.is_empty()) {
        return Ok(answer);
    }
    match entails(&sid, inner, outer, budget)? {
        Entailment::Holds => Ok(Entailment::Holds),
        Entailment::Fails(_) => Err(GaveUp::Because("it depends on which class extends which")),
    }
}

/// Gives `root` predicates of its own, so that the two sides can be completed differently.
fn with_own_copy(sid: &mut Names, root: PredicateId) -> PredicateId {
    let moved = |id: PredicateId, count: usize| PredicateId::new(id.index() + count);
    let (count, mut copies) = (sid.predicates.len(), sid.predicates.clone());
    let rules = copies.iter_mut().flat_map(|predicate| &mut predicate.rules);
    rules.flat_map(|rule| &mut rule.calls).for_each(|c| c.predicate = moved(c.predicate, count));
    sid.predicates.extend(copies);
    moved(root, count)
}

/// Each with the sorts of its fields.
fn cells(
    sid: &Names,
    root: PredicateId,
) -> impl Iterator<Item = (Vec<Sort>, &Cell<String, String>)> {
    used_by(sid, [root]).into_iter().flat_map(|id| {
        let predicate = &sid.predicates[id.index()];
        predicate.rules.iter().flat_map(move |rule| {
            let sort = move |(_, arg): &(String, Arg)| sort_of(&predicate.parameters, rule, *arg);
            rule.cells.iter().map(move |cell| (cell.fields.iter().map(sort).collect(), cell))
        })
    })
}

fn fields(sid: &Names, root: PredicateId) -> Vec<(String, Sort)> {
    let named = cells(sid, root).flat_map(|(sorts, cell)| cell.fields.iter().zip(sorts));
    named.map(|((name, _), sort)| (name.clone(), sort)).collect()
}

fn complete(sid: &mut Names, root: PredicateId, wanted: &[(String, Sort)], booleans: &[&str]) {
    for id in used_by(sid, [root]) {
        let predicate = &mut sid.predicates[id.index()];
        for rule in &mut predicate.rules {
            for cell in &mut rule.cells {
                for (name, sort) in wanted {
                    if cell.fields.iter().all(|(field, _)| field != name) {
                        let fresh = variable(predicate.parameters.len() + rule.existentials.len());
                        rule.existentials.push(Variable { name: name.clone(), sort: *sort });
                        cell.fields.push((name.clone(), fresh));
                    }
                }
                cell.fields.sort_by(|a, b| a.0.cmp(&b.0));
            }
            let mut bounds = Vec::new();
            let parameters = predicate.parameters.iter().zip((0..).map(variable));
            let integers = parameters.filter(|(it, _)| it.sort == Sort::Index);
            let fields = rule.cells.iter().flat_map(|cell| &cell.fields);
            let named = fields
                .map(|(name, arg)| (name, *arg))
                .chain(integers.map(|(it, arg)| (&it.name, arg)));
            for (_, value) in named.filter(|(name, _)| booleans.contains(&name.as_str())) {
                if sort_of(&predicate.parameters, rule, value) == Sort::Index {
                    bounds.extend([
                        (value, Relation::Ge, Arg::Int(0)),
                        (value, Relation::Le, Arg::Int(1)),
                    ]);
                }
            }
            rule.pure.extend(bounds);
        }
    }
}
