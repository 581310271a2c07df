//! `heapwright heap`: checks invariants on the live objects of a JVM heap dump.

use std::path::PathBuf;
use std::time::Duration;

use super::{Ending, exit_status, grammar, inputs, output};
use crate::automata::budget::Budget;
use crate::check::outcome::Verdict;
use crate::dump::{self, Audit, Request};
use crate::spec::Text;

#[derive(clap::Args)]
pub struct Args {
    /// A heap dump, as written by `jcmd PID GC.heap_dump FILE`
    #[arg(value_name = "DUMP.hprof")]
    dump: PathBuf,
    /// Check the live instances of this class and of its subclasses
    #[arg(long, value_name = "C")]
    class: String,
    /// A formula over the fields of an instance; repeats
    #[arg(long, value_name = "F", required = true, allow_hyphen_values = true)]
    invariant: Vec<String>,
    /// A file with your own shapes; repeats
    #[arg(long, value_name = "FILE")]
    grammar: Vec<PathBuf>,
    /// How many broken instances to describe for each invariant
    #[arg(long, value_name = "N", default_value = "10")]
    limit: usize,
    /// The time for each invariant, once the dump is read
    #[arg(long, value_name = "SECONDS", value_parser = inputs::seconds, default_value = "600")]
    timeout: Duration,
}

pub fn run(args: Args) -> Ending {
    let library = &grammar::load(&args.grammar)?;
    let invariants: Vec<_> =
        args.invariant.iter().map(|it| Text::flag("--invariant", it)).collect();
    let Args { dump, class, limit, .. } = &args;
    let request = Request { dump, class, invariants: &invariants, library, limit: *limit };
    let audits = dump::check(&request, || Budget::time(args.timeout))?;
    for (invariant, audit) in args.invariant.iter().zip(&audits) {
        output::print(&describe(invariant, class, audit))?;
    }
    Ok(exit_status(if audits.iter().any(|audit| audit.broken > 0) {
        Verdict::Violated
    } else if audits.iter().any(|audit| audit.undecided > 0 || audit.instances == 0) {
        Verdict::Unknown
    } else {
        Verdict::Proved
    }))
}

fn describe(invariant: &str, class: &str, audit: &Audit) -> String {
    let Audit { instances, broken, undecided, suspects } = audit;
    let all =
        format!("{instances} live instance{} of {class}", if *instances == 1 { "" } else { "s" });
    let mut lines = vec![match (instances, broken, undecided) {
        (0, ..) => format!("unknown   {invariant}: the dump has no live instance of {class}"),
        (_, 0, 0) => format!("holds     {invariant}: on {all}"),
        (_, 0, _) => format!("unknown   {invariant}: on {undecided} of {all}"),
        (_, _, 0) => format!("violated  {invariant}: by {broken} of {all}"),
        _ => format!("violated  {invariant}: by {broken} of {all}, and unknown on {undecided}"),
    }];
    for suspect in suspects {
        let doubt = if suspect.is_broken { "" } else { "unknown: " };
        lines.push(format!("  {}: {doubt}{}", suspect.instance, suspect.reason));
        lines.extend(suspect.place.iter().map(|place| format!("    at {place}")));
    }
    let more = broken + undecided - suspects.len();
    lines.extend((more > 0).then(|| format!("  and {more} more; raise --limit to see them")));
    lines.join("\n") + "\n"
}
