//! Bad input exits 2, with the cause, the place and a hint.

use crate::support::*;

const SPEC: &str = r#"(
    parameters: {"beta": 3, "gamma": 1},
    states: {"S": 0.9, "I": 0.1},
    transitions: [(rules: ["S -> I"], rate: "beta * S * I")],
    properties: [(from: "S", formula: "P>0.5 [ F<=1 \"I\" & S ]")],
)"#;

#[test]
fn a_mistake_in_a_spec_is_pointed_at() {
    let cases = [
        ("beta * S", "betta * S", "unknown name `betta`", "4:46", "did you mean `beta`?"),
        ("& S ]", "& Q ]", "unknown state or label `Q`", "5:61", "`S`"),
        ("\"gamma\"", "\"beta\"", "the key `beta` is repeated", "2:29", "rename"),
        ("rate:", "rate: 1, rate:", "the key `rate` is repeated", "4:48", "rename"),
        ("rules", "rule", "unknown field `rule`", "4:20", "did you mean `rules`?"),
        ("3, \"gamma\": 1", "\"gamma\", \"gamma\": \"beta\"", "defined in a circle", "2:26", "value of its own"),
        ("0.9", "-0.9", "an amount cannot be negative", "3:19", "sign"),
        ("0.9", "0,9", "not valid RON", "3:22", "decimal point"),
        ("0.9", "9/10", "not valid RON", "3:20", "in quotes"),
        ("0.9", "inf", "unknown name `inf`", "3:19", "`beta`"),
        ("0.9", "0x10", "expected an operator", "3:20", "product"),
        ("0.9", "\"I\"", "an amount cannot depend on `I`", "3:20", "parameters"),
        ("S -> I", "S + I -> I", "a rule moves one agent", "4:28", "two rules"),
        ("\"gamma\"", "\"S\"", "both a parameter and a state", "3:14", "another name"),
        ("F<=1", "F[2,1]", "ends before it starts", "5:50", "earlier time first"),
        ("P>0.5", "P>90", "between 0 and 1", "5:42", "percentage"),
        ("P>0.5", "T>1", "this `F` takes no time bound", "5:47", "expected time"),
        ("F<=1", "F=inf", "this time must be finite", "5:50", "long run"),
        ("& S ]", "& S@2 ]", "names agent 2", "5:39", "--from S,S"),
        (SPEC, " // nothing\n", "the file is empty", "1:1", "states"),
    ];
    for (from, to, cause, place, hint) in cases {
        let run = on_spec("check", &SPEC.replace(from, to), &[]).refuses(cause).refuses(&format!("spec.ron:{place}\n"));
        assert!(
            run.stdout.is_empty() && run.stderr.split("hint:").nth(1).is_some_and(|rest| rest.contains(hint)),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn a_mistake_in_a_flag_is_named() {
    let cases: [(&[&str], &str); 10] = [
        (&["--set", "bet=2"], "did you mean `beta`?"),
        (&["--set", "beta=2,5"], "decimal comma"),
        (&["--set", "beta"], "NAME=VALUE"),
        (&["--set", "beta=3..2"], "ends before it starts"),
        (&["--set", "beta=-1"], "negative"),
        (&["--from", "s"], "did you mean `S`?"),
        (&["--at", "-1"], "a time cannot be negative"),
        (&["--over", "5"], "FROM:TO"),
        (&["--width", "0"], "above zero"),
        (&["--property", "x"], "unknown property"),
    ];
    cases.into_iter().for_each(|(flags, message)| drop(on_spec("check", SPEC, flags).refuses(message)));
}

#[test]
fn one_run_reports_several_mistakes() {
    on_spec("flow", &spec(r#""A": 1"#, &["A -> Q @ A", "A -> @ k"], ""), &["--at", "1"]).refuses("`Q`").refuses("`k`");
}

#[test]
fn a_file_that_is_missing_or_not_text_is_named() {
    let folder = Folder::with("packed.ron", [0x1f, 0x8b, 8, 0, 0, 0]);
    folder.run(&["check", "packed.ron"]).refuses("not a text file");
    folder.run(&["check", "absent.ron"]).refuses("cannot read `absent.ron`");
    folder.run(&["check", "."]).refuses("cannot read");
}
