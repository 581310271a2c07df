//! `heapwright solve`: standard output holds only the answers, one a line.

use std::path::PathBuf;
use std::time::Duration;

use super::{Ending, exit_status, inputs, output};
use crate::automata::budget::Budget;
use crate::check::outcome::Verdict;
use crate::solve::{Answer, Format, Problem};
use crate::spec::{Diagnostic, read_source};

#[derive(clap::Args)]
pub struct Args {
    /// An SL-COMP script (.smt2), a Harrsh entailment (.hrs), or definitions (.sid, .defs)
    file: PathBuf,
    /// For definitions: what some unfolding of the first predicate should have, such as SAT, EST,
    /// GF, ACYC or REACH[x1,x2]
    #[arg(long, value_name = "P")]
    property: Option<String>,
    /// The time for each question
    #[arg(long, value_name = "SECONDS", value_parser = inputs::seconds, default_value = "60")]
    timeout: Duration,
}

pub fn run(args: Args) -> Ending {
    let source = read_source(&args.file)?;
    let format = args.file.extension().and_then(|it| Format::of_extension(it.to_str()?));
    let format = format.ok_or_else(|| {
        Diagnostic::new(format!("the name {} does not tell its format", source.name))
            .help("let it end in .smt2, .hrs, .sid or .defs")
    })?;
    let problem = Problem::read(&source, format, args.property.as_deref())?;
    let mut verdict = Verdict::Proved;
    for answer in problem.answers(|| Budget::time(args.timeout)) {
        match answer {
            Answer::Known { word, counter_model } => {
                output::print(&format!("{word}\n"))?;
                if let Some(model) = counter_model {
                    output::note(&format!("counter-model:\n{}", model.indented()));
                }
            }
            Answer::Unknown(reason) => {
                output::print("unknown\n")?;
                output::note(&format!("note: {reason}"));
                verdict = Verdict::Unknown;
            }
        }
    }
    Ok(exit_status(verdict))
}
