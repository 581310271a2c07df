//! Matches rules against a real heap, with a table of calls and an explicit stack.
//!
//! Each call is worked out once, without regard to the other calls' cells; a walk over the finished
//! derivation then checks that no cell is used twice. Time and memory are linear in the cells as
//! long as fields determine the variables, and the matcher gives up where they would not be.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use super::bindings::{Bindings, Term};
use super::schema::Schema;
use super::snapshot::{ObjectId, Value};
use crate::automata::budget::{Budget, Decided, GaveUp};
use crate::automata::system::sort_of;
use crate::classpath::FieldId;
use crate::ir::Relation;
use crate::spec::sid::{Arg, PredicateId, Rule, Sid, Sort};

/// How many calls and derivations there may be for each object of the dump.
const PER_OBJECT: usize = 8;
const SPARE: usize = 500_000;
const AMBIGUOUS: GaveUp = GaveUp::Because("the rules match this heap in too many ways");

pub type Cells = FxHashSet<ObjectId>;
type Key = (PredicateId, Box<[Option<Value>]>);

#[derive(Clone, Debug)]
pub enum Fault {
    Field { object: ObjectId, field: FieldId, found: Value, wanted: Option<Value> },
    Cycle(ObjectId),
    Shared(ObjectId),
    NoRule(Key),
}

pub enum Match {
    Found { cells: Cells, is_unique: bool },
    Broken(Fault),
}

/// The fault of the attempt that came furthest.
#[derive(Clone)]
struct Blame {
    progress: usize,
    fault: Fault,
}

#[derive(Default)]
struct Entry {
    derivations: SmallVec<[u32; 2]>,
    blame: Option<Box<Blame>>,
    is_open: bool,
    /// A call below it came back to it, and was treated as having no derivation.
    was_cut: bool,
}

struct Derivation {
    outcome: Bindings,
    parts: Parts,
    has_rival: bool,
}

#[derive(Clone, Default, PartialEq)]
struct Parts {
    cells: SmallVec<[ObjectId; 2]>,
    calls: SmallVec<[u32; 2]>,
}

/// A rule that is partly matched, or the end of a call's attempts.
enum Task<'a> {
    Attempt(Attempt<'a>),
    Close(usize),
}

struct Attempt<'a> {
    entry: usize,
    rule: &'a Rule,
    bindings: Bindings,
    /// Bits for the cells, and from bit 32 on for the calls.
    matched: u64,
    parts: Parts,
}

pub struct Matcher<'a> {
    schema: &'a Schema<'a>,
    sid: &'a Sid,
    computed: &'a [Vec<bool>],
    budget: &'a Budget,
    table: IndexMap<Key, Entry, FxBuildHasher>,
    derivations: Vec<Derivation>,
    tasks: Vec<Task<'a>>,
    /// Why some derivation may have been missed.
    doubt: Option<GaveUp>,
}

impl<'a> Matcher<'a> {
    /// `sid` has no holes, and `computed` are its modes.
    pub fn new(
        schema: &'a Schema,
        sid: &'a Sid,
        computed: &'a [Vec<bool>],
        budget: &'a Budget,
    ) -> Self {
        let (table, derivations, tasks) = Default::default();
        Self { schema, sid, computed, budget, table, derivations, tasks, doubt: None }
    }

    pub fn run(mut self, predicate: PredicateId, args: &[Value]) -> Decided<Match> {
        self.open((predicate, args.iter().copied().map(Some).collect()))?;
        let limit = SPARE + PER_OBJECT * self.schema.snapshot.objects().len();
        while let Some(task) = self.tasks.pop() {
            self.budget.tick()?;
            match task {
                Task::Attempt(attempt) => self.advance(attempt)?,
                Task::Close(entry) => self.close(entry),
            }
            if self.table.len().max(self.derivations.len()).max(self.tasks.len()) > limit {
                return Err(AMBIGUOUS);
            }
        }
        let mut fault = self.table[0].blame.as_ref().map(|blame| blame.fault.clone());
        for &root in &self.table[0].derivations {
            if !self.derivations[root as usize].outcome.is_satisfiable(self.budget)? {
                continue;
            }
            let (cells, has_rival) = self.cells(root)?;
            let is_unique =
                !has_rival && self.doubt.is_none() && self.table[0].derivations.len() == 1;
            match cells {
                Ok(cells) => return Ok(Match::Found { cells, is_unique }),
                Err(_) if has_rival => self.doubt = Some(AMBIGUOUS),
                Err(shared) => fault = Some(Fault::Shared(shared)),
            }
        }
        self.doubt.map_or_else(|| Ok(Match::Broken(fault.unwrap_or_else(|| self.no_rule(0)))), Err)
    }

    /// The cells of a derivation, or one that it uses twice; and whether there may be another.
    fn cells(&self, root: u32) -> Decided<(Result<Cells, ObjectId>, bool)> {
        let (mut cells, mut pending, mut has_rival) = (Cells::default(), vec![root], false);
        while let Some(number) = pending.pop() {
            self.budget.tick()?;
            let derivation = &self.derivations[number as usize];
            has_rival |= derivation.has_rival;
            if let Some(&twice) = derivation.parts.cells.iter().find(|&&cell| !cells.insert(cell)) {
                return Ok((Err(twice), has_rival));
            }
            pending.extend(&derivation.parts.calls);
        }
        Ok((Ok(cells), has_rival))
    }

    fn open(&mut self, key: Key) -> Decided<()> {
        let (entry, predicate) = (self.table.len(), &self.sid.predicates[key.0.index()]);
        self.tasks.push(Task::Close(entry));
        'rules: for rule in predicate.rules.iter().rev() {
            if rule.cells.len().max(rule.calls.len()) > 32 {
                return Err(GaveUp::Because("a rule has more than 32 cells or calls"));
            }
            let mut bindings = Bindings::new(&key.1, rule.existentials.len());
            for &(a, relation, b) in &rule.pure {
                let sort = sort_of(&predicate.parameters, rule, a);
                if !bindings.assume(bindings.get(a)?, relation, bindings.get(b)?, sort)? {
                    continue 'rules;
                }
            }
            let parts = Parts::default();
            self.tasks.push(Task::Attempt(Attempt { entry, rule, bindings, matched: 0, parts }));
        }
        self.table.insert(key, Entry { is_open: true, ..Entry::default() });
        Ok(())
    }

    fn close(&mut self, entry: usize) {
        let entry = &mut self.table[entry];
        entry.is_open = false;
        if !entry.derivations.is_empty() {
            entry.blame = None;
            if entry.was_cut {
                self.doubt =
                    Some(GaveUp::Because("a rule comes back to a call that it started from"));
            }
        }
    }

    fn no_rule(&self, entry: usize) -> Fault {
        Fault::NoRule(self.table.get_index(entry).expect("entries are never removed").0.clone())
    }

    fn fail(&mut self, attempt: &Attempt, further: usize, fault: Fault) {
        let progress = attempt.matched.count_ones() as usize + further;
        let blame = &mut self.table[attempt.entry].blame;
        if blame.as_ref().is_none_or(|known| known.progress < progress) {
            *blame = Some(Box::new(Blame { progress, fault }));
        }
    }

    fn advance(&mut self, mut attempt: Attempt<'a>) -> Decided<()> {
        let rule = attempt.rule;
        let is_known =
            |attempt: &Attempt, arg| matches!(attempt.bindings.get(arg), Ok(Term::Known(_)));
        let is_ready = |attempt: &Attempt, n: usize| {
            attempt.matched >> n & 1 == 0 && is_known(attempt, Arg::Var(rule.cells[n].at, 0))
        };
        while let Some(number) = (0..rule.cells.len()).find(|&n| is_ready(&attempt, n)) {
            if let Some(fault) = self.match_cell(&mut attempt, number)? {
                self.fail(&attempt, 0, fault);
                return Ok(());
            }
        }
        let calls = (0..rule.calls.len()).filter(|n| attempt.matched >> (32 + n) & 1 == 0);
        let is_rooted =
            |&n: &usize| rule.calls[n].args.first().is_none_or(|&a| is_known(&attempt, a));
        match calls.clone().find(is_rooted).or(calls.min()) {
            Some(number) => self.match_call(attempt, number),
            None if attempt.parts.cells.len() < rule.cells.len() => {
                self.doubt = Some(GaveUp::Because("a rule has a cell that no field leads to"));
                Ok(())
            }
            None => self.finish(attempt),
        }
    }

    fn match_cell(&self, attempt: &mut Attempt, number: usize) -> Decided<Option<Fault>> {
        let cell = &attempt.rule.cells[number];
        let at = attempt.bindings.get(Arg::Var(cell.at, 0))?.known().and_then(Value::object);
        let Some(object) = at.filter(|&object| self.schema.is_a(object, cell.class)) else {
            return Ok(Some(self.no_rule(attempt.entry)));
        };
        for &(field, arg) in &cell.fields {
            let Some(found) = self.schema.field(object, field) else {
                return Ok(Some(self.no_rule(attempt.entry)));
            };
            let wanted = attempt.bindings.get(arg)?;
            if !attempt.bindings.assume(wanted, Relation::Eq, Term::Known(found), Sort::Ref)? {
                return Ok(Some(Fault::Field { object, field, found, wanted: wanted.known() }));
            }
        }
        attempt.matched |= 1 << number;
        attempt.parts.cells.push(object);
        Ok(None)
    }

    fn match_call(&mut self, attempt: Attempt<'a>, number: usize) -> Decided<()> {
        let call = &attempt.rule.calls[number];
        let args = call.args.iter().zip(&self.computed[call.predicate.index()]);
        let args =
            args.map(|(&arg, &skip)| Ok(attempt.bindings.get(arg)?.known().filter(|_| !skip)));
        let key: Key = (call.predicate, args.collect::<Decided<_>>()?);
        let Some((index, _, callee)) = self.table.get_full_mut(&key) else {
            self.tasks.push(Task::Attempt(attempt));
            return self.open(key);
        };
        if callee.is_open {
            callee.was_cut = true;
            let object = key.1.iter().find_map(|arg| arg.and_then(Value::object));
            self.fail(&attempt, 1, object.map_or(Fault::NoRule(key), Fault::Cycle));
            return Ok(());
        }
        if callee.derivations.is_empty() {
            let blame = callee.blame.as_deref().cloned();
            let blame = blame.unwrap_or_else(|| Blame { progress: 0, fault: self.no_rule(index) });
            self.fail(&attempt, 1 + blame.progress, blame.fault);
            return Ok(());
        }
        let before = self.tasks.len();
        for &derivation in &self.table[index].derivations {
            self.budget.tick()?;
            let outcome = &self.derivations[derivation as usize].outcome;
            if let Some(bindings) = attempt.bindings.after_call(&call.args, outcome)? {
                let (matched, mut parts) =
                    (attempt.matched | 1 << (32 + number), attempt.parts.clone());
                parts.calls.push(derivation);
                self.tasks.push(Task::Attempt(Attempt { bindings, matched, parts, ..attempt }));
            }
        }
        if self.tasks.len() == before {
            self.fail(&attempt, 1, self.no_rule(attempt.entry));
        }
        Ok(())
    }

    fn finish(&mut self, attempt: Attempt) -> Decided<()> {
        let ((_, args), entry) =
            self.table.get_index_mut(attempt.entry).expect("its entry is open");
        let outcome = attempt.bindings.outcome(args.len());
        if entry.derivations.len() > 1000 {
            return Err(AMBIGUOUS);
        }
        let same =
            entry.derivations.iter().find(|&&d| self.derivations[d as usize].outcome == outcome);
        match same {
            Some(&known) => {
                let known = &mut self.derivations[known as usize];
                known.has_rival |= known.parts != attempt.parts;
            }
            None => {
                entry.derivations.push(self.derivations.len() as u32);
                self.derivations.push(Derivation {
                    outcome,
                    parts: attempt.parts,
                    has_rival: false,
                });
            }
        }
        Ok(())
    }
}
