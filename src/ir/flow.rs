//! Finishes a body: checks its control flow, and finds merges, loop heads and live registers.

use super::body::Point;
use super::{Body, Handler, Instr, Local, Operand, Pc, Reg};
use crate::classpath::{MethodId, Parsed};

/// Bounds every table that grows with the product of two of a method's sizes.
const MAX_TABLE_ENTRIES: usize = 1 << 22;

pub fn within_limit(entries: usize) -> Parsed<()> {
    if entries > MAX_TABLE_ENTRIES { Err(TOO_LARGE.into()) } else { Ok(()) }
}

pub const TOO_LARGE: &str = "it is too large to analyse";

/// A body before its flow is known.
#[derive(Default)]
pub struct Draft {
    pub instrs: Vec<Instr>,
    pub points: Vec<Point>,
    pub handlers: Vec<Handler>,
    pub locals: Vec<Local>,
}

#[derive(Clone, Copy)]
struct Edge {
    to: Pc,
    /// On the way to a handler, the register that receives the exception.
    exception: Option<Reg>,
}

/// The edges out of instruction `i` are `edges[starts[i]..starts[i + 1]]`.
struct Graph {
    starts: Vec<usize>,
    edges: Vec<Edge>,
}

impl Draft {
    pub fn finish(mut self, method: MethodId, arity: usize) -> Parsed<Body> {
        let registers = self.count_registers().max(arity);
        within_limit(self.instrs.len() * registers.div_ceil(64))?;
        let graph = Graph::new(&self.instrs, &self.handlers)?;
        self.points.resize(self.instrs.len(), Point::default());
        let postorder = graph.mark(&mut self.points);
        let body = Body {
            method,
            live: graph.liveness(&self.instrs, &postorder, registers.div_ceil(64))?,
            instrs: self.instrs.into(),
            registers,
            handlers: self.handlers.into(),
            locals: self.locals.into(),
            points: self.points.into(),
        };
        if body.live_in(Pc(0)).iter().any(|reg| reg.index() >= arity) {
            return Err("a variable is read before it is written".into());
        }
        Ok(body)
    }

    pub(super) fn count_registers(&self) -> usize {
        let mut count = 0;
        let mut see = |reg: Reg| count = count.max(reg.index() + 1);
        for instr in &self.instrs {
            instr.dst().into_iter().for_each(&mut see);
            for_each_read(instr, &mut see);
        }
        self.handlers.iter().for_each(|handler| see(handler.exception));
        self.locals.iter().for_each(|local| see(local.reg));
        count
    }
}

fn for_each_read(instr: &Instr, mut visit: impl FnMut(Reg)) {
    instr.for_each_operand(|operand| {
        if let Operand::Reg(reg) = operand {
            visit(reg);
        }
    });
}

impl Graph {
    fn new(instrs: &[Instr], handlers: &[Handler]) -> Parsed<Self> {
        within_limit(instrs.len() * handlers.len() / 16)?;
        let (mut starts, mut edges) = (vec![0], Vec::with_capacity(instrs.len() * 2));
        for (index, instr) in instrs.iter().enumerate() {
            let pc = Pc::new(index);
            if instr.falls_through() {
                edges.push(Edge { to: pc.next(), exception: None });
            }
            instr.for_each_target(|to| edges.push(Edge { to, exception: None }));
            if instr.can_throw() {
                for handler in handlers.iter().filter(|handler| handler.range.contains(&pc)) {
                    edges.push(Edge { to: handler.target, exception: Some(handler.exception) });
                }
            }
            within_limit(edges.len())?;
            starts.push(edges.len());
        }
        if instrs.is_empty() || edges.iter().any(|edge| edge.to.index() >= instrs.len()) {
            return Err("execution can leave the code".into());
        }
        Ok(Self { starts, edges })
    }

    fn edges(&self, from: usize) -> &[Edge] {
        &self.edges[self.starts[from]..self.starts[from + 1]]
    }

    /// Searches depth first. Every cycle has an edge back to an open node, which is a loop head.
    fn mark(&self, points: &mut [Point]) -> Vec<usize> {
        let (mut seen, mut open) = (vec![false; points.len()], vec![false; points.len()]);
        let mut postorder = Vec::with_capacity(points.len());
        let mut stack = vec![(0, self.edges(0).iter())];
        (seen[0], open[0]) = (true, true);
        while let Some((from, edges)) = stack.last_mut() {
            match edges.next().map(|edge| edge.to.index()) {
                Some(to) if seen[to] => {
                    points[to].is_merge = true;
                    points[to].is_loop_head |= open[to];
                }
                Some(to) => {
                    (seen[to], open[to]) = (true, true);
                    stack.push((to, self.edges(to).iter()));
                }
                None => {
                    open[*from] = false;
                    postorder.push(*from);
                    stack.pop();
                }
            }
        }
        postorder
    }

    /// In postorder, this takes about as many rounds as loops are nested deep.
    fn liveness(&self, instrs: &[Instr], postorder: &[usize], words: usize) -> Parsed<Box<[u64]>> {
        let mut live = vec![0_u64; instrs.len() * words];
        let mut row = vec![0_u64; words];
        let bit = |reg: Reg| (reg.index() / 64, 1_u64 << (reg.index() % 64));
        let (mut changed, mut work) = (true, 0);
        while std::mem::take(&mut changed) {
            work += (self.edges.len() + instrs.len()) * words;
            within_limit(work / 64)?;
            for &at in postorder {
                row.fill(0);
                for edge in self.edges(at) {
                    let written = edge.exception.or(instrs[at].dst()).map(bit);
                    for (index, word) in live[edge.to.index() * words..][..words].iter().enumerate()
                    {
                        row[index] |= word & !written.filter(|w| w.0 == index).map_or(0, |w| w.1);
                    }
                }
                for_each_read(&instrs[at], |reg| row[bit(reg).0] |= bit(reg).1);
                let known = &mut live[at * words..][..words];
                changed |= *known != *row;
                known.copy_from_slice(&row);
            }
        }
        Ok(live.into())
    }
}
