//! Builds a grammar: the least set of nonterminals that is closed under the forward drafts.

use rustc_hash::FxHashSet;

use super::clause::{self, Definition, Symbol};
use super::derive::{Deriver, Draft, Position};
use super::production::{Place, PositionId, Production, Profile};
use super::specialise::{Rejected, specialise};
use super::{Grammar, Malformed, Nonterminal};
use crate::heap::NonterminalId;
use crate::spec::sid::{PredicateId, Sid};

const MAX_PRODUCTIONS: usize = 20_000;
const MAX_CALLS: usize = 8;

fn usable(sid: &Sid, roots: &[PredicateId]) -> Result<Vec<Option<Definition>>, Malformed> {
    let mut all: Vec<_> = clause::normalise(sid).into_iter().map(Some).collect();
    let mut definitions: Vec<Option<Definition>> = all.iter().map(|_| None).collect();
    let mut pending = roots.to_vec();
    while let Some(predicate) = pending.pop() {
        let Some(definition) = all[predicate.index()].take().transpose()? else { continue };
        if definition.clauses.iter().any(|clause| clause.calls.len() > MAX_CALLS) {
            return Err(Malformed(format!(
                "a case of the shape `{}` has more than {MAX_CALLS} calls",
                definition.name
            )));
        }
        for (symbol, _) in definition.clauses.iter().flat_map(|clause| &clause.calls) {
            pending.push(symbol.predicate());
            pending.extend(if let Symbol::Segment(_, hole) = symbol { Some(*hole) } else { None });
        }
        definitions[predicate.index()] = Some(definition);
    }
    Ok(definitions)
}

impl Grammar {
    /// The grammar of the given predicates and of all that they call.
    pub fn new(sid: &Sid, roots: &[PredicateId]) -> Result<Self, Malformed> {
        let mut grammar = Self {
            definitions: usable(sid, roots)?,
            nonterminals: Vec::new(),
            positions: Vec::new(),
            coarser: Vec::new(),
        };
        let deriver = grammar.deriver();
        let symbols = deriver.symbols();
        let drafts: Vec<Draft> =
            symbols.iter().flat_map(|&symbol| deriver.forward(symbol)).collect();
        let joins: Vec<Draft> = symbols.iter().flat_map(|&symbol| deriver.joins(symbol)).collect();
        drafts
            .iter()
            .flat_map(|draft| &draft.positions)
            .for_each(|&position| grammar.declare(position));

        let mut done = FxHashSet::default();
        loop {
            let known = grammar.nonterminals.len();
            for (index, draft) in drafts.iter().enumerate() {
                for callees in grammar.callees(draft) {
                    if !done.insert((index, callees.clone())) {
                        continue;
                    }
                    if done.len() > MAX_PRODUCTIONS {
                        return Err(grammar.malformed(draft, "has too many cases"));
                    }
                    if let Some((profile, mut production)) = grammar.instance(draft, &callees)? {
                        production.head =
                            grammar.find(&profile).unwrap_or_else(|| grammar.add(profile));
                        grammar.nonterminals[production.head.index()].forward.push(production);
                    }
                }
            }
            if known == grammar.nonterminals.len() {
                break;
            }
        }
        for production in joins
            .iter()
            .flat_map(|draft| grammar.instances(draft).unwrap_or_default())
            .collect::<Vec<_>>()
        {
            grammar.nonterminals[production.edges[0].nonterminal.index()].joins.push(production);
        }
        grammar.analyse();
        Ok(grammar)
    }

    /// This grammar with further predicates that only call its own.
    pub fn with_inlined(&self, sid: &Sid, more: &[PredicateId]) -> Result<Self, Malformed> {
        let mut grammar = self.clone();
        grammar.definitions.resize(sid.predicates.len(), None);
        for (known, new) in grammar
            .definitions
            .iter_mut()
            .zip(usable(sid, more)?)
            .filter(|(known, _)| known.is_none())
        {
            if let Some(definition) =
                new.as_ref().filter(|definition| definition.recursion.is_some())
            {
                return Err(Malformed(format!(
                    "the shape `{}` is not part of the grammar",
                    definition.name
                )));
            }
            *known = new;
        }
        Ok(grammar)
    }

    pub fn deriver(&self) -> Deriver<'_> {
        Deriver { definitions: self.definitions.iter().map(Option::as_ref).collect() }
    }

    fn malformed(&self, draft: &Draft, why: &str) -> Malformed {
        Malformed(format!("the shape `{}` {why}", self.definition(draft.head.predicate()).name))
    }

    fn position_id(&self, position: Position) -> Option<PositionId> {
        self.positions.iter().position(|&other| other == position).map(PositionId::new)
    }

    fn declare(&mut self, position: Position) {
        let undirected = Position { direction: None, ..position };
        let coarse = Position { clause: usize::MAX, cell: 0, filled: 0, ..undirected };
        for new in [coarse, undirected, position] {
            if self.position_id(new).is_none() {
                self.positions.push(new);
                let own = PositionId::new(self.positions.len() - 1);
                let id = |position| self.position_id(position).unwrap_or(own);
                self.coarser.push((id(Position { direction: None, ..new }), id(coarse)));
            }
        }
    }

    fn find(&self, profile: &Profile) -> Option<NonterminalId> {
        self.nonterminals.iter().position(|other| other.profile == *profile).map(NonterminalId::new)
    }

    fn add(&mut self, profile: Profile) -> NonterminalId {
        let recursion = self.recursion(profile.symbol.predicate());
        let parameters = self.definition(profile.symbol.predicate()).sorts.len();
        let is_index = |place: &&Place| matches!(place, Place::Index(_));
        let hole = match profile.symbol {
            Symbol::Segment(_, hole) => {
                Some(profile.places[parameters + self.recursion(hole).root])
            }
            Symbol::Whole(_) => None,
        };
        self.nonterminals.push(Nonterminal {
            component: recursion.component,
            linear: recursion.linear,
            nests: self.components(&[profile.symbol.predicate()]).len() > 1,
            hole,
            indices: profile.places.iter().filter(is_index).count(),
            root_indices: profile.places[..parameters].iter().filter(is_index).count(),
            profile,
            forward: Vec::new(),
            joins: Vec::new(),
            middle: std::cell::OnceCell::new(),
            least: Vec::new(),
            unchanging: Vec::new(),
            gaps: Vec::new(),
            positions: Vec::new(),
            pointers: Vec::new(),
            exposed: Vec::new(),
        });
        NonterminalId::new(self.nonterminals.len() - 1)
    }

    fn callees(&self, draft: &Draft) -> Vec<Vec<NonterminalId>> {
        let callees = |&(symbol, _): &(Symbol, _)| self.of_symbol(symbol).collect::<Vec<_>>();
        // One more than the limit is enough for the grammar to be refused.
        let picks = super::combinations(draft.clause.calls.iter().map(callees));
        picks.take(MAX_PRODUCTIONS + 1).map(|pick| pick.into_vec()).collect()
    }

    fn instance(
        &self,
        draft: &Draft,
        callees: &[NonterminalId],
    ) -> Result<Option<(Profile, Production)>, Malformed> {
        let callees: Vec<_> =
            callees.iter().map(|&id| (id, &self.nonterminal(id).profile)).collect();
        let positions: Vec<_> =
            draft.positions.iter().filter_map(|&position| self.position_id(position)).collect();
        let root = self.recursion(draft.head.predicate()).root;
        match specialise(draft, root, &self.sorts(draft.head), &positions, &callees) {
            Ok(instance) => Ok(Some(instance)),
            Err(Rejected::Contradiction) => Ok(None),
            Err(Rejected::Unsupported(why)) => Err(self.malformed(draft, why)),
        }
    }

    /// The productions of a derived draft. Their heads exist, as they derive nothing new.
    fn instances(&self, draft: &Draft) -> Result<Vec<Production>, Malformed> {
        let mut productions = Vec::new();
        let combinations = self.callees(draft);
        if combinations.len() > MAX_PRODUCTIONS {
            return Err(self.malformed(draft, "has too many cases"));
        }
        for callees in combinations {
            if let Some((profile, production)) = self.instance(draft, &callees)? {
                let head = self
                    .find(&profile)
                    .ok_or_else(|| self.malformed(draft, "cannot be cut at an inner cell"))?;
                productions.push(Production { head, ..production });
            }
        }
        Ok(productions)
    }

    /// The productions that show a cell below the root. They are made when first asked for.
    pub fn middle(&self, id: NonterminalId) -> Result<&[Production], Malformed> {
        let make = || {
            let mut productions = Vec::new();
            for draft in self.deriver().middle(self.nonterminal(id).profile.symbol) {
                productions.extend(
                    self.instances(&draft)?.into_iter().filter(|production| production.head == id),
                );
            }
            Ok(productions)
        };
        self.nonterminal(id).middle.get_or_init(make).as_deref().map_err(Malformed::clone)
    }
}
