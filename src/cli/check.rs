//! `heapwright check`.

use super::inputs::{Budgets, Classes, split_paths};
use super::{Ending, exit_status, output, progress};
use crate::check::job::Wants;
use crate::check::outcome::Outcome;
use crate::check::request::Request;
use crate::report::{SourceIndex, dot, html, json, junit, sarif, spec, text};
use crate::spec::{Diagnostic, Text};
use clap::ValueHint;
use std::ffi::OsString;
use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};

pub const DEFAULT_SPEC: &str = "heapwright.toml";
pub const NOTHING_FOUND: &str = "found no class with a linked structure";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    classes: Classes,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    budgets: Budgets,
}

#[derive(clap::Args)]
#[command(next_help_heading = "What to check (by default, every class with a linked structure)")]
struct Question {
    /// One method: C.m, or an overload as C.m(int,Node)
    #[arg(long, value_name = "C.m")]
    method: Option<String>,
    /// The entry heaps of the method [default: guessed]
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    requires: Option<String>,
    /// Holds whenever the method returns normally; repeats
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    ensures: Vec<String>,
    /// Every run of the method satisfies this temporal formula; repeats
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    ltl: Vec<String>,
    /// One class: any constructor, then any sequence of calls
    #[arg(long, value_name = "C")]
    class: Option<String>,
    /// The methods of the class that are called [default: all]
    #[arg(long, value_name = "a,b")]
    only: Vec<String>,
    /// Holds after the constructor and after every call; repeats
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    invariant: Vec<String>,
    /// Your own shapes; repeats
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    grammar: Vec<PathBuf>,
    /// A TOML file of checks [default without PATH: heapwright.toml]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    spec: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Short,
    Json,
    Sarif,
    Junit,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Outputs {
    /// What standard output gets
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Write a self-contained HTML report
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    report: Option<PathBuf>,
    /// Write a Java program that shows each violation
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    witness: Option<PathBuf>,
    /// Also write SARIF to a file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    sarif: Option<PathBuf>,
    /// Also write JUnit XML to a file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    junit: Option<PathBuf>,
    /// Write each state space and failing heap for Graphviz
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    dot: Option<PathBuf>,
    /// Write the inferred grammars and a spec file that uses them
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    save_inferred: Option<PathBuf>,
    /// Print the inferred grammars and loop invariants
    #[arg(long)]
    invariants: bool,
    /// Print the time of each check, also in JSON and into a pipe
    #[arg(long)]
    timings: bool,
    /// Source roots [default: the usual places around PATH]
    #[arg(long, value_name = "P", value_hint = ValueHint::DirPath)]
    source_path: Vec<OsString>,
}

pub fn run(args: Args) -> Ending {
    let mut request = args.question.request(args.classes.request())?;
    args.budgets.apply(&mut request);
    request.wants = args.outputs.wants();
    args.outputs.prepare()?;
    let mut outcome = progress::run(&request)?;
    if outcome.checks.is_empty() {
        output::note(&format!("{NOTHING_FOUND}; name one with --class, or use --method"));
    }
    args.outputs.write(&mut outcome)?;
    Ok(exit_status(outcome.verdict()))
}

impl Question {
    fn request(self, mut request: Request) -> Result<Request, Diagnostic> {
        request.spec = self.spec;
        if request.spec.is_none() && request.flags.paths.is_empty() {
            request.spec = Some(PathBuf::from(DEFAULT_SPEC)).filter(|file| file.exists());
            if request.spec.is_none() && self.class.is_none() && self.method.is_none() {
                let message = format!("no PATH was given, and there is no {DEFAULT_SPEC} here");
                return Err(Diagnostic::new(message)
                    .help("name the classes, as in `heapwright check target/classes`"));
            }
        }
        let flags = &mut request.flags;
        let all = |flag, values: &[String]| values.iter().map(|v| Text::flag(flag, v)).collect();
        flags.method = self.method.map(|name| Text::flag("--method", &name));
        flags.class = self.class.map(|name| Text::flag("--class", &name));
        flags.requires = self.requires.map(|formula| Text::flag("--requires", &formula));
        flags.ensures = all("--ensures", &self.ensures);
        flags.ltl = all("--ltl", &self.ltl);
        flags.invariant = all("--invariant", &self.invariant);
        flags.grammar = self.grammar;
        for list in &self.only {
            let list = Text::flag("--only", list);
            match crate::spec::file::method_names(&list) {
                names if names.is_empty() => return Err(list.error("--only names no method")),
                names => flags.only.extend(names),
            }
        }
        Ok(request)
    }
}

impl Outputs {
    pub fn wants(&self) -> Wants {
        let views = self.report.is_some() || self.dot.is_some();
        Wants {
            witnesses: self.witness.is_some(),
            traces: views || self.sarif.is_some() || self.format == Format::Sarif,
            views,
            invariants: self.invariants || self.report.is_some(),
        }
    }

    pub fn prepare(&self) -> Result<(), Diagnostic> {
        if let Some(root) = split_paths(&self.source_path).iter().find(|root| !root.is_dir()) {
            let message = format!("--source-path: {} is not a folder", root.display());
            return Err(Diagnostic::new(message).help("name a root such as src/main/java"));
        }
        for file in [&self.report, &self.sarif, &self.junit].into_iter().flatten() {
            // `--report Lists.java`, with the report's name forgotten, must not destroy the input.
            let extension = file.extension().and_then(|extension| extension.to_str());
            if let Some("java" | "class" | "jar" | "toml" | "hwg") = extension {
                let message = format!("{} looks like an input, not a report", file.display());
                return Err(Diagnostic::new(message).help("give the report a name of its own"));
            }
            output::prepare_file(file)?;
        }
        let mut folders = [&self.witness, &self.dot, &self.save_inferred].into_iter().flatten();
        folders.try_for_each(|folder| output::make_folder(folder))
    }

    pub fn write(&self, outcome: &mut Outcome) -> Result<(), Diagnostic> {
        if let Some(folder) = &self.witness {
            write_witnesses(outcome, folder)?;
        }
        let sources = SourceIndex::new(&split_paths(&self.source_path), outcome);
        let style = style();
        let timings = self.timings || style.timings;
        let style = text::Style { timings, invariants: self.invariants, ..style };
        let render = |format| match format {
            Format::Text => text::render(outcome, &sources, style),
            Format::Short => text::short(outcome, &sources),
            Format::Json => json::render(outcome, &sources, self.timings),
            Format::Sarif => sarif::render(outcome, &sources),
            Format::Junit => junit::render(outcome, &sources),
        };
        output::print(&render(self.format))?;
        for (file, format) in [(&self.sarif, Format::Sarif), (&self.junit, Format::Junit)] {
            file.iter().try_for_each(|file| output::write_file(file, &render(format)))?;
        }
        if let Some(folder) = &self.dot {
            write_graphs(outcome, folder)?;
        }
        if let Some(folder) = &self.save_inferred {
            for (name, text) in spec::inferred(outcome, folder) {
                output::write_file(&folder.join(&name), &text)?;
                output::note(&format!("wrote {}", folder.join(name).display()));
            }
        }
        if let Some(file) = &self.report {
            output::write_file(file, &html::render(outcome, &sources))?;
            output::note(&format!("wrote {}", file.display()));
        }
        Ok(())
    }
}

/// Into a pipe, the text is the same on every run.
pub fn style() -> text::Style {
    let colour = output::has_colour(&stdout());
    text::Style { colour, timings: stdout().is_terminal(), invariants: false }
}

fn write_witnesses(outcome: &mut Outcome, folder: &Path) -> Result<(), Diagnostic> {
    let mut count = 0;
    for result in outcome.checks.iter_mut().flat_map(|check| &mut check.results) {
        let Some(program) = &result.witness else { continue };
        count += 1;
        let file = folder.join(format!("Witness{count}.java"));
        output::write_file(&file, program)?;
        result.witness_file = Some(file);
    }
    Ok(())
}

fn write_graphs(outcome: &Outcome, folder: &Path) -> Result<(), Diagnostic> {
    for (i, check) in outcome.checks.iter().enumerate() {
        let stem = spec::file_stem(i + 1, &check.target);
        let write = |name: &str, graph: String| {
            output::write_file(&folder.join(format!("{stem}-{name}.dot")), &graph)
        };
        if !check.views.space.states.is_empty() {
            write("states", dot::state_space(check))?;
        }
        for (j, result) in check.results.iter().enumerate() {
            let Some(trace) = &result.counterexample else { continue };
            if trace.calls.is_empty() {
                write(&format!("input{}", j + 1), dot::heap(&trace.input, trace))?;
            }
            if let Some(end) = trace.end.as_ref().or(trace.steps.last().map(|step| &step.heap)) {
                write(&format!("end{}", j + 1), dot::heap(end, trace))?;
            }
        }
    }
    Ok(())
}
