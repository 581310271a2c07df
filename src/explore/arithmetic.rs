//! Numbers. Constants wrap as in Java. Symbols are mathematical integers, so an operation on them
//! that may overflow either gives any value or is recorded as an assumption.

use super::interpreter::{Flow, Step};
use super::{Assumption, Interpreter};
use crate::classpath::Type;
use crate::domain::Domain;
use crate::heap::{Heap, Value, range};
use crate::ir::{BinaryOp, Kind, Operand, Relation};
use crate::numeric::LinExpr;

fn type_of(kind: Kind) -> Type {
    if kind == Kind::Long { Type::Long } else { Type::Int }
}

fn wrap(value: i64, ty: Type) -> i64 {
    match ty {
        Type::Boolean => value & 1,
        Type::Byte => (value as i8).into(),
        Type::Char => (value as u16).into(),
        Type::Short => (value as i16).into(),
        Type::Long => value,
        _ => (value as i32).into(),
    }
}

/// The divisor is not zero.
fn fold_integers(op: BinaryOp, kind: Kind, a: i64, b: i64) -> i64 {
    let shift = b as u32 & if kind == Kind::Long { 63 } else { 31 };
    let result = match op {
        BinaryOp::Add => a.wrapping_add(b),
        BinaryOp::Sub => a.wrapping_sub(b),
        BinaryOp::Mul => a.wrapping_mul(b),
        BinaryOp::Div => a.wrapping_div(b),
        BinaryOp::Rem => a.wrapping_rem(b),
        BinaryOp::Shl => a << shift,
        BinaryOp::Shr => a >> shift,
        BinaryOp::Ushr if kind == Kind::Long => (a as u64 >> shift) as i64,
        BinaryOp::Ushr => (a as u32 >> shift).into(),
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Compare { .. } => a.cmp(&b) as i64,
    };
    wrap(result, type_of(kind))
}

fn fold_floats(op: BinaryOp, kind: Kind, a: f64, b: f64) -> Value {
    // Rounding a `double` result of these operations once more gives the `float` result.
    let round = |value: f64| {
        Value::float(if kind == Kind::Float { f64::from(value as f32) } else { value })
    };
    match op {
        BinaryOp::Add => round(a + b),
        BinaryOp::Sub => round(a - b),
        BinaryOp::Mul => round(a * b),
        BinaryOp::Div => round(a / b),
        BinaryOp::Rem => round(a % b),
        BinaryOp::Compare { nan } => {
            Value::Int(a.partial_cmp(&b).map_or(nan.into(), |order| order as i64))
        }
        _ => Value::AnyFloat,
    }
}

fn float(value: Value) -> Option<f64> {
    if let Value::Float(bits) = value { Some(f64::from_bits(bits)) } else { None }
}

fn is_within(heap: &Heap, expr: &LinExpr, ty: Type) -> bool {
    let (least, most) = range(ty);
    matches!(heap.numbers.bounds(expr), (Some(low), Some(high)) if least <= low && high <= most)
}

impl<D: Domain> Interpreter<'_, '_, D> {
    /// The operand, as a constant if it is known to be one.
    fn number(&self, heap: &mut Heap, operand: Operand) -> Value {
        let value = if heap.is_relational() {
            self.named(heap, operand)
        } else {
            self.value(heap, operand)
        };
        heap.fix(value)
    }

    pub(super) fn linear(&self, heap: &mut Heap, expr: Option<LinExpr>, kind: Kind) -> Value {
        match expr {
            Some(expr) if expr.as_constant().is_some() => {
                Value::Computed(wrap(expr.offset(), type_of(kind)))
            }
            Some(expr) if is_within(heap, &expr, type_of(kind)) => heap.value_of(&expr),
            Some(expr) if self.options.linear => {
                self.machine.assume(Assumption::Overflow);
                heap.value_of(&expr)
            }
            _ => Value::AnyInt,
        }
    }

    /// Splits on the values of an operand, if it has few or the domain wants to try some.
    pub(super) fn enumerate(&self, heap: &Heap, value: Value) -> Step<()> {
        let values = match (value, heap.bounds(value)) {
            (Value::Sym(..), (Some(low), Some(high)))
                if high.saturating_sub(low) <= 1 && low < high =>
            {
                vec![low, high]
            }
            (Value::Sym(..), _) => self.domain.samples(heap, value),
            _ => Vec::new(),
        };
        let case = |&constant: &i64| {
            let mut case = heap.clone();
            (case.assume(value, Relation::Eq, Value::Int(constant))
                && case.exact(value).constant().is_some())
            .then_some(case)
        };
        if values.is_empty() {
            Ok(())
        } else {
            Err(Flow::Refine(values.iter().filter_map(case).collect()))
        }
    }

    pub(super) fn binary(
        &mut self,
        heap: &mut Heap,
        op: BinaryOp,
        kind: Kind,
        left: Operand,
        right: Operand,
    ) -> Step {
        if matches!(kind, Kind::Float | Kind::Double) {
            let (a, b) = (float(self.value(heap, left)), float(self.value(heap, right)));
            return Ok(Flow::Yield(match (a.zip(b), op) {
                (Some((a, b)), _) => fold_floats(op, kind, a, b),
                (None, BinaryOp::Compare { .. }) => heap.fresh_within((Some(-1), Some(1))),
                (None, _) => Value::AnyFloat,
            }));
        }
        if matches!(op, BinaryOp::Compare { .. }) {
            let (a, b) = (self.named(heap, left), self.named(heap, right));
            return Ok(self.three_way(heap, a, b));
        }
        if matches!(op, BinaryOp::Div | BinaryOp::Rem) {
            let divisor = self.named(heap, right);
            match self.branch(
                heap,
                divisor,
                Relation::Eq,
                Value::Int(0),
                [Flow::Raise("java/lang/ArithmeticException"), Flow::Next],
            ) {
                Flow::Next => {}
                detour => return Err(detour),
            }
        }
        let (a, b) = (self.number(heap, left), self.number(heap, right));
        if let Some((x, y)) = a.constant().zip(b.constant()) {
            let result = fold_integers(op, kind, x, y);
            let is_logic = matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor)
                && (0..=1).contains(&result);
            return Ok(Flow::Yield(if is_logic {
                Value::Int(result)
            } else {
                Value::Computed(result)
            }));
        }
        let power = |exponent: i64| (0..31).contains(&exponent).then(|| 1i64 << exponent);
        let (x, y) = (a.expr(), b.expr());
        let exact = match (op, a.constant(), b.constant()) {
            (BinaryOp::Add, ..) => x.zip(y).map(|(x, y)| x + y),
            (BinaryOp::Sub, ..) => x.zip(y).map(|(x, y)| x - y),
            (BinaryOp::Mul, Some(factor), _) => y.map(|y| y.scale(factor)),
            (BinaryOp::Mul, _, Some(factor)) => x.map(|x| x.scale(factor)),
            (BinaryOp::Div | BinaryOp::Rem, _, Some(divisor @ 1..)) if heap.is_relational() => {
                return self.divide(heap, a, divisor, true, op == BinaryOp::Rem);
            }
            (BinaryOp::Shr, _, Some(by)) if heap.is_relational() && power(by).is_some() => {
                return self.divide(heap, a, 1 << by, false, false);
            }
            (BinaryOp::And, _, Some(1)) if heap.is_relational() => {
                return self.divide(heap, a, 2, false, true);
            }
            _ => {
                self.enumerate(heap, b)?;
                self.enumerate(heap, a)?;
                let bounds = match (op, a.constant().or(b.constant()), b.constant()) {
                    (BinaryOp::And, Some(mask @ 0..), _) => (Some(0), Some(mask)),
                    (BinaryOp::Rem, _, Some(divisor @ 1..)) => {
                        (Some(1 - divisor), Some(divisor - 1))
                    }
                    _ => return Ok(Flow::Yield(Value::AnyInt)),
                };
                return Ok(Flow::Yield(heap.fresh_within(bounds)));
            }
        };
        Ok(Flow::Yield(self.linear(heap, exact, kind)))
    }

    /// Division by a positive constant, towards zero or downwards.
    fn divide(
        &mut self,
        heap: &mut Heap,
        dividend: Value,
        divisor: i64,
        truncates: bool,
        remainder: bool,
    ) -> Step {
        let Some(x) = dividend.expr() else { return Ok(Flow::Yield(Value::AnyInt)) };
        for (sign, low, high) in [
            (Relation::Ge, 0, divisor - 1),
            (
                Relation::Lt,
                if truncates { 1 - divisor } else { 0 },
                if truncates { 0 } else { divisor - 1 },
            ),
        ] {
            let mut case = heap.clone();
            let quotient = case.fresh_int();
            let rest = &x - quotient.expr().unwrap_or_default().scale(divisor);
            if case.assume_sign(&x, sign)
                && case.assume_sign(&(&rest - low), Relation::Ge)
                && case.assume_sign(&(&rest - high), Relation::Le)
            {
                let result = if remainder { case.named(&rest) } else { quotient };
                self.fork(case, Flow::Yield(result));
            }
        }
        Ok(Flow::Done)
    }

    /// Gives -1, 0 or 1.
    pub(super) fn three_way(&mut self, heap: &Heap, a: Value, b: Value) -> Flow {
        for (relation, result) in [(Relation::Gt, 1), (Relation::Lt, -1), (Relation::Eq, 0)] {
            if !heap.decide(a, relation, b).is_false() {
                self.fork_if(heap, a, relation, b, Flow::Yield(Value::Int(result)));
            }
        }
        Flow::Done
    }

    pub(super) fn negate(&mut self, heap: &mut Heap, kind: Kind, src: Operand) -> Step {
        Ok(Flow::Yield(match self.number(heap, src) {
            Value::Float(bits) => Value::float(-f64::from_bits(bits)),
            Value::AnyFloat => Value::AnyFloat,
            Value::Int(value) => Value::Int(wrap(value.wrapping_neg(), type_of(kind))),
            Value::Computed(value) => Value::Computed(wrap(value.wrapping_neg(), type_of(kind))),
            value => self.linear(heap, value.expr().map(|expr| -expr), kind),
        }))
    }

    pub(super) fn convert(&mut self, heap: &mut Heap, from: Kind, to: Type, src: Operand) -> Step {
        let value = self.number(heap, src);
        Ok(Flow::Yield(match (value, to) {
            (Value::Float(bits), Type::Float) => {
                Value::float(f64::from(f64::from_bits(bits) as f32))
            }
            (Value::Float(_), Type::Double) => value,
            (Value::Float(bits), Type::Long) => Value::Computed(f64::from_bits(bits) as i64),
            (Value::Float(bits), _) => {
                Value::Computed(wrap((f64::from_bits(bits) as i32).into(), to))
            }
            (Value::Int(value) | Value::Computed(value), Type::Float) => {
                Value::float(f64::from(value as f32))
            }
            (Value::Int(value) | Value::Computed(value), Type::Double) => {
                Value::float(value as f64)
            }
            (Value::Int(value), _) => Value::Int(wrap(value, to)),
            (Value::Computed(value), _) => Value::Computed(wrap(value, to)),
            (_, Type::Long) if from == Kind::Int => value,
            (Value::Sym(..), _)
                if !matches!(to, Type::Float | Type::Double)
                    && value.expr().is_some_and(|expr| is_within(heap, &expr, to)) =>
            {
                value
            }
            _ => {
                self.enumerate(heap, value)?;
                let any = Value::any_of(to);
                self.identified(heap, any, to).unwrap_or(any)
            }
        }))
    }
}
