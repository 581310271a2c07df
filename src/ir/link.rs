//! Turns a symbolic call into a method and the way to dispatch it.

use super::Dispatch;
use crate::classpath::{ClassId, MemberRef, MethodId, Parsed, Program};

/// `dispatch` is that of the opcode; a virtual call of a private method becomes exact.
pub fn link(
    program: &Program,
    caller: ClassId,
    dispatch: Dispatch,
    member: &MemberRef,
) -> Parsed<(Dispatch, MethodId)> {
    let MemberRef { class, name, descriptor } = member;
    let is_constructor = name == "<init>";
    if name.starts_with('<') && !(is_constructor && dispatch == Dispatch::Exact) {
        return Err(format!("{name} cannot be called this way"));
    }
    let (named, is_static) = (program.class_id(class), dispatch == Dispatch::Static);
    // A `super` call starts at the direct superclass, whichever ancestor it names.
    let is_super_call = dispatch == Dispatch::Exact
        && !is_constructor
        && program.superclasses(caller).skip(1).any(|ancestor| ancestor == named);
    let start = program.class(caller).superclass.filter(|_| is_super_call).unwrap_or(named);
    let method = program.resolve_method(start, name, descriptor, is_static)?;
    let flags = program.method(method).flags;
    if flags.is_static() != is_static {
        let not = if is_static { "not " } else { "" };
        return Err(format!("{} is {not}static", program.method_name(method)));
    }
    let is_exact = dispatch == Dispatch::Virtual && flags.is_private();
    Ok((if is_exact { Dispatch::Exact } else { dispatch }, method))
}
