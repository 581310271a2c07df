//! What ordinary statements lower to.

use super::*;

const SOURCE: &str = "class Node {
    Node next; boolean red; long weight;
    static Node reverse(Node head) {
        Node done = null;
        while (head != null) {
            Node rest = head.next;
            head.next = done;
            done = head;
            head = rest;
        }
        return done;
    }
    static void old(Node a, int i, int[] all) {
        a.next = a = a.next;
        all[i] = i++ + i;
        i = i++;
    }
    boolean paint(long limit, boolean colour) {
        red = colour ^ red;
        return weight < limit;
    }
    static Node guarded(Node a, Node b) {
        try {
            a = a.next;
        } catch (NullPointerException e) {
            return b;
        }
        return a;
    }
    private void own() { own(); super.hashCode(); hashCode(); }
}";

#[test]
fn a_statement_is_one_instruction() {
    assert_lowers_to(
        testing::compile(SOURCE),
        "Node.reverse",
        "static Node Node.reverse(Node head)
        line 4   0  done = null
        line 5   1* if head == null goto 7
        line 6   2  rest = head.next
        line 7   3  head.next = done
        line 8   4  done = head
        line 9   5  head = rest
        line 10  6  goto 1
        line 11  7  return done",
    );
}

#[test]
fn the_stack_keeps_the_old_value_of_a_local() {
    assert_lowers_to(
        testing::compile(SOURCE),
        "Node.old",
        "static void Node.old(Node a, int i, int[] all)
        line 14  0  %4 = a.next
                 1  %6 = a
                 2  a = %4
                 3  %6.next = %4
        line 15  4  %6 = i
                 5  i = i + 1
                 6  %5 = %6 + i
                 7  all[%6] = %5
        line 16  8  %4 = i
                 9  i = i + 1
                10  i = %4
        line 17 11  return",
    );
}

#[test]
fn booleans_and_long_comparisons_need_no_conversion() {
    assert_lowers_to(
        testing::compile(SOURCE),
        "Node.paint",
        "boolean Node.paint(long limit, boolean colour)
        line 19  0  %5 = this.red
                 1  %4 = colour ^ %5
                 2  this.red = %4
        line 20  3  %3 = this.weight
                 4  if %3 >= limit goto 7
                 5  %3 = 1
                 6  goto 8
                 7  %3 = 0
                 8  return %3",
    );
}

#[test]
fn private_and_super_calls_are_exact() {
    assert_lowers_to(
        testing::compile(SOURCE),
        "Node.own",
        "void Node.own()
        line 30  0  call Node.own(this)
                 1  %1 = call Object.hashCode(this)
                 2  %1 = virtual Object.hashCode(this)
                 3  return",
    );
}

#[test]
fn what_a_handler_reads_is_live_where_it_can_be_reached() {
    assert_lowers_to(
        testing::compile(SOURCE),
        "Node.guarded",
        "static Node Node.guarded(Node a, Node b)
        line 24  0  a = a.next
        line 27  1  goto 4
        line 25  2  e = %2
        line 26  3  return b
        line 28  4  return a
        catch NullPointerException from 0 to 0 as %2, goto 2",
    );
    let program = Program::new(testing::compile(SOURCE));
    let code = Code::new(&program);
    let body = code.body(testing::method(&program, "Node.guarded")).unwrap();
    let live = |pc| Vec::from_iter(body.live_in(Pc(pc)).iter().map(|reg| reg.0));
    assert_eq!((live(0), live(1)), (vec![0, 1], vec![0]));
}

#[test]
fn without_debug_tables_parameters_are_numbered() {
    let program =
        Program::new(testing::open(&testing::compile_with(&["javac", "-g:none"], &[SOURCE])));
    let code = Code::new(&program);
    let body = code.body(testing::method(&program, "Node.paint")).unwrap();
    let locals: Vec<_> = body.locals.iter().map(|local| (&*local.name, local.reg.0)).collect();
    assert_eq!(locals, [("this", 0), ("arg0", 1), ("arg1", 2)]);
    assert!(pcs(body).all(|pc| body.line(pc).is_none()));
}

#[test]
fn every_operator_keeps_its_meaning() {
    let binary =
        ["+", "-", "*", "/", "%", "<<", ">>", ">>>", "&", "|", "^"].map(|op| format!("i {op} i"));
    let on_long = binary
        .clone()
        .map(|text| text.replacen('i', "l", 1).replace("< i", "< 1").replace("> i", "> 1"));
    let on_long = on_long.map(|text| text.replace('i', "l"));
    let casts = [
        "(long) i",
        "(float) l",
        "(double) f",
        "(int) d",
        "(byte) i",
        "(char) i",
        "(short) i",
        "-d",
    ];
    let values = [&binary[..], &on_long, &casts.map(String::from)].concat();
    // The compiler jumps when the condition fails.
    let tests = [("==", "!="), ("!=", "=="), ("<", ">="), (">=", "<"), (">", "<="), ("<=", ">")];
    let operands = [("i", "0"), ("i", "2"), ("l", "2")];
    let (mut source, mut expected) = (String::new(), Vec::new());
    for (number, value) in values.iter().enumerate() {
        source += &format!("var v{number} = {value};\n");
        expected.push(format!("v{number} = {value}"));
    }
    for ((written, jump), (left, right)) in
        tests.iter().flat_map(|test| operands.map(|pair| (test, pair)))
    {
        source += &format!("if ({left} {written} {right}) return;\n");
        expected.push(format!("if {left} {jump} {right} goto"));
    }
    source += "if (f < f) return;\nif (d > d) return;\n";
    expected.extend(["compare(f, f, NaN: 1)".into(), "compare(d, d, NaN: -1)".into()]);
    let source =
        format!("class Ops {{ static void all(int i, long l, float f, double d) {{\n{source}}} }}");
    let program = Program::new(testing::compile(&source));
    let text =
        print(&program, Code::new(&program).body(testing::method(&program, "Ops.all")).unwrap());
    let steps: Vec<_> = text.lines().filter(|row| row.contains("line ")).collect();
    assert_eq!(steps.len(), expected.len() + 1);
    for (row, expected) in steps.iter().zip(&expected) {
        assert!(row.contains(expected), "{row} is not {expected}");
    }
}
