//! The bodies of one check, lowered on first use.

use std::cell::Cell;

use elsa::FrozenMap;
use rustc_hash::FxBuildHasher;

use super::flow::{Draft, TOO_LARGE};
use super::{Body, Handler, Instr};
use crate::classpath::{Error, MethodId, Parsed, Program};

pub struct Code<'p> {
    pub program: &'p Program,
    /// The method in which every instruction is a step.
    by_statements: Cell<Option<MethodId>>,
    bodies: FrozenMap<MethodId, Box<Result<Body, Error>>, FxBuildHasher>,
}

impl<'p> Code<'p> {
    /// Make one for each program: it holds the only copy of the bodies of synthetic methods.
    pub fn new(program: &'p Program) -> Self {
        Self { program, by_statements: Cell::new(None), bodies: FrozenMap::default() }
    }

    /// Makes the same bodies on another thread, for a copy of the program.
    pub fn copier(&self) -> impl for<'c> FnOnce(&'c Program) -> Code<'c> + Send + use<> {
        let (by_statements, bodies) = (self.by_statements.clone(), self.bodies.clone());
        |program| Code { program, by_statements, bodies }
    }

    /// Makes every instruction of a method that has not been asked for yet a step, and lets its
    /// locals outlive their blocks.
    pub fn step_by_statements(&self, method: MethodId) {
        self.by_statements.set(Some(method));
    }

    /// Fails if the code is damaged, or if there is none: see [`crate::classpath::Method::has_body`].
    pub fn body(&self, method: MethodId) -> Result<&Body, &Error> {
        match self.bodies.get(&method) {
            Some(known) => known.as_ref(),
            None => self.bodies.insert(method, Box::new(self.lower(method))).as_ref(),
        }
    }

    /// Gives a body to a method that has not been asked for yet: one from
    /// [`Program::define_method`], or one that is to be modelled. The arguments are in the lowest
    /// registers. Panics if a jump leaves the code or a register is read before it is written.
    pub fn define(&self, method: MethodId, instrs: Vec<Instr>, handlers: Vec<Handler>) -> &Body {
        self.try_define(method, instrs, handlers).unwrap_or_else(|why| {
            panic!("cannot define {}: {why}", self.program.method_name(method))
        })
    }

    pub(super) fn try_define(
        &self,
        method: MethodId,
        instrs: Vec<Instr>,
        handlers: Vec<Handler>,
    ) -> Parsed<&Body> {
        if self.bodies.get(&method).is_some() {
            return Err("it has a body already".into());
        }
        let draft = Draft { instrs, handlers, ..Draft::default() };
        let body = draft.finish(method, self.program.method(method).arity())?;
        self.bodies.insert(method, Box::new(Ok(body))).as_ref().map_err(Error::to_string)
    }

    fn lower(&self, id: MethodId) -> Result<Body, Error> {
        let (program, method) = (self.program, self.program.method(id));
        let Some((file, bytecode)) = program.bytecode(id) else {
            let class = program.class(method.owner).binary_name();
            return Err(Error::new(class, format!("{} has no code", program.method_name(id))));
        };
        bytecode
            .and_then(|bytecode| super::lower::lower(self, method, file, &bytecode))
            .map(|draft| match self.by_statements.get() == Some(id) {
                true => draft.by_statements(method.arity()),
                false => draft,
            })
            .and_then(|draft| draft.finish(id, method.arity()))
            .map_err(|reason| {
                let name = program.method_name(id);
                if reason.ends_with(TOO_LARGE) {
                    Error::new(&file.location, format!("{name}: {TOO_LARGE}; split the method"))
                } else {
                    Error::damaged(&file.location, format!("in {name}: {reason}"))
                }
            })
    }
}
