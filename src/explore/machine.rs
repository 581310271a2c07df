//! What all runs of one check share: the code, the budget, and the assumptions that were used.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::models::Model;
use super::{Budget, Contract};
use crate::classpath::{ClassId, ConstantValue, FieldId, MethodId, Origin, Program};
use crate::domain::{Census, Obstacle};
use crate::heap::{Heap, Value};
use crate::ir::{Body, Code, Dispatch, Instr, Pc, Reg};

/// The scan of the reachable code stops after so many methods.
const MAX_SCANNED: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assumption {
    PayloadCalls,
    PayloadCasts,
    Overflow,
    Statics,
    /// A missing or native method was called with nothing that leads to the structure.
    Harmless(MethodId),
    Contract(MethodId),
}

/// The fields that a method and its callees name, as far as a scan can tell. Only a guide.
#[derive(Default)]
pub struct Usage {
    pub read: FxHashSet<FieldId>,
    pub written: FxHashSet<FieldId>,
    pub allocated: Vec<ClassId>,
    /// The callees that were not scanned.
    pub called: Vec<MethodId>,
}

pub struct Machine<'a> {
    pub program: &'a Program,
    pub code: &'a Code<'a>,
    pub budget: &'a Budget,
    /// How many objects the class initialisers have made.
    pub static_nodes: Cell<usize>,
    pub contracts: RefCell<Vec<Contract>>,
    /// That of the running exploration. Clearing registers makes garbage.
    pub census: RefCell<Option<Arc<Census>>>,
    assumptions: RefCell<BTreeSet<Assumption>>,
    pub(super) models: RefCell<FxHashMap<MethodId, Model>>,
    pub(super) adapters: RefCell<FxHashMap<(MethodId, usize), MethodId>>,
    usages: RefCell<FxHashMap<MethodId, Rc<Usage>>>,
    damage: RefCell<Option<String>>,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, code: &'a Code<'a>, budget: &'a Budget) -> Self {
        Self {
            program,
            code,
            budget,
            static_nodes: Cell::new(0),
            contracts: Default::default(),
            census: Default::default(),
            assumptions: Default::default(),
            models: Default::default(),
            adapters: Default::default(),
            usages: Default::default(),
            damage: Default::default(),
        }
    }

    /// Makes a machine like this one on another thread, for a copy of the code.
    pub(super) fn copier(
        &self,
    ) -> impl for<'c> FnOnce(&'c Code<'c>, &'c Budget) -> Machine<'c> + Send + use<> {
        let (contracts, census) = (self.contracts.clone(), self.census.clone());
        let (models, adapters) = (self.models.clone(), self.adapters.clone());
        |code, budget| Machine {
            contracts,
            census,
            models,
            adapters,
            ..Machine::new(code.program, code, budget)
        }
    }

    pub fn assume(&self, assumption: Assumption) {
        self.assumptions.borrow_mut().insert(assumption);
    }

    /// The assumptions used since the last call.
    pub fn take_assumptions(&self) -> BTreeSet<Assumption> {
        self.assumptions.take()
    }

    pub fn body(&self, method: MethodId) -> Result<&'a Body, Obstacle> {
        self.code.body(method).map_err(|why| {
            if self.program.method(method).has_body() {
                self.damage.borrow_mut().get_or_insert_with(|| why.to_string());
            }
            Obstacle::unsupported(why.to_string(), "rebuild the class, or add it with --classpath")
        })
    }

    /// The first damaged code that a run has needed.
    pub fn damage(&self) -> Option<String> {
        self.damage.borrow().clone()
    }

    /// A static field before any initialiser has run.
    pub fn initial_value(&self, field: FieldId) -> Value {
        match self.program.field(field).constant {
            Some(ConstantValue::Int(value)) => Value::Int(value),
            Some(ConstantValue::Float(value)) => Value::float(value),
            Some(ConstantValue::String(text)) => Value::Str(text),
            None => Value::default_of(self.program.field(field).ty),
        }
    }

    /// The classes that are initialised with this one and have code that matters, in order.
    pub fn initialisers(&self, class: ClassId) -> Vec<ClassId> {
        if self.program.class(class).origin == Origin::Jdk {
            return Vec::new();
        }
        let before = self
            .program
            .initialised_before(class)
            .iter()
            .flat_map(|&parent| self.initialisers(parent));
        before.chain(self.has_initialiser(class).then_some(class)).collect()
    }

    /// Such as `Lists.reverse`.
    pub fn name(&self, method: MethodId) -> String {
        let method = self.program.method(method);
        format!("{}.{}", self.program.class(method.owner).display, method.name)
    }

    /// Clears the registers that no instruction reads again. `watched` names those of the
    /// outermost frame that a formula looks at while they are in scope.
    pub fn clear_dead(&self, heap: &mut Heap, watched: &[String], finished: bool) {
        for (depth, frame) in heap.frames.iter().enumerate() {
            let Ok(body) = self.code.body(frame.method) else { continue };
            let is_calling = depth + 1 < heap.frames.len();
            let resumes_after = is_calling
                && &*self.program.method(heap.frames[depth + 1].method).name != "<clinit>";
            let is_live = |reg: Reg| match &body.instrs[frame.pc.index()] {
                _ if finished => false,
                Instr::Invoke { dst, .. } if resumes_after => {
                    *dst != Some(reg) && body.live_in(Pc(frame.pc.0 + 1)).contains(reg)
                        || body.handlers_at(frame.pc).any(|handler| {
                            handler.exception != reg && body.live_in(handler.target).contains(reg)
                        })
                }
                _ => body.live_in(frame.pc).contains(reg),
            };
            // Not by scope: a register may be set before the range of its variable begins.
            let is_watched = |reg: Reg| {
                let mut locals = body.locals.iter().filter(|local| {
                    local.reg == reg && watched.iter().any(|name| **name == *local.name)
                });
                depth == 0
                    && locals.any(|local| {
                        !finished && !body.is_step(frame.pc) || local.range.contains(&frame.pc)
                    })
            };
            let end =
                heap.frames.get(depth + 1).map_or(heap.roots.len(), |next| next.base as usize);
            for (reg, value) in heap.roots[frame.base as usize..end].iter_mut().enumerate() {
                if *value != Value::Dead && !is_live(Reg::new(reg)) && !is_watched(Reg::new(reg)) {
                    *value = Value::Dead;
                }
            }
        }
        self.census.borrow().iter().filter(|_| !finished).for_each(|it| it.note_garbage(heap));
    }

    pub fn usage(&self, method: MethodId) -> Rc<Usage> {
        if let Some(usage) = self.usages.borrow().get(&method) {
            return Rc::clone(usage);
        }
        let usage = Rc::new(self.scan(&[method]));
        self.usages.borrow_mut().insert(method, Rc::clone(&usage));
        usage
    }

    pub fn scan(&self, roots: &[MethodId]) -> Usage {
        let program = self.program;
        let is_library = |class: ClassId| program.class(class).origin == Origin::Jdk;
        let (mut usage, mut methods, mut virtuals) = (Usage::default(), roots.to_vec(), Vec::new());
        usage.allocated.extend(roots.iter().map(|&root| program.method(root).owner));
        let mut next = 0;
        while let Some(&method) = methods.get(next).filter(|_| next < MAX_SCANNED) {
            next += 1;
            let mut called = Vec::new();
            for instr in self.code.body(method).map_or(&[][..], |body| &body.instrs) {
                match instr {
                    Instr::Load { field, .. } | Instr::LoadStatic { field, .. } => {
                        usage.read.insert(*field);
                    }
                    Instr::Store { field, .. } | Instr::StoreStatic { field, .. } => {
                        usage.written.insert(*field);
                    }
                    Instr::New { class, .. } if !usage.allocated.contains(class) => {
                        usage.allocated.push(*class)
                    }
                    Instr::Invoke { dispatch, method, .. } => {
                        called.push(*method);
                        virtuals.extend(
                            (*dispatch == Dispatch::Virtual && !virtuals.contains(method))
                                .then_some(*method),
                        );
                    }
                    _ => {}
                }
            }
            if next == methods.len() {
                let receivers = |&method: &MethodId| {
                    let classes = usage.allocated.iter().filter(move |&&class| {
                        program.is_subtype(class, program.method(method).owner) == Some(true)
                    });
                    classes.map(move |&class| program.select(class, method))
                };
                called.extend(virtuals.iter().flat_map(receivers));
            }
            for callee in called {
                let owner = program.method(callee).owner;
                let is_near = program.method(callee).has_body()
                    && (!is_library(owner)
                        || roots.iter().any(|&root| {
                            program.is_nested_with(owner, program.method(root).owner)
                        }));
                if is_near && !methods.contains(&callee) {
                    methods.push(callee);
                } else if !is_near && !usage.called.contains(&callee) {
                    usage.called.push(callee);
                }
            }
        }
        usage
    }
}
