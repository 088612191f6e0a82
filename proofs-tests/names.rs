//! A name means what the user declared, and a number what was typed.

use crate::support::*;

/// `1 - exp(-1)`, `exp(-1)` and `1 - exp(-4)`.
const LEFT_BY_1: &str = "0.6321205588285576784";
const STAYS_TO_1: &str = "0.3678794411714423216";
const LEFT_BY_4: &str = "0.9816843611112658197";

fn decay(fields: &str) -> String {
    spec(r#""A": 1, "B": 0"#, &["A -> B @ k * A"], &format!(r#"parameters: {{"k": 1}}, {fields}"#))
}

fn with_file(spec: &str, file: &str, flags: &[&str]) -> Run {
    let folder = Folder::with("spec.ron", spec);
    folder.write("own.csl", file);
    folder.run(&[&["check", "spec.ron", "--properties", "own.csl", "--from", "A", "--json"], flags].concat())
}

#[test]
fn a_declared_name_hides_a_built_in_one_in_any_order() {
    let cases = [
        (["const double t = 0.2;", r#"label "many" = B > t;"#], r#"P=? [ F<=1 (B & "many") ]"#, LEFT_BY_1),
        (["const pi = 1;", "const T = pi;"], "P=? [ F<=T B ]", LEFT_BY_1),
        (["const inf = 1;", r#"label "sure" = P>0.9 [ F<=inf B ];"#], r#"P=? [ G<=1 !"sure" ]"#, STAYS_TO_1),
        ([r#"label "dead" = B;"#, r#"label "alive" = !"dead";"#], r#"P=? [ G<=1 "alive" ]"#, STAYS_TO_1),
        (["formula dead = B;", "formula alive = !dead;"], "P=? [ G<=1 alive ]", STAYS_TO_1),
    ];
    for ([one, other], query, truth) in cases {
        for file in [format!("{one}\n{other}\n{query}"), format!("{query}\n{other}\n{one}")] {
            assert_encloses(&with_file(&decay(""), &file, &[]).exits(0).result()["value"], truth, "1e-9");
        }
    }
}

#[test]
fn a_constant_that_hides_the_time_can_be_set_and_swept() {
    let file = "const double t = 0.9;\nlabel \"many\" = B > t;\nP=? [ F<=1 (B & \"many\") ];";
    for flag in ["--set", "--sweep"] {
        assert_encloses(&with_file(&decay(""), file, &[flag, "t=0.2"]).exits(0).result()["value"], LEFT_BY_1, "1e-9");
    }
}

#[test]
fn a_constant_with_no_value_never_passes_for_something_else() {
    for file in ["const t;\nP=? [ F<=1 B > t ]", "const pi;\nP=? [ F<=pi B ]", "const inf;\nP=? [ F<=inf B ]"] {
        with_file(&decay(""), file, &[]).refuses("has no value");
    }
    with_file(&decay(""), "const t;\ntrue", &["-f", "B > t"]).refuses("before it has a value");
    with_file(&decay(""), "const A;\nP=? [ F<=1 B > A ]", &[]).refuses("`A` is declared already");
}

#[test]
fn the_faulty_declaration_is_blamed_and_not_one_that_uses_it() {
    with_file(&decay(""), "const a = b;\nconst b = c;\ntrue", &[]).refuses("unknown name `c`");
    with_file(&decay(""), "const a = b;\nconst b = a;\ntrue", &[]).refuses("before it has a value");
}

#[test]
fn a_property_and_a_state_with_one_name_are_not_confused_in_silence() {
    let mortal = spec(r#""A": 1"#, &["A -> @ A"], "");
    let file = "\"dead\": P>0.5 [ F<=1 dead ];\n\"risk\": P=? [ F<=4 dead ];";
    with_file(&mortal, file, &["-p", "risk"]).refuses("`dead` is both this property");
    assert_encloses(&with_file(&mortal, file, &["-p", "dead"]).exits(0).result()["value"], LEFT_BY_1, "1e-9");
    let query = with_file(&mortal, &file.replace(">0.5", "=?"), &["-p", "risk"]).exits(0);
    assert_encloses(&query.result()["value"], LEFT_BY_4, "1e-9");

    let run = with_file(&decay(""), "\"B\": P>0.5 [ F<=1 B ];\n\"x\": !\"B\";", &[]).exits(0);
    assert!(run.stderr.contains("it is not this property"), "{run:?}");
}

#[test]
fn a_label_that_names_its_agent_is_not_moved_to_another() {
    let spec = decay(r#"labels: {"first": "B@1", "again": "first", "own": "B"}"#);
    for formula in ["first@2", "again@2", "(first & own)@2"] {
        on_spec("check", &spec, &["--from", "B,A", "-f", formula]).refuses("cannot take `@`");
    }
    for (formula, verdict) in [("first", "true"), ("again@1", "true"), ("own@2", "false"), ("(B@1 & A)@2", "true")] {
        assert_eq!(ask(&spec, "B,A", formula, &[])["verdict"], verdict, "{formula}");
    }
    with_file(&decay(""), "label \"first\" = B@1;\n\"first\"@2", &["--from", "B,A"]).refuses("cannot take `@`");
}

#[test]
fn a_raised_digit_is_an_exponent_or_an_error() {
    for value in ["k=2²", "k=４", "k=4_0/1_0"] {
        assert_encloses(&ask(&decay(""), "A", "P=? [ F<=1 B ]", &["--sweep", value])["value"], LEFT_BY_4, "1e-9");
    }
    for flags in [["--sweep", "k=1:2²"], ["--sweep", "k=②"], ["--sweep", "k=_1"], ["--timeout", "2²"]] {
        on_spec("check", &decay(""), &[&["-f", "true"], &flags[..]].concat()).exits(2);
    }
    let expects = decay(r#"properties: [(from: "A", formula: "P=? [ F<=1 B ]", expect: "0.6³")]"#);
    on_spec("test", &expects, &[]).exits(2);
}

#[test]
fn a_run_of_values_that_steps_past_its_end_is_warned_of() {
    let sweep = |command: &str, values: &str, flags: &[&str]| {
        on_spec(command, &decay(""), &[&["--json", "--sweep", values], flags].concat()).exits(0)
    };
    let question = ["--from", "A", "-f", "P=? [ F<=T B ]"];
    let run = sweep("check", "T=0:100:10", &question);
    assert!(run.result()["warnings"][0].as_str().unwrap().contains("`0:100:10` gives only 0"), "{run:?}");
    for run in [run, sweep("curve", "T=0:100:10", &question), sweep("flow", "T=0:0.5", &["--at", "T"])] {
        assert_eq!(run.stderr.matches("FIRST:STEP:LAST").count(), 1, "{run:?}");
    }
    assert_eq!(sweep("check", "T=0:10:100,3:3", &question).stderr, "");
}
