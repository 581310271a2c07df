//! `heapwright init`.

use super::check::{DEFAULT_SPEC, NOTHING_FOUND, style};
use super::inputs::{Budgets, Classes};
use super::{Ending, output, progress};
use crate::report::{SourceIndex, spec, text};
use crate::spec::Diagnostic;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Where Maven and Gradle put classes.
const BUILD_OUTPUTS: [&str; 2] = ["target/classes", "build/classes/java/main"];

#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  heapwright init
      In a Maven or Gradle project that has been compiled.
  heapwright init out --classpath lib/util.jar")]
pub struct Args {
    #[command(flatten)]
    classes: Classes,
    /// Replace an existing heapwright.toml
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    budgets: Budgets,
}

pub fn run(args: Args) -> Ending {
    let file = Path::new(DEFAULT_SPEC);
    if file.exists() && !args.force {
        return Err(Diagnostic::new(format!("{DEFAULT_SPEC} already exists"))
            .help("pass --force to replace it"));
    }
    let mut request = args.classes.request();
    args.budgets.apply(&mut request);
    if request.flags.paths.is_empty() {
        let built = BUILD_OUTPUTS.iter().map(PathBuf::from).find(|folder| folder.is_dir());
        request.flags.paths.push(built.ok_or_else(|| {
            Diagnostic::new(format!("found neither {}", BUILD_OUTPUTS.join(" nor ")))
                .help("compile the project first, or name its classes: `heapwright init PATH`")
        })?);
    }
    let outcome = progress::run(&request)?;
    if outcome.checks.is_empty() {
        return Err(Diagnostic::new(NOTHING_FOUND));
    }
    output::write_file(file, &spec::baseline(&outcome, Path::new(".")))?;
    output::print(&text::render(&outcome, &SourceIndex::new(&[], &outcome), style()))?;
    output::note(&format!(
        "wrote {DEFAULT_SPEC}: it expects today's violations and skips what is undecided"
    ));
    Ok(ExitCode::SUCCESS)
}
