//! What each instruction reads, writes and jumps to.

use super::{BinaryOp, Instr, Kind, Operand, Pc, Reg};

/// One body for the shared and the mutable accessor.
macro_rules! destination {
    ($instr:expr) => {
        match $instr {
            Instr::Move { dst, .. }
            | Instr::Binary { dst, .. }
            | Instr::Negate { dst, .. }
            | Instr::Convert { dst, .. }
            | Instr::New { dst, .. }
            | Instr::NewArray { dst, .. }
            | Instr::Load { dst, .. }
            | Instr::LoadStatic { dst, .. }
            | Instr::ArrayLoad { dst, .. }
            | Instr::ArrayLength { dst, .. }
            | Instr::InstanceOf { dst, .. }
            | Instr::Concat { dst, .. }
            | Instr::Invoke { dst: Some(dst), .. } => Some(dst),
            _ => None,
        }
    };
}

impl Instr {
    pub fn dst(&self) -> Option<Reg> {
        destination!(self).copied()
    }

    pub(super) fn dst_mut(&mut self) -> Option<&mut Reg> {
        destination!(self)
    }

    pub fn for_each_operand(&self, mut visit: impl FnMut(Operand)) {
        match self {
            Self::Move { src: a, .. }
            | Self::Negate { src: a, .. }
            | Self::Convert { src: a, .. }
            | Self::Switch { value: a, .. }
            | Self::Load { object: a, .. }
            | Self::StoreStatic { src: a, .. }
            | Self::ArrayLength { array: a, .. }
            | Self::Cast { src: a, .. }
            | Self::InstanceOf { src: a, .. }
            | Self::Monitor { object: a }
            | Self::Throw { exception: a }
            | Self::Return { value: Some(a) } => visit(*a),
            Self::Binary { left: a, right: b, .. }
            | Self::If { left: a, right: b, .. }
            | Self::Store { object: a, src: b, .. }
            | Self::ArrayLoad { array: a, index: b, .. } => [*a, *b].into_iter().for_each(visit),
            Self::ArrayStore { array, index, src } => {
                [*array, *index, *src].into_iter().for_each(visit)
            }
            Self::NewArray { lengths: all, .. } | Self::Invoke { args: all, .. } => {
                all.iter().copied().for_each(visit);
            }
            Self::Concat { parts, .. } => parts.iter().for_each(|part| visit(part.0)),
            Self::Goto { .. }
            | Self::New { .. }
            | Self::LoadStatic { .. }
            | Self::Return { value: None }
            | Self::Unsupported { .. } => {}
        }
    }

    /// The explicit targets of a jump.
    pub fn for_each_target(&self, mut visit: impl FnMut(Pc)) {
        match self {
            Self::If { target, .. } | Self::Goto { target } => visit(*target),
            Self::Switch { cases, default, .. } => {
                cases.iter().map(|case| case.1).chain([*default]).for_each(visit);
            }
            _ => {}
        }
    }

    pub(super) fn map_targets(&mut self, mut map: impl FnMut(Pc) -> Pc) {
        match self {
            Self::If { target, .. } | Self::Goto { target } => *target = map(*target),
            Self::Switch { cases, default, .. } => {
                cases.iter_mut().for_each(|case| case.1 = map(case.1));
                *default = map(*default);
            }
            _ => {}
        }
    }

    pub fn falls_through(&self) -> bool {
        !matches!(
            self,
            Self::Goto { .. }
                | Self::Switch { .. }
                | Self::Throw { .. }
                | Self::Return { .. }
                | Self::Unsupported { .. }
        )
    }

    /// Only these instructions have edges to handlers. Memory and stack never run out.
    pub fn can_throw(&self) -> bool {
        match self {
            Self::Binary { op, kind, .. } => {
                matches!((op, kind), (BinaryOp::Div | BinaryOp::Rem, Kind::Int | Kind::Long))
            }
            Self::Move { .. }
            | Self::Negate { .. }
            | Self::Convert { .. }
            | Self::If { .. }
            | Self::Goto { .. }
            | Self::Switch { .. }
            | Self::InstanceOf { .. }
            | Self::Concat { .. }
            | Self::Return { .. }
            | Self::Unsupported { .. } => false,
            _ => true,
        }
    }
}

impl super::Relation {
    /// Whether it holds between two values that compare in this way.
    pub fn holds(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }
}
