//! Encodings, diagnostics and spec files.

use crate::spec::text::decode;
use crate::spec::{Expect, Source, SpecFile, Text, read_source};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(super) const SPEC: &str = r#"version = 1
paths = "classes"
timeout = 2.5

[[check]]
name = "a \"quoted\" name"
method = "Lists.reverse"
requires = "list(head)"
ensures = ["list(return)", 'unchanged']
ltl = """
F terminated \
  -> F visited(cur)"""
max-states = 10_000

[[check]]
paths = ["a.jar", "/b.jar"]
class = "Deque"
only = "add(int,Node), remove"
invariant = "dll(first, last)"
skip = "too slow"
expect = "violated"

[[contract]]
method = "Native.shuffle"
ensures = "list(return)"
"#;

fn parse(text: &str, folder: &str) -> SpecFile {
    SpecFile::parse(&Source::file("h.toml", text), Path::new(folder)).unwrap()
}

#[test]
fn every_encoding_reads_like_clean_text() {
    let clean = "# é😀\nshape\n";
    for mark in ["", "\u{feff}"] {
        for line_end in ["\n", "\r\n", "\r"] {
            let text = mark.to_owned() + &clean.replace('\n', line_end);
            let encodings: [Vec<u8>; 5] = [
                text.clone().into(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            ];
            for bytes in encodings {
                assert_eq!(decode("f", &bytes).unwrap().text, clean);
            }
        }
    }
}

#[test]
fn a_code_page_is_not_guessed() {
    let error = decode("f.hwg", b"a\r\ncaf\xe9").unwrap_err().to_string();
    assert!(error.contains("f.hwg:2:4") && error.contains("save the file as UTF-8"), "{error}");
}

#[test]
fn a_code_page_does_not_matter_in_a_comment() {
    assert!(decode("f.hwg", b"// it's Ren\xe9e's\na = \"b\" # caf\xe9 \xfc\n").is_ok());
    assert!(decode("f.toml", b"# a\npaths = \"a#caf\xe9\"\n").is_err());
}

#[test]
fn missing_and_huge_files_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("big.hwg");
    assert!(read_source(&path).unwrap_err().message.starts_with("cannot read"));
    std::fs::write(&path, vec![b' '; 5 << 20]).unwrap();
    assert!(read_source(&path).unwrap_err().message.contains("limit of 4 MiB"));
}

#[test]
fn a_mistake_in_a_flag_is_underlined() {
    let error = Text::flag("--requires", "list(haed)").error_at(5..9, "no such name");
    let expected = "no such name
 --> --requires
  |
  | list(haed)
  |      ^^^^
  = help: did you mean `head`?";
    assert_eq!(error.suggest("haed", ["tail", "head"]).to_string(), expected);
}

#[test]
fn long_lines_and_control_characters_stay_out_of_the_terminal() {
    let text = Text::flag("--ltl", &format!("{0}\u{1b}{0}", "a".repeat(9000)));
    let shown = text.error_at(9000..9001, "\u{1b}[2J").to_string();
    assert!(shown.len() < 300 && !shown.contains('\u{1b}'), "{shown}");
}

#[test]
fn offsets_in_a_string_lead_past_its_escapes() {
    for literal in
        [r#""\u0061\t\"\\ here""#, r"'\t here'", "\"\"\"\na \\\n  here\"\"\"", "'''\n here'''"]
    {
        let text = format!("[[check]]\nmethod = {literal}");
        let method = parse(&text, "").checks.remove(0).method.unwrap();
        let at = method.as_str().find("here").unwrap();
        assert_eq!(&text[method.error_at(at..at + 4, "").place.unwrap().1], "here");
    }
}

#[test]
fn checks_inherit_defaults_and_paths_start_at_the_file() {
    let SpecFile { checks, contracts, .. } = parse(SPEC, "specs");
    assert_eq!(checks[0].paths, [PathBuf::from("specs/classes")]);
    assert_eq!(checks[0].ltl[0].as_str(), "F terminated -> F visited(cur)");
    assert_eq!((checks[0].ensures.len(), checks[0].max_states), (2, Some(10_000)));
    assert_eq!(checks[1].paths, ["specs/a.jar", "/b.jar"].map(PathBuf::from));
    assert_eq!(checks[1].only, ["add(int,Node)", "remove"]);
    assert_eq!(checks[1].timeout, Some(Duration::from_millis(2500)));
    assert_eq!(
        (checks[1].skip.as_deref(), checks[1].expect),
        (Some("too slow"), Some(Expect::Violated))
    );
    assert_eq!(contracts[0].method.as_str(), "Native.shuffle");
}

#[test]
fn a_printed_spec_file_reads_back_the_same() {
    let file = parse(SPEC, "");
    assert_eq!(parse(&file.to_string(), ""), file);
}

#[test]
fn mistakes_in_a_spec_file_are_underlined_and_explained() {
    let cases = [
        ("[[check]]\nmethod = 'A.b'\nensure = 'true'", "ensure", "did you mean `ensures`?"),
        ("[[check]]\nmax_states = 3", "max_states", "did you mean `max-states`?"),
        ("[[checks]]", "checks", "did you mean `check`?"),
        ("[check]", "[check]", "double brackets"),
        ("method = 'A.b'", "method", "below a `[[check]]`"),
        ("[[check]]\nreport = 'a.html'", "report", "on the command line"),
        ("version = 2\nnew = 1", "2", "reads `version = 1`"),
        ("[[check]]\nskip = true", "true", "say why"),
        ("[[check]]\nexpect = 'proven'", "proven", "did you mean `proved`?"),
        ("[[check]]\ntimeout = -1", "-1", "above 0"),
        ("[[check]]\ntimeout = nan", "nan", "above 0"),
        ("[[check]]\nclass = 'A'\nltl = 'true'", "ltl", "with a `method`"),
        ("[[check]]\nclass = 'A'\nmethod = 'b'", "A", "not both"),
        ("[[check]]\nmethod = ['A.b']", "['A.b']", "expected a string, found a list"),
        ("[[contract]]\nensures = 'true'", "[[contract]]", "needs a `method`"),
        ("[[check]]\nname = 'a'\nname = 'b'", "name", "as a list"),
    ];
    for (text, underlined, explanation) in cases {
        let error = SpecFile::parse(&Source::file("h.toml", text), Path::new("")).unwrap_err();
        assert_eq!(&text[error.place.clone().unwrap().1], underlined, "{error}");
        assert!(error.to_string().contains(explanation), "{error}");
    }
}
