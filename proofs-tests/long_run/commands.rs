//! The long run in `report`, `verify`, `test`, `curve` and `simulate`.

use super::fork;
use crate::support::*;

fn with_properties(properties: &str) -> String {
    let transitions = ["S -> I @ 3 * S * I", "I -> R @ I"];
    spec(r#""S": 0.99, "I": 0.01, "R": 0"#, &transitions, &format!("properties: [{properties}]"))
}

const QUESTIONS: &str = r#"(from: "S", formula: "P=? [ F I ]"), (from: "S", formula: "T=? [ F I ]"),
    (from: "S", formula: "I < 0.2", over: (0, "inf")), (from: "S", formula: "quantile(T, P>=0.5 [ F<=T I ])"),
    (from: "S", formula: "S>0.9 [ R ]")"#;

#[test]
fn a_report_shows_the_trap_and_its_certificate_verifies() {
    let folder = Folder::with("spec.ron", with_properties(QUESTIONS));
    folder.run(&["report", "spec.ron", "-o", "report.html", "-o", "proof.json"]).exits(1);
    let report = folder.read("report.html");
    assert!(report.contains("the flow is trapped from time") && report.contains("I fades to zero"));
    folder.run(&["verify", "proof.json"]).exits(0);

    let original: serde_json::Value = serde_json::from_str(&folder.read("proof.json")).unwrap();
    for (pointer, forged) in [
        ("/results/0/value/lo", "0.95"),
        ("/results/0/value", "inf"),
        ("/results/1/value", "1e3000"),
        ("/results/1/value", "5"),
        ("/results/2/timeline/4/verdict", "false"),
        ("/results/3/value", "inf"),
    ] {
        let mut edited = original.clone();
        let field = edited.pointer_mut(pointer).unwrap();
        *field = if field.is_object() { serde_json::json!({"lo": forged, "hi": forged}) } else { forged.into() };
        folder.write("edited.json", edited.to_string());
        assert_ne!(folder.run(&["verify", "edited.json"]).code, 0, "{pointer} = {forged}");
    }
}

#[test]
fn an_infinite_value_is_blessed_and_expected() {
    let folder = Folder::with("spec.ron", with_properties(QUESTIONS));
    folder.run(&["test", "spec.ron", "--bless"]).exits(0);
    assert!(folder.read("spec.ron").contains(r#"expect: "inf""#));
    folder.run(&["test", "spec.ron"]).exits(0);
    for (formula, expect, code) in
        [("T=? [ F I ]", r#"(1, "inf")"#, 0), ("T=? [ F I ]", "(0, 1e300)", 1), ("T=? [ F S ]", r#""inf""#, 1)]
    {
        let property = format!(r#"(from: "S", formula: "{formula}", expect: {expect})"#);
        on_spec("test", &with_properties(&property), &[]).exits(code);
    }
}

#[test]
fn a_curve_takes_the_new_forms() {
    let curve = |formula: &str, axis: [&str; 2]| {
        on_spec("curve", &fork(), &[&["--from", "D", "--formula", formula, "--points", "2"], &axis[..]].concat())
    };
    curve("T=? [ F C ]", ["--over", "0:4"]).exits(0).prints("2.500000000");
    curve("T=? [ F B ]", ["--over", "0:4"]).exits(0).prints("inf");
    curve("P=? [ F C ]", ["--horizon", "0:4.5"]).exits(0).prints("0.63212055");
    curve("S=? [ C ]", ["--horizon", "0:4"]).refuses("no horizon");
}

#[test]
fn simulation_estimates_a_path_that_ends_and_says_why_it_skips_the_rest() {
    let simulate = |model: &str, from: &str, formula: &str| {
        on_spec("simulate", model, &["--size", "100", "--runs", "400", "--json", "--from", from, "--formula", formula])
    };
    let fork = spec(r#""A": 1, "B": 0, "C": 0"#, &["A -> B @ A", "A -> C @ 3 * A"], "");
    let estimate = simulate(&fork, "A", "P=? [ F B ]").exits(0).result();
    assert_encloses(&estimate["estimate"], "0.25", "0.1");
    simulate(&fork, "A", "S=? [ B ]").refuses("long-run average");
    let busy = spec(r#""A": 0.5, "B": 0.5, "C": 0"#, &["A -> B @ A", "B -> A @ B"], "");
    simulate(&busy, "A", "P=? [ F C ]").refuses("given up");
}
