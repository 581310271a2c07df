//! The command line: one file for each subcommand.
//!
//! Results go to standard output; progress, notes and errors go to standard error.

mod attestor;
mod check;
mod completions;
mod grammar;
mod heap;
mod init;
mod inputs;
mod ir;
mod output;
mod progress;
mod solve;

use crate::check::outcome::Verdict;
use crate::spec::Diagnostic;
use clap::{Parser, Subcommand};
use std::process::ExitCode;

const BAD_INPUT: u8 = 2;

const EXAMPLES: &str = "\
Examples:
  heapwright check target/classes
      Check every class with a linked structure.
  heapwright check lib.jar --class com.x.Deque --invariant 'dll(first, last)'
      Prove an invariant for every sequence of calls.
  heapwright check Lists.java --method Lists.reverse --requires 'list(head)' --ensures 'list(return)'
      Prove a method for lists of every length.
  heapwright check --spec specs/avl.toml --report avl.html
      Run the checks of a file, and browse the result.";

const STATUSES: &str = "Exit status: 0 all proved, 1 a violation, 2 bad input, 3 undecided.";

/// Proves null safety, shapes and temporal properties of Java code that handles linked structures
#[derive(Parser)]
#[command(name = "heapwright", version, before_help = EXAMPLES, after_help = STATUSES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Prove properties for heaps of every size, or find a small input that breaks them
    #[command(before_help = EXAMPLES, after_help = STATUSES)]
    Check(Box<check::Args>),
    /// Find the linked structures, check them, and write a heapwright.toml from the result
    Init(init::Args),
    /// Print the intermediate representation of methods
    Ir(ir::Args),
    /// Check, refine, sample and compare shape definitions
    Grammar(grammar::Args),
    /// Answer a separation-logic problem in the format of SL-COMP, Harrsh or Cyclist
    Solve(solve::Args),
    /// Find the live objects in a JVM heap dump that break an invariant
    Heap(heap::Args),
    /// Run a project of Attestor, with Attestor's command line
    #[command(after_help = attestor::HELP)]
    Attestor(attestor::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
}

/// What a subcommand ends with. An error is bad input.
type Ending = Result<ExitCode, Diagnostic>;

fn exit_status(verdict: Verdict) -> ExitCode {
    ExitCode::from(match verdict {
        Verdict::Proved => 0,
        Verdict::Violated => 1,
        Verdict::Unknown => 3,
    })
}

/// Runs the `heapwright` binary on the arguments of this process.
pub fn command_line() -> ExitCode {
    let ending = match Cli::parse().command {
        Command::Check(args) => check::run(*args),
        Command::Init(args) => init::run(args),
        Command::Ir(args) => ir::run(args),
        Command::Grammar(args) => grammar::run(args),
        Command::Solve(args) => solve::run(args),
        Command::Heap(args) => heap::run(args),
        Command::Attestor(args) => attestor::run(args),
        Command::Completions(args) => completions::run(args),
    };
    ending.unwrap_or_else(|error| {
        output::error(&error);
        ExitCode::from(BAD_INPUT)
    })
}
