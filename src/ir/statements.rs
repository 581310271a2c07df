//! The same code as a debugger of three-address statements would show it.
//!
//! Every instruction is a step. A local keeps its last value after its block has ended: compilers
//! reuse its register, so each write is copied to one that only formulas read.

use super::body::Point;
use super::flow::Draft;
use super::{Instr, Local, Operand, Pc, Reg};

impl Draft {
    pub(super) fn by_statements(mut self, arity: usize) -> Self {
        let first = self.count_registers().max(arity);
        let (parameters, locals): (Vec<Local>, Vec<Local>) =
            self.locals.into_iter().partition(|local| local.reg.index() < arity);
        let copy_of = |local: &Local| {
            Reg::new(first + locals.iter().take_while(|other| other.name != local.name).count())
        };
        let (mut instrs, mut points, mut starts) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (instr, point)) in self.instrs.into_iter().zip(self.points).enumerate() {
            let pc = Pc::new(index);
            // The range of a variable begins after the instruction that first writes it.
            let written = [pc.next(), pc].into_iter().find_map(|pc| {
                locals.iter().find(|it| Some(it.reg) == instr.dst() && it.range.contains(&pc))
            });
            starts.push(Pc::new(instrs.len()));
            let is_filler = instr == Instr::Goto { target: pc.next() };
            points.push(Point { is_step: !is_filler, ..point });
            instrs.push(instr);
            if let Some(local) = written {
                instrs.push(Instr::Move { dst: copy_of(local), src: Operand::Reg(local.reg) });
                points.push(Point { is_step: false, ..point });
            }
        }
        let end = Pc::new(instrs.len());
        let moved = |pc: Pc| starts.get(pc.index()).copied().unwrap_or(end);
        instrs.iter_mut().for_each(|instr| instr.map_targets(moved));
        for handler in &mut self.handlers {
            handler.range = moved(handler.range.start)..moved(handler.range.end);
            handler.target = moved(handler.target);
        }
        let copies = locals.iter().map(|local| Local { reg: copy_of(local), ..local.clone() });
        let mut kept: Vec<Local> = Vec::new();
        for local in parameters.into_iter().chain(copies) {
            if kept.iter().all(|other| other.reg != local.reg) {
                kept.push(Local { range: Pc(0)..end, ..local });
            }
        }
        Self { instrs, points, locals: kept, ..self }
    }
}
