//! Derivations, and the symbolic heaps that they unfold to.

use super::budget::{Budget, Decided};
use super::model::Model;
use super::segments::variable;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Cell, PredicateId, Rule, Sid, Sort, VarId, Variable};

/// The most rules in a derivation that is written out.
pub const MAX_DERIVATION: usize = 2000;

/// The number of the rule applied at each step, always to the leftmost call.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Derivation(pub Vec<usize>);

/// The value of `arg` in a rule whose variables have `values`.
pub fn substitute(arg: Arg, values: &[Arg]) -> Arg {
    let Arg::Var(var, offset) = arg else { return arg };
    match values[var.index()] {
        Arg::Null => Arg::Null,
        Arg::Int(value) => Arg::Int(value.saturating_add(offset)),
        Arg::Var(var, base) => Arg::Var(var, base.saturating_add(offset)),
    }
}

impl Derivation {
    /// The most general model of the unfolding, if it has any.
    pub fn model<C: Clone, F: Clone>(
        &self,
        sid: &Sid<C, F>,
        root: PredicateId,
        budget: &Budget,
    ) -> Decided<Option<Model<C, F>>> {
        let parameters = &sid.predicates[root.index()].parameters;
        Model::most_general(parameters, &self.unfold(sid, root), budget)
    }

    /// A rule for `root` without calls. Calls that the derivation does not reach are left out.
    pub fn unfold<C: Clone, F: Clone>(&self, sid: &Sid<C, F>, root: PredicateId) -> Rule<C, F> {
        let arity = sid.predicates[root.index()].parameters.len();
        let mut heap = Rule { existentials: vec![], cells: vec![], calls: vec![], pure: vec![] };
        let mut pending = vec![(root, (0..arity).map(variable).collect::<Vec<_>>())];
        for &number in &self.0 {
            let (predicate, mut values) = pending.pop().expect("a derivation has a call per rule");
            let rule = &sid.predicates[predicate.index()].rules[number];
            for existential in &rule.existentials {
                values.push(variable(arity + heap.existentials.len()));
                heap.existentials.push(existential.clone());
            }
            let value = |arg| substitute(arg, &values);
            for cell in &rule.cells {
                let at = match values[cell.at.index()] {
                    Arg::Var(at, _) => at,
                    null => {
                        let at = VarId::new(arity + heap.existentials.len());
                        heap.existentials.push(Variable { name: "at".into(), sort: Sort::Ref });
                        heap.pure.push((Arg::Var(at, 0), Relation::Eq, null));
                        at
                    }
                };
                let fields = cell.fields.iter().map(|(field, arg)| (field.clone(), value(*arg)));
                heap.cells.push(Cell { at, class: cell.class.clone(), fields: fields.collect() });
            }
            heap.pure.extend(rule.pure.iter().map(|&(a, is, b)| (value(a), is, value(b))));
            for call in rule.calls.iter().rev() {
                pending.push((call.predicate, call.args.iter().copied().map(value).collect()));
            }
        }
        heap
    }
}
