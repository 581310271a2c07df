//! Tests of lowering, on what real compilers emit and on code written by hand.

mod compilers;
mod damage;
mod dynamic;
mod handwritten;
mod jdk;
mod statements;

use std::sync::Arc;

use super::{Body, Code, Instr, Pc, print};
use crate::classpath::{ClassPath, Program, testing};

const EVERYTHING: &str = include_str!("Everything.java");

/// Compares the text of a body, whatever its spacing.
#[track_caller]
fn assert_text(program: &Program, body: &Body, expected: &str) {
    let actual = print(program, body);
    assert!(actual.split_whitespace().eq(expected.split_whitespace()), "it lowers to\n{actual}");
}

#[track_caller]
fn assert_lowers_to(path: Arc<ClassPath>, method: &str, expected: &str) {
    let program = Program::new(path);
    let code = Code::new(&program);
    assert_text(&program, code.body(testing::method(&program, method)).unwrap(), expected);
}

fn pcs(body: &Body) -> impl Iterator<Item = Pc> {
    (0..body.instrs.len()).map(Pc::new)
}

/// The bodies of all methods of the PATH arguments.
fn lower_all<'a>(code: &'a Code) -> Vec<&'a Body> {
    let program = code.program;
    let classes = program.path().class_names().map(|name| program.class(program.class_id(name)));
    let methods =
        classes.flat_map(|class| &class.methods).filter(|&&id| program.method(id).has_body());
    methods.map(|&id| code.body(id).unwrap_or_else(|error| panic!("{error}"))).collect()
}

/// Checks what [`Body`] promises about its flow, by the definitions.
fn check_flow(body: &Body) {
    let successors = |pc: Pc| {
        let instr = body.instr(pc);
        let mut found = Vec::from_iter(instr.falls_through().then(|| (pc.next(), instr.dst())));
        instr.for_each_target(|target| found.push((target, None)));
        let handlers = body.handlers_at(pc).filter(|_| instr.can_throw());
        found.extend(handlers.map(|handler| (handler.target, Some(handler.exception))));
        found
    };
    let mut predecessors = vec![0; body.instrs.len()];
    for pc in pcs(body) {
        let mut needed = std::collections::BTreeSet::new();
        body.instr(pc).for_each_operand(|operand| {
            if let super::Operand::Reg(reg) = operand {
                needed.insert(reg);
            }
        });
        for (next, written) in successors(pc) {
            predecessors[next.index()] += 1;
            needed.extend(body.live_in(next).iter().filter(|&reg| Some(reg) != written));
        }
        assert!(body.live_in(pc).iter().eq(needed.iter().copied()));
        assert!(needed.iter().all(|&reg| body.live_in(pc).contains(reg)));
    }
    for pc in pcs(body) {
        assert_eq!(body.is_merge(pc), predecessors[pc.index()] + i32::from(pc == Pc(0)) > 1);
    }
    // Without the edges into loop heads, every instruction is reached in a topological order.
    let is_source = |&pc: &Pc| pc == Pc(0) || body.is_loop_head(pc);
    let (mut ready, mut ordered) = (Vec::from_iter(pcs(body).filter(is_source)), 0);
    while let Some(pc) = ready.pop() {
        ordered += 1;
        for (next, _) in successors(pc).into_iter().filter(|edge| !body.is_loop_head(edge.0)) {
            predecessors[next.index()] -= 1;
            ready.extend((predecessors[next.index()] == 0).then_some(next));
        }
    }
    assert_eq!(ordered, body.instrs.len());
}

fn is_unsupported(instr: &Instr) -> bool {
    matches!(instr, Instr::Unsupported { .. })
}
