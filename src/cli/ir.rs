//! `heapwright ir`.

use super::inputs::Classes;
use super::{Ending, output};
use crate::check::names::{find_class, find_overloads};
use crate::check::plan;
use crate::classpath::{ClassId, MethodId, Program};
use crate::ir::{self, Code};
use crate::report::text::printable;
use crate::spec::{Diagnostic, Text};
use std::process::ExitCode;

#[derive(clap::Args)]
#[command(
    mut_arg("paths", |paths| paths.required(true)),
    before_help = "Examples:\n  heapwright ir Lists.java --method Lists.reverse"
)]
pub struct Args {
    #[command(flatten)]
    classes: Classes,
    /// Only this method, with its overloads
    #[arg(long, value_name = "C.m", conflicts_with = "class")]
    method: Option<String>,
    /// Only the methods of this class
    #[arg(long, value_name = "C")]
    class: Option<String>,
}

pub fn run(args: Args) -> Ending {
    let program = Program::new(plan::open(&args.classes.request().flags)?);
    let methods_of = |class: ClassId| program.class(class).methods.to_vec();
    let methods: Vec<MethodId> = match (&args.method, &args.class) {
        (Some(name), _) => find_overloads(&program, &Text::flag("--method", name))?,
        (_, Some(name)) => methods_of(find_class(&program, &Text::flag("--class", name))?),
        _ => program.path().class_names().flat_map(|c| methods_of(program.class_id(c))).collect(),
    };
    let code = Code::new(&program);
    let mut text = String::new();
    for method in methods {
        let listing = if program.method(method).has_body() {
            let body = code.body(method).map_err(|error| Diagnostic::new(error.to_string()))?;
            ir::print(&program, body)
        } else {
            format!("{} has no code", program.method_name(method))
        };
        text.extend(listing.lines().chain([""]).map(|line| printable(line) + "\n"));
    }
    output::print(&text)?;
    Ok(ExitCode::SUCCESS)
}
