//! `heapwright completions`.

use super::{Cli, Ending, output};
use clap::CommandFactory;
use std::process::ExitCode;

#[derive(clap::Args)]
#[command(before_help = "\
Examples:
  source <(heapwright completions bash)
  heapwright completions fish > ~/.config/fish/completions/heapwright.fish")]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Ending {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "heapwright", &mut script);
    output::print(&String::from_utf8_lossy(&script))?;
    Ok(ExitCode::SUCCESS)
}
