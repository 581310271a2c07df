//! Questions about what a typed formula contains.

use super::formula::{Formula, Measure, Term};

impl Term {
    pub fn children(&self) -> Vec<&Self> {
        match self {
            Self::Field(a, _) | Self::Old(a) | Self::Measure(_, a) | Self::Singleton(a) => vec![a],
            Self::Add(a, b) | Self::Sub(a, b) | Self::Mul(a, b) => vec![a, b],
            _ => Vec::new(),
        }
    }

    pub fn any(&self, wanted: &impl Fn(&Self) -> bool) -> bool {
        wanted(self) || self.children().into_iter().any(|child| child.any(wanted))
    }

    pub fn has_bound(&self) -> bool {
        self.any(&|term| matches!(term, Self::Bound(_) | Self::Pos { .. }))
    }

    pub fn is_bag(&self) -> bool {
        match self {
            Self::Old(inner) | Self::Add(inner, _) => inner.is_bag(),
            _ => matches!(self, Self::Singleton(_) | Self::Measure(Measure::Bag { .. }, _)),
        }
    }
}

impl Formula {
    pub fn children(&self) -> Vec<&Self> {
        match self {
            Self::Forall { body: a, .. }
            | Self::Not(a)
            | Self::Next(a)
            | Self::Finally(a)
            | Self::Globally(a) => vec![a],
            Self::Star(a, b)
            | Self::And(a, b)
            | Self::Or(a, b)
            | Self::Implies(a, b)
            | Self::Iff(a, b)
            | Self::Until(a, b)
            | Self::Release(a, b)
            | Self::WeakUntil(a, b) => vec![a, b],
            _ => Vec::new(),
        }
    }

    /// Itself and all formulas inside it.
    pub fn parts(&self) -> Vec<&Self> {
        let mut parts = vec![self];
        let mut next = 0;
        while let Some(&part) = parts.get(next) {
            parts.extend(part.children());
            next += 1;
        }
        parts
    }

    /// The outermost terms of all its atoms.
    pub fn operands(&self) -> Vec<&Term> {
        fn of(part: &Formula) -> Vec<&Term> {
            match part {
                Formula::Compare(a, _, b, _) | Formula::Reach { from: a, to: b, .. } => vec![a, b],
                Formula::Shape(atom) => atom.args.iter().collect(),
                Formula::Heap(atom) => atom.roots.iter().collect(),
                Formula::Acyclic { from: a, .. }
                | Formula::Held(a)
                | Formula::Visited(a)
                | Formula::Forall { root: a, .. } => vec![a],
                _ => Vec::new(),
            }
        }
        self.parts().into_iter().flat_map(of).collect()
    }

    /// All terms inside it.
    pub fn terms(&self) -> Vec<&Term> {
        let mut terms = self.operands();
        let mut next = 0;
        while let Some(&term) = terms.get(next) {
            terms.extend(term.children());
            next += 1;
        }
        terms
    }

    pub fn has(&self, wanted: impl Fn(&Self) -> bool) -> bool {
        self.parts().into_iter().any(wanted)
    }

    pub fn has_shape(&self) -> bool {
        self.has(|part| matches!(part, Self::Shape(_)))
    }

    pub fn has_forall(&self) -> bool {
        self.has(|part| matches!(part, Self::Forall { .. }))
    }

    pub fn is_temporal(&self) -> bool {
        self.has(|part| {
            matches!(
                part,
                Self::Next(_)
                    | Self::Finally(_)
                    | Self::Globally(_)
                    | Self::Until(..)
                    | Self::Release(..)
                    | Self::WeakUntil(..)
            )
        })
    }

    pub fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::And(a, b) => [a.conjuncts(), b.conjuncts()].concat(),
            _ => vec![self],
        }
    }
}
