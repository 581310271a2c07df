//! Joins the blocks into one list, and carries the tables of the class file over to it.
//!
//! The blocks of a context stay together and in the order of the bytecode, so a range of offsets is
//! one range of instructions in each context.

use std::ops::Range;

use super::{Emitted, Lowering, SKIP_NONE, SKIP_ONE};
use crate::classpath::{Parsed, Type};
use crate::ir::body::Point;
use crate::ir::flow::Draft;
use crate::ir::{Handler, Instr, Kind, Local, Operand, Pc, Reg};

impl Lowering<'_> {
    pub fn lay_out(mut self, parameters: &[Type]) -> Parsed<Draft> {
        let mut order: Vec<_> = (0..self.blocks.len()).collect();
        order.sort_by_key(|&id| (self.blocks[id].context, self.blocks[id].start));
        let mut starts = vec![Pc(0); order.len()];
        let mut extents = vec![0..0; self.contexts.len()];
        let mut length = 0;
        for &id in &order {
            let block = &self.blocks[id];
            let extent = &mut extents[block.context];
            let first = if extent.end == 0 { length } else { extent.start };
            starts[id] = Pc::new(length);
            length +=
                block.instrs.iter().map(|e| 1 + usize::from(e.narrow.is_some())).sum::<usize>();
            *extent = first..length;
        }

        let mut lines = self.bytecode.lines.clone();
        lines.sort_by_key(|&[start, _]| start);
        let mut draft = Draft::default();
        draft.instrs.reserve_exact(length);
        draft.points.reserve_exact(length);
        let scratch = self.new_register()?;
        let emitted = order.iter().flat_map(|&id| std::mem::take(&mut self.blocks[id].instrs));
        for Emitted { mut instr, offset, is_step, narrow } in emitted {
            let line = lines[..lines.partition_point(|&[start, _]| start <= offset)].last();
            let mut point =
                Point { line: line.map(|&[_, line]| line), offset, is_step, ..Point::default() };
            if let Some(to) = narrow {
                let src = std::mem::replace(stored_value(&mut instr), Operand::Reg(scratch));
                draft.instrs.push(Instr::Convert { dst: scratch, from: Kind::Int, to, src });
                draft.points.push(point);
                point.is_step = false;
            }
            let next = Pc::new(draft.instrs.len() + 1);
            instr.map_targets(|target| match target {
                SKIP_NONE => next,
                SKIP_ONE => next.next(),
                block => starts[block.index()],
            });
            draft.instrs.push(instr);
            draft.points.push(point);
        }

        for (context, extent) in extents.iter().enumerate() {
            self.spend(self.catches.len())?;
            for (catch, &[start, end, ..]) in self.catches.iter().zip(&self.bytecode.handlers) {
                let range = covering(&draft.points, extent, start.into()..end.into());
                let block =
                    self.block_ids.get(&(self.handler_context(context, catch), catch.target));
                if let Some(&block) = block
                    && draft.instrs[range.start.index()..range.end.index()]
                        .iter()
                        .any(Instr::can_throw)
                {
                    let (class, target, exception) =
                        (catch.class, starts[block], self.temporaries[0]);
                    draft.handlers.push(Handler { range, class, target, exception });
                }
            }
        }
        draft.locals = self.name_locals(parameters, &draft.points, &extents)?;
        Ok(draft)
    }

    fn name_locals(
        &mut self,
        parameters: &[Type],
        points: &[Point],
        extents: &[Range<usize>],
    ) -> Parsed<Vec<Local>> {
        let mut locals = Vec::new();
        for &[start, length, name, descriptor, slot] in self.bytecode.locals.iter().flatten() {
            let (name, reg) = (self.file.text(name)?, self.local(slot)?);
            let descriptor = self.file.text(descriptor)?;
            self.spend(extents.len() * (1 + (name.len() + descriptor.len()) / 64))?;
            let ty = self.program.parse_type(&descriptor)?;
            let offsets = usize::from(start)..usize::from(start) + usize::from(length);
            for (context, extent) in extents.iter().enumerate() {
                let range = covering(points, extent, offsets.clone());
                // A variable that is never in scope still has a name that formulas may use.
                if context == 0 || !range.is_empty() {
                    locals.push(Local { name: (*name).into(), ty, reg, range });
                }
            }
        }
        let receivers = parameters.len() - self.method.params.len();
        for (index, &ty) in parameters.iter().enumerate() {
            let reg = Reg::new(index);
            if !locals.iter().any(|local| local.reg == reg) {
                let name = index
                    .checked_sub(receivers)
                    .map_or_else(|| "this".into(), |n| format!("arg{n}"));
                locals.push(Local {
                    name: name.into(),
                    ty,
                    reg,
                    range: Pc(0)..Pc::new(points.len()),
                });
            }
        }
        locals.sort_by_key(|local| {
            (local.reg.index() >= parameters.len(), local.range.start, local.reg)
        });
        Ok(locals)
    }
}

/// The instructions of a context that come from a range of offsets.
fn covering(points: &[Point], extent: &Range<usize>, offsets: Range<usize>) -> Range<Pc> {
    let first_from = |offset| {
        Pc::new(
            extent.start
                + points[extent.clone()].partition_point(|p| usize::from(p.offset) < offset),
        )
    };
    first_from(offsets.start)..first_from(offsets.end)
}

fn stored_value(instr: &mut Instr) -> &mut Operand {
    match instr {
        Instr::Store { src, .. }
        | Instr::StoreStatic { src, .. }
        | Instr::ArrayStore { src, .. }
        | Instr::Return { value: Some(src) } => src,
        _ => unreachable!("only stores and returns narrow"),
    }
}
