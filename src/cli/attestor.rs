//! `heapwright attestor`. Attestor's options do not follow our conventions, so ours are picked out
//! first, and the rest goes to the translation.

use super::check::Outputs;
use super::inputs::Budgets;
use super::{Ending, exit_status, output, progress};
use crate::attestor::{GRAMMAR_FILE, Options, Translation, translate};
use crate::check::batch;
use crate::check::request::Request;
use crate::report::text::printable;
use crate::spec::Diagnostic;
use clap::{CommandFactory, FromArgMatches, Parser};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

pub const HELP: &str = "\
Example:
  heapwright attestor -rp examples/RefSLL -l configuration/settings/reverse.attestor

Besides Attestor's options:
  --convert[=DIR]  Print the equivalent spec and grammar files, or write them into DIR
  --jdk DIR        The JDK whose classes the code uses
and the output flags and budgets of `heapwright check`, such as --format, --report and --witness.";

#[derive(clap::Args)]
pub struct Args {
    /// Attestor's command line
    #[arg(
        value_name = "ARGS",
        required = true,
        allow_hyphen_values = true,
        trailing_var_arg = true
    )]
    words: Vec<String>,
}

#[derive(Parser)]
#[command(name = "heapwright attestor", no_binary_name = true, after_help = HELP)]
struct Own {
    #[arg(long, num_args = 0..=1, require_equals = true, hide = true)]
    convert: Option<Option<PathBuf>>,
    #[arg(long, hide = true)]
    jdk: Option<PathBuf>,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    budgets: Budgets,
}

fn split(words: Vec<String>) -> Result<(Own, Options), Diagnostic> {
    let command = Own::command();
    let (mut words, mut own, mut theirs) = (words.into_iter(), Vec::new(), Vec::new());
    while let Some(word) = words.next() {
        let name = word.strip_prefix("--").and_then(|rest| rest.split('=').next());
        let flag = command.get_arguments().find(|arg| name.is_some() && arg.get_long() == name);
        if flag.is_none() && name != Some("help") {
            theirs.push(word);
            continue;
        }
        let is_followed =
            flag.is_some_and(|it| it.get_action().takes_values() && !it.is_require_equals_set());
        let value = (is_followed && !word.contains('=')).then(|| words.next()).flatten();
        own.extend([word].into_iter().chain(value));
    }
    let mut options = Options::parse(&theirs);
    let export = options.as_mut().ok().and_then(|options| options.export.take());
    if let Some(folder) = export.filter(|_| !own.iter().any(|word| word.starts_with("--report"))) {
        own.push(format!("--report={}", folder.join("index.html").display()));
    }
    let own = Own::from_arg_matches(&command.get_matches_from(own)).unwrap_or_else(|it| it.exit());
    Ok((own, options?))
}

pub fn run(args: Args) -> Ending {
    let (own, options) = split(args.words)?;
    let mut request = Request::new();
    request.flags.jdk = own.jdk;
    own.budgets.apply(&mut request);
    let translation = translate(&options, request.flags)?;
    if let Some(folder) = own.convert {
        return convert(&translation, &options, folder.as_deref());
    }
    own.outputs.prepare()?;
    let plan = translation.plan(own.outputs.wants())?;
    let mut outcome = progress::watch(|watch| batch::run(plan, request.jobs, watch))?;
    translation.retitle(&options, &mut outcome);
    own.outputs.write(&mut outcome)?;
    Ok(exit_status(outcome.verdict()))
}

fn convert(translation: &Translation, options: &Options, folder: Option<&Path>) -> Ending {
    let spec_file = super::check::DEFAULT_SPEC;
    let own = translation.checks.iter().flat_map(|check| &check.warnings);
    for warning in translation.warnings.iter().chain(own) {
        output::note(&format!("warning: {}", printable(warning)));
    }
    let locate = |path: &Path| match folder {
        Some(_) => std::path::absolute(path).unwrap_or(path.into()),
        None => path.into(),
    };
    let spec = translation.spec_text(options, locate);
    let grammar = translation.grammar.iter().map(|text| (GRAMMAR_FILE, text));
    let files = [(spec_file, &spec)].into_iter().chain(grammar);
    let Some(folder) = folder else {
        let texts: Vec<_> = files.map(|(name, text)| format!("# {name}\n{text}")).collect();
        return output::print(&texts.join("\n")).map(|()| ExitCode::SUCCESS);
    };
    let files: Vec<_> = files.map(|(name, text)| (folder.join(name), text)).collect();
    if let Some((file, _)) = files.iter().find(|(file, _)| file.exists()) {
        return Err(Diagnostic::new(format!("{} exists already", file.display()))
            .help("remove it, or name another folder"));
    }
    for (file, text) in files {
        output::write_file(&file, text)?;
        output::note(&format!("wrote {}", file.display()));
    }
    Ok(ExitCode::SUCCESS)
}
