//! What holds in all derivations of a nonterminal, as fixed points over its rules: the bounds of
//! its indices, the positions of its cells, and the fields that point to its tentacles.

use super::production::{EdgePattern, Production, Term};
use super::{Grammar, Nonterminal};
use crate::ir::Relation;

impl Grammar {
    pub(super) fn analyse(&mut self) {
        for nonterminal in &mut self.nonterminals {
            nonterminal.pointers = vec![Vec::new(); nonterminal.rank()];

            nonterminal.least = vec![Some(i64::MAX); nonterminal.indices];
            nonterminal.unchanging = (0..nonterminal.indices)
                .map(|index| index.checked_sub(nonterminal.root_indices))
                .collect();
        }
        for round in 0.. {
            let changed = (0..self.nonterminals.len()).filter(|&id| self.update(id, round)).count();
            if changed == 0 {
                break;
            }
        }
        self.prune();
        self.find_gaps();
        self.nonterminals.iter_mut().for_each(|own| own.exposed = super::exposed::exposed(own));
    }

    /// Drops the rules that ask for a structure lower than any, such as a tree of height 0.
    fn prune(&mut self) {
        let bounds: Vec<_> =
            self.nonterminals.iter().map(|own| (own.index_slots(), own.least.clone())).collect();
        let is_possible = |edge: &EdgePattern| {
            let (slots, least) = &bounds[edge.nonterminal.index()];
            edge.slots[slots.clone()].iter().zip(least).all(|(term, least)| !matches!((term, least), (Term::Int(value), Some(least)) if value < least))
        };
        for own in &mut self.nonterminals {
            own.forward.retain(|rule| rule.edges.iter().all(is_possible));
        }
    }

    /// The shortest paths over the steps of segments. One that keeps falling has no bound.
    fn find_gaps(&mut self) {
        for own in &mut self.nonterminals {
            own.gaps = vec![Some(i64::MAX); (own.indices - own.root_indices).min(own.root_indices)];
        }
        for round in 0.. {
            let gap = |own: &Nonterminal, at: usize, rule: &Production| {
                let (root, hole) =
                    (rule.head_indices[at], rule.head_indices[own.root_indices + at]);
                let Some(path) = rule.path.map(|path| &rule.edges[path]) else {
                    return difference(root, hole);
                };
                let callee = self.nonterminal(path.nonterminal);
                let (indices, rest) = (&path.slots[callee.index_slots()], (*callee.gaps.get(at)?)?);
                let steps = difference(root, indices[at])?
                    .checked_add(difference(indices[callee.root_indices + at], hole)?)?;
                if rest == i64::MAX { Some(rest) } else { rest.checked_add(steps) }
            };
            let next = |own: &Nonterminal| {
                let least = |(at, &old): (usize, &Option<i64>)| {
                    let new =
                        own.forward.iter().map(|rule| gap(own, at, rule)).min().flatten().min(old);
                    new.filter(|_| new == old || round <= self.nonterminals.len() + 1)
                };
                own.gaps.iter().enumerate().map(least).collect()
            };
            let gaps: Vec<Vec<Option<i64>>> = self.nonterminals.iter().map(next).collect();
            if self.nonterminals.iter().zip(&gaps).all(|(own, gaps)| own.gaps == *gaps) {
                break;
            }
            self.nonterminals.iter_mut().zip(gaps).for_each(|(own, gaps)| own.gaps = gaps);
        }
    }

    /// One round of the fixed points over the forward productions. True if anything changed.
    fn update(&mut self, id: usize, round: usize) -> bool {
        let old = &self.nonterminals[id];
        let (mut positions, mut pointers) = (old.positions.clone(), old.pointers.clone());
        let (mut least, mut unchanging) = (old.least.clone(), old.unchanging.clone());
        for production in &old.forward {
            let mut point = |term: Term, fields: &[_]| {
                if let Term::Node(node) = term
                    && let Some(known) = pointers.get_mut(usize::from(node))
                {
                    known.extend(fields);
                }
            };
            let mut floors: Vec<(Term, Option<i64>)> = Vec::new();
            let mut ties = Vec::new();
            for cell in &production.cells {
                positions.push(cell.position);
                cell.fields.iter().for_each(|&(field, term)| point(term, &[field]));
            }
            for edge in &production.edges {
                let callee = self.nonterminal(edge.nonterminal);
                let (tentacles, indices) = edge.slots.split_at(callee.rank() - 1);
                positions.extend(&callee.positions);
                tentacles
                    .iter()
                    .zip(&callee.pointers[1..])
                    .for_each(|(&term, fields)| point(term, fields));
                floors.extend(indices.iter().copied().zip(callee.least.iter().copied()));
                ties.extend(
                    callee
                        .unchanging
                        .iter()
                        .enumerate()
                        .filter_map(|(at, from)| Some((indices[(*from)?], indices[at]))),
                );
            }
            for &guard in &production.guards {
                match guard {
                    (term, Relation::Ge, Term::Int(bound))
                    | (Term::Int(bound), Relation::Le, term) => floors.push((term, Some(bound))),
                    (term, Relation::Gt, Term::Int(bound))
                    | (Term::Int(bound), Relation::Lt, term) => {
                        floors.push((term, bound.checked_add(1)))
                    }
                    _ => {}
                }
            }
            for (at, &term) in production.head_indices.iter().enumerate() {
                let floor = floor(term, &floors);
                // Bounds that still fall after many rounds fall for ever.
                least[at] = if floor < least[at] && round > 4 + self.nonterminals.len() {
                    None
                } else {
                    least[at].min(floor)
                };
                let same = |&from: &usize| {
                    let start = production.head_indices[from];
                    from < old.root_indices && (start == term || ties.contains(&(start, term)))
                };
                unchanging[at] = unchanging[at].filter(same);
            }
        }
        positions.sort_unstable();
        positions.dedup();
        for fields in &mut pointers {
            fields.sort_unstable();
            fields.dedup();
        }
        let new = &mut self.nonterminals[id];
        let changed = (&positions, &pointers, &least, &unchanging)
            != (&new.positions, &new.pointers, &new.least, &new.unchanging);
        (new.positions, new.pointers, new.least, new.unchanging) =
            (positions, pointers, least, unchanging);
        changed
    }
}

/// The greatest lower bound of a term that follows from those of other terms. `i64::MAX` is
/// "no derivation yet".
fn floor(term: Term, floors: &[(Term, Option<i64>)]) -> Option<i64> {
    let from = |&(other, bound): &(Term, Option<i64>)| match (term, other) {
        _ if bound == Some(i64::MAX) => bound,
        (Term::Index(var, offset), Term::Index(same, base)) if var == same => {
            bound?.checked_add(offset.checked_sub(base)?)
        }
        _ => None,
    };
    match term {
        Term::Int(value) => Some(value),
        _ => floors.iter().filter_map(from).max(),
    }
}

fn difference(a: Term, b: Term) -> Option<i64> {
    match (a, b) {
        (Term::Index(x, a), Term::Index(y, b)) if x == y => a.checked_sub(b),
        (Term::Int(a), Term::Int(b)) => a.checked_sub(b),
        _ => None,
    }
}
