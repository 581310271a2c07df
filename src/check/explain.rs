//! The words for a doubt, a failure and an assumption.

use super::attempt::{Doubt, Place};
use super::outcome::Location;
use super::problem::Problem;
use crate::domain::Obstacle;
use crate::explore::{Assumption, Machine};
use crate::heap::Fault;
use crate::ir::{Instr, Operand, Pc};
use crate::spec::formula::Formula;

pub fn location(machine: &Machine, (method, pc): Place) -> Location {
    let class = machine.program.class(machine.program.method(method).owner);
    let file = class.source_name().map(|name| {
        if class.package().is_empty() {
            name.to_owned()
        } else {
            format!("{}/{name}", class.package())
        }
    });
    Location {
        method: machine.name(method),
        file,
        line: machine.body(method).ok().and_then(|body| body.line(pc)),
    }
}

fn at(machine: &Machine, place: Option<Place>) -> String {
    match place.map(|place| location(machine, place)) {
        Some(Location { line: Some(line), method, .. }) => format!(" in {method}, line {line}"),
        Some(location) => format!(" in {}", location.method),
        None => String::new(),
    }
}

/// The source expression whose value an operand holds, as far as the last instructions show it.
fn expression(machine: &Machine, (method, pc): Place, operand: Operand) -> Option<String> {
    let (body, Operand::Reg(reg)) = (machine.body(method).ok()?, operand) else { return None };
    if let Some(local) = body.locals_at(pc).find(|local| local.reg == reg) {
        return Some(local.name.to_string());
    }
    let earlier = (0..pc.0)
        .rev()
        .map(Pc)
        .take_while(|at| !body.is_merge(at.next()))
        .take(16)
        .find(|&at| body.instr(at).dst() == Some(reg))?;
    match *body.instr(earlier) {
        Instr::Load { object, field, .. } => Some(format!(
            "{}.{}",
            expression(machine, (method, earlier), object)?,
            machine.program.field(field).name
        )),
        Instr::LoadStatic { field, .. } => Some(machine.program.field(field).name.to_string()),
        Instr::Move { src, .. } => expression(machine, (method, earlier), src),
        Instr::Invoke { method: callee, .. } => {
            Some(format!("{}(...)", machine.program.method(callee).name))
        }
        _ => None,
    }
}

/// What goes wrong; `is` is the verb, such as "is" or "may be".
pub fn fault(machine: &Machine, fault: Fault, place: Place, is: &str) -> String {
    let instr = machine.body(place.0).ok().map(|body| body.instr(place.1));
    let mut first = None;
    instr.inspect(|instr| instr.for_each_operand(|operand| first = first.or(Some(operand))));
    let subject = first
        .and_then(|operand| expression(machine, place, operand))
        .map_or("a reference".to_owned(), |text| format!("`{text}`"));
    match (fault, instr) {
        (Fault::NullDereference, _) => {
            format!("null dereference{}: {subject} {is} null", at(machine, Some(place)))
        }
        (Fault::FailedCast, Some(Instr::Cast { class, .. })) => format!(
            "failed cast{}: {subject} {is} no {}",
            at(machine, Some(place)),
            machine.program.class(*class).display
        ),
        (Fault::FailedCast, _) => format!("failed cast{}", at(machine, Some(place))),
        (Fault::FailedAssert, _) => {
            format!("failed assert{}: the condition {is} false", at(machine, Some(place)))
        }
    }
}

/// The reason, the hint and the place. `formula` is the goal that is in doubt.
pub fn doubt(
    problem: &Problem,
    doubt: &Doubt,
    formula: Option<&Formula>,
) -> (String, String, Option<Place>) {
    let machine = problem.machine;
    let goal =
        formula.map_or("the property".to_owned(), |formula| format!("`{}`", problem.text(formula)));
    let strengthen = if problem.method().is_some() {
        "say more about the input in --requires"
    } else {
        "state the fact that guards it with --invariant, or leave methods out with --only"
    };
    let no_input = "and no small input shows it";
    let (reason, hint, place) = match doubt {
        Doubt::Fault(kind, place) => (
            format!("cannot rule out a {}, {no_input}", fault(machine, *kind, *place, "may be")),
            strengthen,
            Some(*place),
        ),
        Doubt::Unproved(place) => (
            format!(
                "the abstraction has lost the fact {goal} by the exit{}, and no small input breaks it",
                at(machine, Some(*place))
            ),
            strengthen,
            Some(*place),
        ),
        Doubt::Run(place, true) => (
            format!(
                "{goal} fails if the loop or call{} goes on for ever; that was not ruled out, {no_input}",
                at(machine, *place)
            ),
            "guard the formula with `F terminated ->`",
            *place,
        ),
        Doubt::Run(place, false) => (
            format!("the abstraction has a run that may break {goal}, {no_input}"),
            strengthen,
            *place,
        ),
        Doubt::Diverged(place, _) => {
            let site = if place.is_some() {
                format!("at the loop or recursion{}", at(machine, *place))
            } else {
                "from call to call".to_owned()
            };
            (
                format!("the heap keeps growing {site}: no known shape folds it"),
                "describe the structure with --grammar, and name the shape in a formula",
                *place,
            )
        }
        Doubt::Obstacle(Obstacle::Unsupported { what, hint }, place) => (
            format!(
                "{what}{}",
                at(machine, *place).replacen(" in ", " (in ", 1)
                    + if place.is_some() { ")" } else { "" }
            ),
            *hint,
            *place,
        ),
        Doubt::Obstacle(_, place) => (
            format!(
                "the code{} uses objects that the analysis has lost track of",
                at(machine, *place)
            ),
            strengthen,
            *place,
        ),
        Doubt::Budget(place) if machine.budget.is_expired() => {
            (format!("the time ran out{}", at(machine, *place)), "raise --timeout", *place)
        }
        Doubt::Budget(place) if problem.job.max_states.is_some() => (
            format!("the limit of states was reached{}", at(machine, *place)),
            "raise --max-states",
            *place,
        ),
        Doubt::Budget(place) => (
            format!("there are too many states{}", at(machine, *place)),
            "check a smaller part, with --method or --only",
            *place,
        ),
    };
    (reason, hint.to_owned(), place)
}

pub fn assumption(machine: &Machine, assumption: Assumption) -> String {
    match assumption {
        Assumption::PayloadCalls => "equals, hashCode, compareTo, compare and toString of a payload return any value but null, do not throw and do not touch the structure".to_owned(),
        Assumption::PayloadCasts => "casts of a payload succeed".to_owned(),
        Assumption::Overflow => "no overflow in arithmetic whose operands are known only by bounds or relations".to_owned(),
        Assumption::Statics => "class initialisers do not throw, and static fields are as they leave them and apart from the entry heap".to_owned(),
        Assumption::Harmless(method) => format!("{}, which is not analysed and is given nothing of the structure, causes no fault of its own", machine.name(method)),
        Assumption::Contract(method) => format!("{} keeps its contract, throws nothing, and changes only objects that its arguments lead to, payloads aside", machine.name(method)),
    }
}
