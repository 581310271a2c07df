//! Model checking of real heaps: which live instances in a JVM heap dump break an invariant.
//!
//! Nothing here recurses on the heap. An instance is reported as intact or broken only if that is
//! certain; rules that cannot be matched in linear time make it undecided.

mod bindings;
mod declarations;
mod evaluate;
mod hprof;
mod matching;
mod modes;
mod schema;
mod snapshot;
mod terms;
mod walks;

use std::path::Path;

use self::declarations::Declarations;
use self::evaluate::{Evaluator, Rules};
use self::schema::Schema;
use self::snapshot::{DumpClassId, Snapshot, Value};
use self::terms::Terms;
use crate::automata::budget::Budget;
use crate::automata::segments::{used_by, without_holes};
use crate::classpath::Program;
use crate::spec::formula::Formula;
use crate::spec::grammar::Shapes;
use crate::spec::sid::PredicateId;
use crate::spec::{Context, Diagnostic, Library, Text};

/// How many types are tried for the fields that are null everywhere.
const MAX_GUESSES: usize = 16;

pub struct Request<'a> {
    pub dump: &'a Path,
    pub class: &'a str,
    pub invariants: &'a [Text],
    pub library: &'a Library,
    /// How many broken and how many undecided instances of each invariant are described.
    pub limit: usize,
}

/// What was found for one invariant.
#[derive(Default)]
pub struct Audit {
    pub instances: usize,
    pub broken: usize,
    pub undecided: usize,
    pub suspects: Vec<Suspect>,
}

pub struct Suspect {
    pub instance: String,
    pub is_broken: bool,
    pub reason: String,
    /// The object at fault, and the way to it from the instance.
    pub place: Option<String>,
}

/// One audit for each invariant. The budget starts once the dump has been read.
pub fn check(request: &Request, budget: impl Fn() -> Budget) -> Result<Vec<Audit>, Diagnostic> {
    let snapshot = Snapshot::read(request.dump)?;
    let class = find_class(&snapshot, request.class)?;
    let declarations = Declarations::new(&snapshot);
    let typed = |invariant| {
        let attempt =
            |guess| Typed::new(&declarations, &snapshot, class, guess, request, invariant);
        attempt(None).or_else(|error| {
            let guesses = declarations.likely_types(class).into_iter().take(MAX_GUESSES);
            guesses.filter_map(|guess| attempt(Some(guess)).ok()).next().ok_or(error)
        })
    };
    let all: Vec<_> = request.invariants.iter().map(typed).collect::<Result<_, _>>()?;
    let live = snapshot.live();
    Ok(all
        .iter()
        .map(|typed| typed.audit(&snapshot, &live, class, request.limit, &budget()))
        .collect())
}

/// By its full name or by the end of it, with `.` or `$` before a nested class.
fn find_class(snapshot: &Snapshot, written: &str) -> Result<DumpClassId, Diagnostic> {
    let dotted = |name: &str| name.replace(['/', '$'], ".");
    let wanted = dotted(written);
    let mut names: Vec<_> = snapshot.classes.iter().map(|it| dotted(&it.name)).zip(0..).collect();
    names.sort_unstable();
    names.dedup_by(|a, b| a.0 == b.0);
    let suffix = format!(".{wanted}");
    let mut found: Vec<_> = names.iter().filter(|(name, _)| *name == wanted).collect();
    if found.is_empty() {
        found.extend(names.iter().filter(|(name, _)| name.ends_with(&suffix)));
    }
    match found[..] {
        [(_, number)] => Ok(DumpClassId(*number)),
        [] => Err(Diagnostic::new(format!("the dump has no class `{written}`"))
            .help("a dump holds only the classes that the JVM had loaded")
            .suggest(written, names.iter().filter_map(|(name, _)| name.rsplit('.').next()))),
        _ => {
            let names: Vec<_> = found.iter().map(|(name, _)| name.as_str()).collect();
            Err(Diagnostic::new(format!("the dump has several classes called `{written}`"))
                .help(format!("write one of {}", names.join(", "))))
        }
    }
}

struct Typed {
    program: Program,
    formula: Formula,
    rules: Rules,
}

impl Typed {
    fn new(
        declarations: &Declarations,
        snapshot: &Snapshot,
        class: DumpClassId,
        guess: Option<DumpClassId>,
        request: &Request,
        invariant: &Text,
    ) -> Result<Self, Diagnostic> {
        let program = declarations.program(guess.map(|guess| (class, guess)));
        let context = Context::Invariant(program.class_id(&snapshot.class(class).name));
        let mut shapes = Shapes::default();
        let formula = shapes.formula(&program, request.library, context, invariant)?;
        let sid =
            without_holes(shapes.sid()).map_err(|reason| invariant.error(reason.to_string()))?;
        let lasso = request.library.built_in("lasso", 1);
        let lassos = (0..shapes.sid().predicates.len()).map(PredicateId::new).filter_map(|id| {
            shapes.origin(id).filter(|origin| Some(origin.definition) == lasso)?;
            let rules =
                used_by(&sid, [id]).into_iter().flat_map(|id| &sid.predicates[id.index()].rules);
            let mut links = rules.flat_map(|rule| &rule.cells).flat_map(|cell| &cell.fields);
            let (next, _) = *links.next()?;
            links.all(|&(other, _)| other == next).then_some((id, next))
        });
        let rules = Rules { lassos: lassos.collect(), computed: modes::computed(&sid), sid };
        Ok(Self { program, formula, rules })
    }

    fn audit(
        &self,
        snapshot: &Snapshot,
        live: &[bool],
        class: DumpClassId,
        limit: usize,
        budget: &Budget,
    ) -> Audit {
        let schema = &Schema::new(snapshot, &self.program);
        let class = self.program.class_id(&snapshot.class(class).name);
        let mut audit = Audit::default();
        for this in snapshot.objects().filter(|&it| live[it.index()] && schema.is_a(it, class)) {
            audit.instances += 1;
            let terms = Terms::new(schema, this);
            let truth =
                Evaluator { schema, rules: &self.rules, terms, budget }.truth(&self.formula);
            let (is_broken, reason, at) = match truth {
                Ok(Ok(_)) => continue,
                Ok(Err(breach)) => (true, breach.reason, breach.at),
                Err(reason) => (false, reason.to_string(), None),
            };
            let count = if is_broken { &mut audit.broken } else { &mut audit.undecided };
            *count += 1;
            if *count <= limit {
                let show = |object| snapshot.describe(Value::Object(object));
                let place = at.map(|at| match snapshot.path(this, at) {
                    Some(path) => format!("{}, which is {path}", show(at)),
                    None => show(at),
                });
                audit.suspects.push(Suspect { instance: show(this), is_broken, reason, place });
            }
        }
        audit
    }
}
