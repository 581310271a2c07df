//! The text of a body, for `heapwright ir`.

use super::*;
use crate::classpath::{FieldId, Program, Type};

/// One row for each instruction: the source line at steps, the index, and `*` at loop heads.
pub fn print(program: &Program, body: &Body) -> String {
    let method = program.method(body.method);
    let printer = Printer { program, body, pc: Pc(0) };
    let receivers = method.arity() - method.params.len();
    let parameter = |(index, &ty): (usize, &Type)| {
        format!(
            "{} {}",
            program.type_name(ty),
            printer.register(Reg::new(receivers + index), Pc(0))
        )
    };
    let mut rows = vec![format!(
        "{}{} {}.{}({})",
        if method.flags.is_static() { "static " } else { "" },
        method.returns.map_or("void", |ty| program.type_name(ty)),
        program.class(method.owner).display,
        method.name,
        join(method.params.iter().enumerate().map(parameter), ", "),
    )];
    for pc in (0..body.instrs.len()).map(Pc::new) {
        let step = match (body.is_step(pc), body.line(pc)) {
            (false, _) => String::new(),
            (true, Some(line)) => format!("line {line}"),
            (true, None) => "step".into(),
        };
        let mark = if body.is_loop_head(pc) { '*' } else { ' ' };
        rows.push(format!(
            "  {step:<10}{:>4}{mark} {}",
            pc.0,
            Printer { pc, ..printer }.instruction()
        ));
    }
    for Handler { range, class, target, exception } in &body.handlers {
        let class = class.map_or("anything", |class| &program.class(class).display);
        let (first, last, exception) =
            (range.start.0, range.end.0 - 1, printer.register(*exception, *target));
        rows.push(format!(
            "  catch {class} from {first} to {last} as {exception}, goto {}",
            target.0
        ));
    }
    // Names come from the class file, and must not steer the terminal.
    let visible =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    rows.iter().map(|row| row.chars().map(visible).collect::<String>() + "\n").collect()
}

pub fn instruction_text(program: &Program, body: &Body, pc: Pc) -> String {
    Printer { program, body, pc }.instruction()
}

fn join(items: impl Iterator<Item = String>, separator: &str) -> String {
    items.collect::<Vec<_>>().join(separator)
}

#[derive(Clone, Copy)]
struct Printer<'a> {
    program: &'a Program,
    body: &'a Body,
    pc: Pc,
}

impl Printer<'_> {
    fn register(&self, reg: Reg, pc: Pc) -> String {
        let local = self.body.locals_at(pc).find(|local| local.reg == reg);
        local.map_or_else(|| format!("%{}", reg.0), |local| local.name.to_string())
    }

    /// A variable comes into scope only after its first assignment.
    fn destination(&self, reg: Reg) -> String {
        let is_named_after = self.body.locals_at(self.pc.next()).any(|local| local.reg == reg);
        self.register(reg, if is_named_after { self.pc.next() } else { self.pc })
    }

    fn operand(&self, operand: &Operand) -> String {
        match *operand {
            Operand::Reg(reg) => self.register(reg, self.pc),
            Operand::Null => "null".into(),
            Operand::Int(value) => value.to_string(),
            Operand::Float(value) => format!("{value:?}"),
            Operand::String(id) => {
                format!("{:?}", String::from_utf16_lossy(self.program.string(id)))
            }
            Operand::Class(class) => format!("{}.class", self.program.class(class).display),
        }
    }

    fn static_field(&self, field: FieldId) -> String {
        let field = self.program.field(field);
        format!("{}.{}", self.program.class(field.owner).display, field.name)
    }

    fn instruction(&self) -> String {
        let (program, instr) = (self.program, self.body.instr(self.pc));
        let v = |operand| self.operand(operand);
        let name = |class: &_| &program.class(*class).display;
        let text = match instr {
            Instr::Move { src, .. } => v(src),
            Instr::Binary { op: BinaryOp::Compare { nan }, kind, left, right, .. } => {
                let unordered =
                    if *kind == Kind::Long { String::new() } else { format!(", NaN: {nan}") };
                format!("compare({}, {}{unordered})", v(left), v(right))
            }
            Instr::Binary { op, kind, left, right, .. } => {
                format!("{} {} {}{}", v(left), operator(*op), v(right), self.suffix(*kind))
            }
            Instr::Negate { kind, src, .. } => format!("-{}{}", v(src), self.suffix(*kind)),
            Instr::Convert { to, src, .. } => format!("({}) {}", program.type_name(*to), v(src)),
            Instr::If { relation, left, right, target } => {
                format!("if {} {} {} goto {}", v(left), comparison(*relation), v(right), target.0)
            }
            Instr::Goto { target } => format!("goto {}", target.0),
            Instr::Switch { value, cases, default } => {
                let cases =
                    join(cases.iter().map(|(key, target)| format!("{key}: {}, ", target.0)), "");
                format!("switch {} goto {cases}default: {}", v(value), default.0)
            }
            Instr::New { class, assertion, .. } => {
                format!("new {}{}", name(class), if *assertion { " (assert)" } else { "" })
            }
            Instr::NewArray { class, lengths, .. } => {
                format!("new {}({})", name(class), join(lengths.iter().map(v), ", "))
            }
            Instr::Load { object, field, .. } => {
                format!("{}.{}", v(object), program.field(*field).name)
            }
            Instr::Store { object, field, src } => {
                format!("{}.{} = {}", v(object), program.field(*field).name, v(src))
            }
            Instr::LoadStatic { field, .. } => self.static_field(*field),
            Instr::StoreStatic { field, src } => {
                format!("{} = {}", self.static_field(*field), v(src))
            }
            Instr::ArrayLoad { array, index, .. } => format!("{}[{}]", v(array), v(index)),
            Instr::ArrayStore { array, index, src } => {
                format!("{}[{}] = {}", v(array), v(index), v(src))
            }
            Instr::ArrayLength { array, .. } => format!("{}.length", v(array)),
            Instr::Cast { src, class } => format!("cast {} to {}", v(src), name(class)),
            Instr::InstanceOf { src, class, .. } => {
                format!("{} instanceof {}", v(src), name(class))
            }
            Instr::Invoke { dispatch, method, args, .. } => {
                let (method, args) = (program.method(*method), join(args.iter().map(v), ", "));
                let how = if *dispatch == Dispatch::Virtual { "virtual" } else { "call" };
                let missing = if method.missing { " (missing)" } else { "" };
                format!("{how} {}.{}({args}){missing}", name(&method.owner), method.name)
            }
            Instr::Concat { parts, .. } => {
                format!("concat({})", join(parts.iter().map(|part| v(&part.0)), ", "))
            }
            Instr::Monitor { object } => format!("monitor {}", v(object)),
            Instr::Throw { exception } => format!("throw {}", v(exception)),
            Instr::Return { value: Some(value) } => format!("return {}", v(value)),
            Instr::Return { value: None } => "return".into(),
            Instr::Unsupported { what } => format!("unsupported: {what}"),
        };
        match instr.dst() {
            Some(dst) => format!("{} = {text}", self.destination(dst)),
            None => text,
        }
    }

    fn suffix(&self, kind: Kind) -> String {
        if kind == Kind::Int {
            String::new()
        } else {
            format!(" ({})", self.program.type_name(kind.into()))
        }
    }
}

fn operator(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Add => "+",
        BinaryOp::Sub => "-",
        BinaryOp::Mul => "*",
        BinaryOp::Div => "/",
        BinaryOp::Rem => "%",
        BinaryOp::Shl => "<<",
        BinaryOp::Shr => ">>",
        BinaryOp::Ushr => ">>>",
        BinaryOp::And => "&",
        BinaryOp::Or => "|",
        BinaryOp::Xor => "^",
        BinaryOp::Compare { .. } => "<=>",
    }
}

fn comparison(relation: Relation) -> &'static str {
    match relation {
        Relation::Eq => "==",
        Relation::Ne => "!=",
        Relation::Lt => "<",
        Relation::Le => "<=",
        Relation::Gt => ">",
        Relation::Ge => ">=",
    }
}
