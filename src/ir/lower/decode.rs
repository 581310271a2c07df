//! Splits code into instructions, with one spelling for each and with jumps as indices.

use crate::classpath::opcode::*;
use crate::classpath::{Parsed, Reader};

/// Short and wide forms are replaced by the plain one, and every `int` constant by `SIPUSH`.
#[derive(Default)]
pub struct Op {
    pub offset: u16,
    pub opcode: u8,
    /// A slot, a pool index or an array type.
    pub index: u16,
    /// A constant, an increment or a number of dimensions.
    pub value: i32,
    /// The target of a jump, or the default of a switch.
    pub target: Option<usize>,
    pub cases: Vec<(i32, usize)>,
}

impl Op {
    pub fn targets(&self) -> impl Iterator<Item = usize> {
        self.cases.iter().map(|case| case.1).chain(self.target)
    }
}

/// The index of the instruction that starts at `offset`.
pub fn index_at(ops: &[Op], offset: usize) -> Parsed<usize> {
    ops.binary_search_by_key(&offset, |op| op.offset.into())
        .map_err(|_| format!("no instruction starts at offset {}", offset as isize))
}

pub fn decode(code: &[u8]) -> Parsed<Vec<Op>> {
    let mut reader = Reader::new(code, 0);
    let mut ops = Vec::with_capacity(code.len() / 2);
    while reader.position < code.len() {
        ops.push(read(&mut reader)?);
    }
    for at in 0..ops.len() {
        ops[at].target = ops[at].target.map(|offset| index_at(&ops, offset)).transpose()?;
        for case in 0..ops[at].cases.len() {
            ops[at].cases[case].1 = index_at(&ops, ops[at].cases[case].1)?;
        }
    }
    Ok(ops)
}

/// Leaves the targets as offsets.
fn read(reader: &mut Reader) -> Parsed<Op> {
    let offset = reader.position;
    let jump = |distance: i32| offset.wrapping_add_signed(distance as isize);
    let opcode = reader.u8()?;
    let mut op = Op { offset: offset as u16, opcode, ..Op::default() };
    let short_form =
        |plain: u8, first: u8| (plain + (opcode - first) / 4, u16::from(opcode - first) % 4);
    match opcode {
        ICONST_M1..=ICONST_5 => {
            (op.opcode, op.value) = (SIPUSH, i32::from(opcode) - i32::from(ICONST_0))
        }
        BIPUSH => (op.opcode, op.value) = (SIPUSH, (reader.u8()? as i8).into()),
        SIPUSH => op.value = (reader.u16()? as i16).into(),
        LDC_W | LDC2_W => (op.opcode, op.index) = (LDC, reader.u16()?),
        LDC | ILOAD..=ALOAD | ISTORE..=ASTORE | RET | NEWARRAY => op.index = reader.u8()?.into(),
        ILOAD_0..=ALOAD_3 => (op.opcode, op.index) = short_form(ILOAD, ILOAD_0),
        ISTORE_0..=ASTORE_3 => (op.opcode, op.index) = short_form(ISTORE, ISTORE_0),
        IINC => (op.index, op.value) = (reader.u8()?.into(), (reader.u8()? as i8).into()),
        IFEQ..=JSR | IFNULL | IFNONNULL => op.target = Some(jump((reader.u16()? as i16).into())),
        GOTO_W => (op.opcode, op.target) = (GOTO, Some(jump(reader.i32()?))),
        JSR_W => (op.opcode, op.target) = (JSR, Some(jump(reader.i32()?))),
        TABLESWITCH | LOOKUPSWITCH => {
            reader.position = reader.position.next_multiple_of(4);
            op.target = Some(jump(reader.i32()?));
            if opcode == TABLESWITCH {
                for key in reader.i32()?..=reader.i32()? {
                    op.cases.push((key, jump(reader.i32()?)));
                }
            } else {
                for _ in 0..reader.i32()? {
                    op.cases.push((reader.i32()?, jump(reader.i32()?)));
                }
            }
            if !op.cases.is_sorted_by(|a, b| a.0 < b.0) {
                return Err("the keys of a switch are not sorted".into());
            }
        }
        GETSTATIC..=INVOKESTATIC | NEW | ANEWARRAY | CHECKCAST | INSTANCEOF => {
            op.index = reader.u16()?
        }
        INVOKEINTERFACE | INVOKEDYNAMIC => (op.index, _) = (reader.u16()?, reader.u16()?),
        MULTIANEWARRAY => (op.index, op.value) = (reader.u16()?, reader.u8()?.into()),
        WIDE => {
            (op.opcode, op.index) = (reader.u8()?, reader.u16()?);
            match op.opcode {
                IINC => op.value = (reader.u16()? as i16).into(),
                ILOAD..=ALOAD | ISTORE..=ASTORE | RET => {}
                other => return Err(format!("opcode {other} has no wide form")),
            }
        }
        _ if opcode > JSR_W => {
            return Err(format!("offset {offset} has the unknown opcode {opcode}"));
        }
        _ => {}
    }
    Ok(op)
}
