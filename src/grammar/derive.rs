//! The rules that users do not write: segments, their concatenation, and cuts at any cell.
//!
//! Every draft made here is a valid inclusion, and every call in it stands for a non-empty
//! structure. The forward drafts of a symbol cover its language, and so do its middle drafts.

use super::clause::{Clause, Definition, Symbol};
use crate::spec::sid::{Arg, PredicateId};

/// Where in the definitions a cell comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub predicate: PredicateId,
    pub clause: usize,
    pub cell: usize,
    /// The calls of the clause that are not empty, as bits.
    pub filled: u32,
    /// The call that leads to the hole, if the cell is on the path of a segment.
    pub direction: Option<usize>,
}

/// A rule whose calls are not yet specialised by profile.
#[derive(Clone, Debug)]
pub struct Draft {
    pub head: Symbol,
    pub clause: Clause,
    /// One for each cell.
    pub positions: Vec<Position>,
    /// How many calls, the first ones, lie before the cells on the way from the root.
    pub prefix: usize,
    /// The call that leads on from the cells to the hole.
    pub path: Option<usize>,
}

pub struct Deriver<'a> {
    pub definitions: Vec<Option<&'a Definition>>,
}

impl Deriver<'_> {
    fn definition(&self, predicate: PredicateId) -> &Definition {
        self.definitions[predicate.index()].expect("callees of a usable predicate are usable")
    }

    fn component(&self, predicate: PredicateId) -> Option<usize> {
        Some(self.definitions[predicate.index()]?.recursion?.component)
    }

    fn is_linear(&self, predicate: PredicateId) -> bool {
        self.definition(predicate).recursion.is_some_and(|recursion| recursion.linear)
    }

    fn siblings(&self, predicate: PredicateId) -> Vec<PredicateId> {
        let all = (0..self.definitions.len()).map(PredicateId::new);
        all.filter(|&other| self.component(other) == self.component(predicate)).collect()
    }

    /// The symbols that label hyperedges.
    pub fn symbols(&self) -> Vec<Symbol> {
        let mut symbols = Vec::new();
        for predicate in (0..self.definitions.len()).map(PredicateId::new) {
            if self.component(predicate).is_some() {
                symbols.extend((!self.is_linear(predicate)).then_some(Symbol::Whole(predicate)));
                symbols.extend(
                    self.siblings(predicate)
                        .into_iter()
                        .map(|hole| Symbol::Segment(predicate, hole)),
                );
            }
        }
        symbols
    }

    fn declare(&self, clause: &mut Clause, predicate: PredicateId) -> Vec<Arg> {
        clause.variables(self.definition(predicate).sorts.iter().copied())
    }

    /// The cases of `base` joined with a call that may be empty, and whether it is not.
    pub fn cases(&self, base: &Clause, symbol: Symbol, args: &[Arg]) -> Vec<(Clause, bool)> {
        let mut cases = Vec::new();
        let mut case = |filled: bool, build: &dyn Fn(&mut Clause)| {
            let mut clause = base.clone();
            build(&mut clause);
            cases.push((clause, filled));
        };
        let ends = |predicate| {
            self.definition(predicate).clauses.iter().filter(|clause| clause.is_empty())
        };
        match symbol {
            Symbol::Whole(predicate) => {
                ends(predicate).for_each(|end| case(false, &|clause| clause.include(end, args)))
            }
            Symbol::Segment(from, to) if from == to => {
                let (start, hole) = args.split_at(args.len() / 2);
                case(false, &|clause| clause.equate(start, hole));
            }
            Symbol::Segment(..) => {}
        }
        match symbol {
            Symbol::Whole(predicate) if self.is_linear(predicate) => {
                for last in self.siblings(predicate) {
                    for end in ends(last) {
                        case(true, &|clause| {
                            let hole = self.declare(clause, last);
                            clause
                                .calls
                                .push((Symbol::Segment(predicate, last), [args, &hole].concat()));
                            clause.include(end, &hole);
                        });
                    }
                }
            }
            _ => case(true, &|clause| clause.calls.push((symbol, args.to_vec()))),
        }
        cases
    }

    /// The cases of a clause by which of its calls are empty.
    pub fn strict(&self, clause: &Clause) -> Vec<(Clause, u32)> {
        let mut cases = vec![(Clause { calls: Vec::new(), ..clause.clone() }, 0)];
        for (index, (symbol, args)) in clause.calls.iter().enumerate() {
            let extend = |(base, filled): &(Clause, u32)| {
                let filled = *filled;
                let cases = self.cases(base, *symbol, args).into_iter();
                cases.map(move |(case, is_filled)| (case, filled | u32::from(is_filled) << index))
            };
            cases = cases.iter().flat_map(extend).collect();
        }
        cases
    }

    /// The rules that unfold a symbol at its root.
    pub fn forward(&self, head: Symbol) -> Vec<Draft> {
        let predicate = head.predicate();
        let mut drafts = Vec::new();
        for (index, source) in self
            .definition(predicate)
            .clauses
            .iter()
            .enumerate()
            .filter(|(_, clause)| !clause.is_empty())
        {
            let mut draft =
                |clause: Clause, filled: u32, direction: Option<usize>, path: Option<usize>| {
                    let position =
                        |cell| Position { predicate, clause: index, cell, filled, direction };
                    let positions = (0..clause.cells.len()).map(position).collect();
                    drafts.push(Draft { head, clause, positions, prefix: 0, path });
                };
            let Symbol::Segment(_, hole) = head else {
                self.strict(source)
                    .into_iter()
                    .for_each(|(clause, filled)| draft(clause, filled, None, None));
                continue;
            };
            for (direction, (symbol, args)) in source.calls.iter().enumerate() {
                if self.component(symbol.predicate()) != self.component(predicate) {
                    continue;
                }
                let mut sides = source.clone();
                sides.calls.remove(direction);
                let hole_args = self.declare(&mut sides, hole);
                sides.head.extend(&hole_args);
                for (sides, filled) in self.strict(&sides) {
                    let below = (1 << direction) - 1;
                    let filled = filled & below | 1 << direction | (filled & !below) << 1;
                    let rest = Symbol::Segment(symbol.predicate(), hole);
                    for (clause, goes_on) in
                        self.cases(&sides, rest, &[&args[..], &hole_args].concat())
                    {
                        draft(
                            clause,
                            filled,
                            Some(direction),
                            goes_on.then_some(sides.calls.len()),
                        );
                    }
                }
            }
        }
        drafts
    }

    /// For each predicate at which a segment from the root can end: the head with that segment,
    /// the symbol of what remains, and its arguments.
    fn cuts(&self, head: Symbol) -> Vec<(Clause, Symbol, Vec<Arg>)> {
        let cut = |middle: PredicateId| {
            let mut clause = Clause::default();
            let start = self.declare(&mut clause, head.predicate());
            let at = self.declare(&mut clause, middle);
            let (rest, hole) = match head {
                Symbol::Whole(_) => (Symbol::Whole(middle), Vec::new()),
                Symbol::Segment(_, hole) => {
                    (Symbol::Segment(middle, hole), self.declare(&mut clause, hole))
                }
            };
            clause.head = [&start[..], &hole].concat();
            clause
                .calls
                .push((Symbol::Segment(head.predicate(), middle), [start, at.clone()].concat()));
            (clause, rest, [at, hole].concat())
        };
        self.siblings(head.predicate()).into_iter().map(cut).collect()
    }

    /// The rules that join a segment with what fills its hole.
    pub fn joins(&self, head: Symbol) -> Vec<Draft> {
        let join = |(mut clause, rest, args): (Clause, Symbol, Vec<Arg>)| {
            clause.calls.push((rest, args));
            let path = matches!(rest, Symbol::Segment(..)).then_some(1);
            Draft { head, clause, positions: Vec::new(), prefix: 1, path }
        };
        self.cuts(head).into_iter().map(join).chain(self.extension(head)).collect()
    }

    /// The predicate of the nested segment that alone leads on to the next step of this clause.
    fn bridge(&self, predicate: PredicateId, clause: &Clause) -> Option<PredicateId> {
        let root = self.definition(predicate).recursion?.root;
        let next = clause.calls.iter().find(|call| call.0 == Symbol::Whole(predicate))?.1[root];
        let fields = clause.cells.iter().flat_map(|cell| &cell.fields).map(|field| field.1);
        let args = clause.calls.iter().flat_map(|call| &call.1).chain(&clause.head).copied();
        let uses = fields
            .chain(args)
            .chain(clause.pure.iter().flat_map(|&(a, _, b)| [a, b]))
            .filter(|&arg| arg == next);
        let leads = |(symbol, args): &(Symbol, Vec<Arg>)| match (*symbol, &args[..]) {
            (Symbol::Segment(from, to), &[_, hole])
                if from == to && hole == next && !self.is_linear(from) =>
            {
                Some(from)
            }
            _ => None,
        };
        clause.calls.iter().find_map(leads).filter(|_| uses.count() == 2)
    }

    /// If every step of a chain ends in a nested segment, the last one takes in what follows it.
    fn extension(&self, head: Symbol) -> Option<Draft> {
        let predicate = head.predicate();
        (self.is_linear(predicate) && self.siblings(predicate) == [predicate]).then_some(())?;
        let steps = self.definition(predicate).clauses.iter().filter(|clause| !clause.is_empty());
        let bridge = steps
            .map(|clause| self.bridge(predicate, clause))
            .reduce(|a, b| a.filter(|_| a == b))??;
        let mut clause = Clause::default();
        let (start, mut hole) =
            (self.declare(&mut clause, predicate), self.declare(&mut clause, predicate));
        let (root, end) =
            (self.definition(predicate).recursion?.root, self.declare(&mut clause, bridge)[0]);
        clause.calls.push((head, [&start[..], &hole].concat()));
        clause.calls.push((
            Symbol::Segment(bridge, bridge),
            vec![std::mem::replace(&mut hole[root], end), end],
        ));
        clause.head = [start, hole].concat();
        Some(Draft { head, clause, positions: Vec::new(), prefix: 1, path: None })
    }

    /// The rules that unfold a symbol at a cell below its root.
    pub fn middle(&self, head: Symbol) -> Vec<Draft> {
        let mut drafts = Vec::new();
        for (prefix, rest, args) in self.cuts(head) {
            for step in self.forward(rest) {
                let mut clause = prefix.clone();
                clause.include(&step.clause, &args);
                drafts.push(Draft {
                    head,
                    clause,
                    positions: step.positions,
                    prefix: 1,
                    path: step.path.map(|call| call + 1),
                });
            }
        }
        drafts
    }
}
