//! `heapwright grammar`: checks, refines, samples and compares shapes.

use std::path::PathBuf;
use std::time::Duration;

use indexmap::IndexSet;

use super::{Ending, exit_status, inputs, output};
use crate::automata::budget::{Budget, GaveUp};
use crate::automata::entailment::Entailment;
use crate::automata::inclusion::includes;
use crate::automata::lint::{self, Severity};
use crate::automata::property::Property;
use crate::automata::segments::without_holes;
use crate::check::outcome::Verdict;
use crate::solve;
use crate::spec::grammar::{DefinitionId, Kind};
use crate::spec::sid::PredicateId;
use crate::spec::{Diagnostic, Library};

const ROOT: PredicateId = PredicateId(0);

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    tool: Tool,
    /// A file with your own shapes; repeats
    #[arg(long, value_name = "FILE", global = true)]
    grammar: Vec<PathBuf>,
    /// The time for the whole command
    #[arg(long, value_name = "SECONDS", global = true, value_parser = inputs::seconds, default_value = "60")]
    timeout: Duration,
}

#[derive(clap::Subcommand)]
enum Tool {
    /// Find dead rules, dangling pointers, garbage, cycles and folds that disagree
    Check {
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
    },
    /// Print the rules for just those heaps of a shape that have a property
    Refine {
        /// A name, or NAME/N for the shape with N parameters
        shape: String,
        /// Such as ACYC, GF, EVEN or 'REACH[x,y] & ~CYC'
        #[arg(long, value_name = "P")]
        property: String,
    },
    /// Show the smallest heaps of a shape
    Sample {
        /// A name, or NAME/N for the shape with N parameters
        shape: String,
        /// Show only heaps with this property
        #[arg(long, value_name = "P", default_value = "SAT")]
        property: String,
        #[arg(long, value_name = "N", default_value = "5", value_parser = clap::value_parser!(u16).range(1..=1000))]
        count: u16,
        /// Draw them for Graphviz
        #[arg(long)]
        dot: bool,
    },
    /// Decide whether every heap of INNER is a heap of OUTER
    Includes { outer: String, inner: String },
}

/// Reads the user's shapes for another subcommand, and warns of the mistakes that are cheap to find.
pub fn load(files: &[PathBuf]) -> Result<Library, Diagnostic> {
    let library = Library::read(files)?;
    lint::on_load(&library).iter().for_each(|warning| output::note(&format!("warning: {warning}")));
    Ok(library)
}

/// How a tool can stop without an answer.
enum Stop {
    BadInput(Diagnostic),
    Unknown(GaveUp),
}

impl From<Diagnostic> for Stop {
    fn from(error: Diagnostic) -> Self {
        Stop::BadInput(error)
    }
}

impl From<GaveUp> for Stop {
    fn from(reason: GaveUp) -> Self {
        Stop::Unknown(reason)
    }
}

pub fn run(args: Args) -> Ending {
    let budget = &Budget::time(args.timeout);
    let verdict = match &args.tool {
        Tool::Check { files } => {
            check(&Library::read(&[&args.grammar[..], files].concat())?, budget)
        }
        Tool::Refine { shape, property } => refine(&load(&args.grammar)?, shape, property, budget),
        Tool::Sample { shape, property, count, dot } => {
            sample(&load(&args.grammar)?, (shape, property), usize::from(*count), *dot, budget)
        }
        Tool::Includes { outer, inner } => compare(&load(&args.grammar)?, outer, inner, budget),
    };
    match verdict {
        Ok(verdict) => Ok(exit_status(verdict)),
        Err(Stop::BadInput(error)) => Err(error),
        Err(Stop::Unknown(reason)) => {
            output::note(&format!("unknown: {reason}"));
            Ok(exit_status(Verdict::Unknown))
        }
    }
}

/// Private shapes can be named too. The user's win over the built-in ones, and then the one with
/// `arity` parameters, or else with the fewest.
fn find(
    library: &Library,
    written: &str,
    arity: Option<usize>,
) -> Result<DefinitionId, Diagnostic> {
    let split = written.split_once('/').and_then(|(name, n)| Some((name, n.parse().ok()?)));
    let (name, exact) = split.map_or((written, None), |(name, n)| (name, Some(n)));
    let named = library.definitions().filter(|(_, shape)| shape.name == name);
    let named = named.map(|(id, shape)| (id, shape.parameters.len()));
    let fitting = named.filter(|&(_, count)| exact.is_none_or(|exact: usize| exact == count));
    match fitting.min_by_key(|&(id, count)| (library.is_built_in(id), Some(count) != arity, count))
    {
        Some((id, _)) => Ok(id),
        None => library.find(name, exact.unwrap_or_default()),
    }
}

fn check(library: &Library, budget: &Budget) -> Result<Verdict, Stop> {
    let shapes = lint::own_shapes(library);
    let findings = lint::thoroughly(library, &shapes, budget)?;
    let count = |severity| findings.iter().filter(|finding| finding.severity == severity).count();
    let (warnings, unknown) = (count(Severity::Warning), count(Severity::Unknown));
    let mut text: String = findings.iter().map(|finding| format!("{finding}\n\n")).collect();
    let notes = count(Severity::Note);
    text += &format!(
        "shapes: {}, warnings: {warnings}, notes: {notes}, unknown: {unknown}\n",
        shapes.len()
    );
    output::print(&text)?;
    Ok(match (warnings, unknown) {
        (0, 0) => Verdict::Proved,
        (0, _) => Verdict::Unknown,
        _ => Verdict::Violated,
    })
}

type Names = crate::spec::sid::Sid<String, String>;

fn restricted(library: &Library, shape: &str, property: &str) -> Result<(Names, Property), Stop> {
    let sid = without_holes(&library.untyped(&[find(library, shape, None)?])?)?;
    let property = solve::property::parse(property, &sid.predicates[ROOT.index()].parameters)?;
    Ok((sid, property.and_satisfiable()))
}

fn nothing_found(sid: &Names, property: &str) -> Result<Verdict, Stop> {
    output::note(&format!("no heap of {} has the property {property}", lint::head(sid, ROOT)));
    Ok(Verdict::Violated)
}

fn refine(library: &Library, shape: &str, written: &str, budget: &Budget) -> Result<Verdict, Stop> {
    let (sid, property) = restricted(library, shape, written)?;
    let refinement = property.refinement(&sid, ROOT, budget)?;
    output::print(&refinement.to_sid(&sid).to_string())?;
    if refinement.is_empty() { nothing_found(&sid, written) } else { Ok(Verdict::Proved) }
}

fn sample(
    library: &Library,
    (shape, written): (&str, &str),
    count: usize,
    dot: bool,
    budget: &Budget,
) -> Result<Verdict, Stop> {
    let (sid, property) = restricted(library, shape, written)?;
    let refinement = property.refinement(&sid, ROOT, budget)?;
    let (mut members, mut shown) = (refinement.members(&sid), IndexSet::new());
    while shown.len() < count
        && let Some(heap) = members.next(budget)?
    {
        // One heap may have several derivations.
        if shown.insert(heap.to_string()) {
            let title = format!("{} {}", lint::head(&sid, ROOT), shown.len());
            let text =
                if dot { heap.to_dot(&title) } else { format!("{title}:\n{}\n", heap.indented()) };
            output::print(&text)?;
        }
    }
    if shown.is_empty() { nothing_found(&sid, written) } else { Ok(Verdict::Proved) }
}

fn compare(library: &Library, outer: &str, inner: &str, budget: &Budget) -> Result<Verdict, Stop> {
    let arity = |id: DefinitionId| Some(library[id].parameters.len());
    let first_guess = find(library, inner, None)?;
    let outer = find(library, outer, arity(first_guess))?;
    let inner = find(library, inner, arity(outer))?;
    let sid = library.untyped(&[outer, inner])?;
    let [outer_head, inner_head] = [0, 1].map(|side| lint::head(&sid, PredicateId(side)));
    let kinds = |id: DefinitionId| library[id].parameters.iter().map(|&(_, kind)| kind);
    if !kinds(outer).eq(kinds(inner)) {
        let error =
            Diagnostic::new(format!("{outer_head} and {inner_head} differ in their parameters"));
        return Err(error
            .help("define a shape that calls one of them with the other's parameters")
            .into());
    }
    let roles =
        [outer, inner].into_iter().flat_map(|id| &library[id].roles).map(|it| (&it.name, it.kind));
    let named = roles.chain(library[inner].parameters.iter().map(|(name, kind)| (name, *kind)));
    let booleans: Vec<_> = named.filter(|it| it.1 == Kind::Bool).map(|it| it.0.as_str()).collect();
    let answer = match outer == inner {
        true => Ok(Entailment::Holds),
        false => includes(&sid, ROOT, PredicateId(1), &booleans, budget),
    };
    let (verdict, text) = match answer {
        Ok(Entailment::Holds) => {
            (Verdict::Proved, format!("true: every heap of {inner_head} is one of {outer_head}"))
        }
        Ok(Entailment::Fails(heap)) => (
            Verdict::Violated,
            format!(
                "false: this heap of {inner_head} is not one of {outer_head}\n{}",
                heap.indented()
            ),
        ),
        Err(reason) => (Verdict::Unknown, format!("unknown: {reason}")),
    };
    output::print(&(text + "\n"))?;
    Ok(verdict)
}
