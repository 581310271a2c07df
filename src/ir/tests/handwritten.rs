//! Code that no Java compiler emits: valid but odd, invalid, and huge.

use super::*;
use crate::classpath::opcode::*;

const IRETURN_0: [u8; 2] = [ICONST_0, IRETURN];
const ISUB: u8 = IADD + 4;
const DUP_X1: u8 = DUP + 1;
const LLOAD: u8 = ILOAD + 1;
const LRETURN: u8 = IRETURN + 1;

/// Lowers `static m` of a class `C`. A handler is its start, end and target.
fn lower(descriptor: &str, code: &[u8], handlers: &[[u16; 3]]) -> Result<String, String> {
    let words = |words: &[usize]| {
        Vec::from_iter(words.iter().flat_map(|&word| (word as u16).to_be_bytes()))
    };
    let mut bytes = vec![0xca, 0xfe, 0xba, 0xbe, 0, 0, 0, 45, 0, 8];
    for text in ["C", "java/lang/Object", "m", descriptor, "Code"] {
        bytes.extend([&[1], &words(&[text.len()])[..], text.as_bytes()].concat());
    }
    bytes.extend([7, 0, 1, 7, 0, 2]);
    bytes.extend(words(&[0, 6, 7, 0, 0, 1, 8, 3, 4, 1, 5]));
    bytes.extend(((12 + code.len() + 8 * handlers.len()) as u32).to_be_bytes());
    bytes.extend(
        [words(&[0xffff, 0xfffe, 0, code.len()]), code.into(), words(&[handlers.len()])].concat(),
    );
    for handler in handlers {
        bytes.extend([words(&handler.map(usize::from)), vec![0, 0]].concat());
    }
    bytes.extend([0; 4]);
    let work = tempfile::tempdir().unwrap();
    std::fs::write(work.path().join("C.class"), bytes).unwrap();
    let program = Program::new(testing::open(work.path()));
    let code = Code::new(&program);
    let body = code.body(testing::method(&program, "C.m")).map_err(ToString::to_string)?;
    check_flow(body);
    let text = print(&program, body);
    Ok(text.lines().skip(1).flat_map(str::split_whitespace).collect::<Vec<_>>().join(" "))
}

#[test]
fn a_return_narrows_only_what_may_not_fit() {
    let identity = [ILOAD, 0, IRETURN];
    assert_eq!(lower("(I)Z", &identity, &[]).unwrap(), "0 %1 = (boolean) arg0 1 return %1");
    assert_eq!(lower("(B)C", &identity, &[]).unwrap(), "0 %1 = (char) arg0 1 return %1");
    assert_eq!(lower("(B)S", &identity, &[]).unwrap(), "0 return arg0");
    assert_eq!(lower("()B", &[SIPUSH, 1, 0xff, IRETURN], &[]).unwrap(), "0 return -1");
    assert_eq!(lower("()Z", &[BIPUSH, 2, IRETURN], &[]).unwrap(), "0 return 0");
}

#[test]
fn swapped_entries_survive_a_jump() {
    let code = [ILOAD, 0, ILOAD, 1, GOTO, 0, 3, SWAP, GOTO, 0, 3, ISUB, IRETURN];
    assert_eq!(
        lower("(II)I", &code, &[]).unwrap(),
        "0 %2 = arg0 1 %3 = arg1 2 goto 3 3 %4 = %2 4 %2 = %3 5 %3 = %4 6 goto 7 \
         7 %2 = %2 - %3 8 return %2"
    );
    let code = [ILOAD, 0, INEG, ILOAD, 1, DUP_X1, ISUB, ISUB, IRETURN];
    assert_eq!(
        lower("(II)I", &code, &[]).unwrap(),
        "0 %2 = -arg0 1 %3 = %2 - arg1 2 %2 = arg1 - %3 3 return %2"
    );
}

#[test]
fn a_subroutine_is_copied_for_each_call() {
    let code = [JSR, 0, 9, JSR, 0, 6, ILOAD, 0, IRETURN, ASTORE, 1, IINC, 0, 1, RET, 1];
    assert_eq!(
        lower("(I)I", &code, &[]).unwrap(),
        "0 %1 = null 1 goto 5 2 %1 = null 3 goto 8 4 return arg0 \
         5 %2 = %1 6 arg0 = arg0 + 1 7 goto 2 8 %2 = %1 9 arg0 = arg0 + 1 10 goto 4"
    );
}

#[test]
fn a_handler_may_cover_itself_and_the_last_instruction() {
    let text = lower("()V", &[ACONST_NULL, NOP, ATHROW], &[[1, 3, 1]]).unwrap();
    assert_eq!(text, "0 %0 = null 1* throw %0 catch anything from 1 to 1 as %0, goto 1");
}

#[test]
fn invalid_code_is_refused() {
    let cases: [(&str, &[u8], &str); 14] = [
        ("()V", &[POP, RETURN], "stack is empty"),
        ("()V", &[NOP], "off the end"),
        ("()V", &[0xfe], "unknown opcode"),
        ("()V", &[GOTO, 0, 1], "no instruction starts"),
        ("()V", &[GOTO, 0xff, 0], "no instruction starts"),
        ("()V", &[ICONST_0, GOTO, 0xff, 0xff], "different stacks"),
        ("()V", &IRETURN_0, "does not fit"),
        ("()V", &[LCONST_0, POP, RETURN], "split in two"),
        ("()V", &[ICONST_0, ATHROW], "an int instead of a reference"),
        ("()V", &[RET, 0], "no return address"),
        ("()V", &[WIDE, ILOAD, 0xff, 0xff], "no local variable"),
        ("()V", &[NEW, 0, 1, RETURN], "not a class"),
        ("(I)J", &[LLOAD, 0, LRETURN], "read as a long"),
        ("(I)I", &[ILOAD, 0, IFEQ, 0, 6, ICONST_0, ISTORE, 1, ILOAD, 1, IRETURN], "read as an int"),
    ];
    for (descriptor, code, expected) in cases {
        let error = lower(descriptor, code, &[]).unwrap_err();
        assert!(
            error.contains("C.class: damaged class file") && error.contains(expected),
            "{error}"
        );
    }
}

#[test]
fn huge_methods_lower_or_meet_a_limit() {
    let long = [&[ILOAD, 0, IFEQ, 0, 6, IINC, 0, 1].repeat(8000)[..], &IRETURN_0].concat();
    assert!(lower("(I)I", &long, &[]).is_ok());

    // Each subroutine calls the next twice, which doubles the copies.
    let level = |slot| [ASTORE, slot, JSR, 0, 8, JSR, 0, 5, RET, slot];
    let doubling =
        [vec![JSR, 0, 4, RETURN], (0..30).flat_map(level).collect(), vec![ASTORE, 30, RET, 30]]
            .concat();
    let store = |[high, low]: [u8; 2]| [ICONST_0, WIDE, ISTORE, high, low, GOTO, 0, 3];
    let wide: Vec<_> = (0..8000).map(u16::to_be_bytes).flat_map(store).chain([RETURN]).collect();
    let deep = [vec![ICONST_0; 60_000], vec![RETURN]].concat();
    let throwing = [[ACONST_NULL, MONITORENTER].repeat(30_000), vec![ACONST_NULL, ATHROW]].concat();
    let many = vec![[0, 60_000, 60_001]; 60_000];
    for (code, handlers) in [(doubling, &[][..]), (wide, &[]), (deep, &[]), (throwing, &many)] {
        assert!(lower("()V", &code, handlers).unwrap_err().contains("too large to analyse"));
    }
}
