//! Recognises `assert` statements, which javac and ecj compile to
//! `if (!$assertionsDisabled && !condition) throw new AssertionError(detail)`.

use super::Lowering;
use crate::classpath::opcode::*;
use crate::classpath::{MemberRef, Parsed, Type};
use crate::ir::Operand;

const ASSERTION_ERROR: &str = "java/lang/AssertionError";

impl Lowering<'_> {
    /// Whether this is the compiler's `$assertionsDisabled`, and not a user's field of that name.
    pub fn is_assertion_switch(&self, member: &MemberRef) -> bool {
        member.name == "$assertionsDisabled" && member.descriptor == "Z" && {
            let class = self.program.class_id(&member.class);
            let field = self.program.field(self.program.resolve_field(
                class,
                &member.name,
                Type::Boolean,
                true,
            ));
            field.flags.is_synthetic() || field.missing
        }
    }

    /// Whether this call is the `C.class.desiredAssertionStatus()` of a class initialiser.
    pub fn asks_assertion_status(&self, member: &MemberRef) -> bool {
        (&*member.class, &*member.name, &*member.descriptor)
            == ("java/lang/Class", "desiredAssertionStatus", "()Z")
            && &*self.method.name == "<clinit>"
            && self.stack.last().is_some_and(|value| matches!(value.operand, Operand::Class(_)))
    }

    /// The `new` of each statement. A statement ends where a jump from before its condition lands.
    pub fn find_assertions(&mut self) -> Parsed<Vec<usize>> {
        let ops = self.ops;
        let is_guard = |&at: &usize| {
            (ops[at - 1].opcode, ops[at].opcode) == (GETSTATIC, IFNE)
                && self
                    .file
                    .field_ref(ops[at - 1].index)
                    .is_ok_and(|field| self.is_assertion_switch(&field))
        };
        let guards: Vec<_> = (1..ops.len()).filter(is_guard).collect();
        if guards.is_empty() {
            return Ok(guards);
        }
        let mut earliest_source = vec![usize::MAX; ops.len()];
        let jumps =
            ops.iter().enumerate().flat_map(|(at, op)| op.targets().map(move |to| (at, to)));
        for (from, to) in
            jumps.chain(self.catches.iter().map(|catch| (catch.range.start, catch.target)))
        {
            earliest_source[to] = earliest_source[to].min(from);
        }
        let mut found = Vec::new();
        for guard in guards {
            let end = (guard + 1..ops.len())
                .find(|&at| earliest_source[at] <= guard)
                .unwrap_or(ops.len());
            self.spend(end - guard)?;
            found.extend(self.last_thrown_error(guard + 1..end));
        }
        Ok(found)
    }

    /// The `new` of the last `throw new AssertionError(...)`, whose argument may hold further ones.
    fn last_thrown_error(&self, range: std::ops::Range<usize>) -> Option<usize> {
        let constructs = |at: usize| {
            self.ops[at].opcode == INVOKESPECIAL
                && (self.file.method_ref(self.ops[at].index))
                    .is_ok_and(|method| method.class == ASSERTION_ERROR && method.name == "<init>")
        };
        let creates = |at: usize| {
            self.ops[at].opcode == NEW
                && self
                    .file
                    .class_name(self.ops[at].index)
                    .is_ok_and(|name| name == ASSERTION_ERROR)
        };
        let throw =
            range.clone().rfind(|&at| self.ops[at].opcode == ATHROW && constructs(at - 1))?;
        let mut unmatched = 0;
        (range.start..throw).rfind(|&at| {
            unmatched += i32::from(constructs(at)) - i32::from(creates(at));
            unmatched == 0
        })
    }
}
