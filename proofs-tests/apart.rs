//! A start or a property whose flow is lost leaves the others the answers that they get alone.

use serde_json::Value;

use crate::support::*;

/// An agent leaves `Q` at the rate `1 / Q`, which has no bound by time 2. From `A` it never meets that rate.
fn with_a_queue(fields: &str) -> String {
    let transitions = ["Q -> Done @ Q > 0 ? 1 : 0", "A -> B @ k * A * A"];
    spec(r#""Q": 2, "Done": 0, "A": 1, "B": 0"#, &transitions, &format!(r#"parameters: {{"k": 1}}, {fields}"#))
}

fn results(model: &str, flags: &[&str]) -> Vec<Value> {
    on_spec("check", model, &[&["--json"], flags].concat()).json()["results"].as_array().unwrap().clone()
}

#[test]
fn each_start_has_its_own_answer() {
    let all = results(&with_a_queue(""), &["-f", "P=? [ F<=3 B | Done ]", "--max-bits", "96"]);
    assert_eq!(each(&all.clone().into(), "from"), ["Q", "Done", "A", "B"]);
    assert_encloses(&all[0]["value"], "1", "1");
    for (result, value) in all[1..].iter().zip(["1", "3/4", "1"]) {
        assert_encloses(&result["value"], value, "1e-9");
    }
}

#[test]
fn so_it_has_in_the_long_run() {
    let model =
        spec(r#""Q": 100, "Done": 0, "A": 1, "B": 0"#, &["Q -> Done @ Q > 0 ? 1 : 0", "A -> B @ (1 + A) * A"], "");
    // `A = 1 / (2 exp(t) - 1)` is the chance of being there, and its integral is `ln 2`.
    let all = results(&model, &["-f", "T=? [ F B ]", "--max-bits", "53"]);
    assert_encloses(&all[2]["value"], "0.69314718055994530942", "1e-9");
    let all = results(&with_a_queue(""), &["-f", "quantile(T, P>=0.9 [ F<=T B ])", "--max-bits", "53"]);
    assert_encloses(&all[2]["value"], "9", "1e-8");
}

#[test]
fn so_it_has_on_a_box() {
    let flags = ["-f", "P>0.7 [ F<=3 B ]", "--from", "Q", "--from", "A", "--set", "k=1..1.1"];
    assert_eq!(each(&results(&with_a_queue(""), &flags).into(), "verdict"), ["undecided", "true"]);
}

#[test]
fn so_it_has_in_a_curve() {
    let folder = Folder::with("spec.ron", with_a_queue(""));
    let flags = ["curve", "spec.ron", "-f", "P=? [ F<=1 B ]", "--over", "0:3", "--points", "3", "--max-bits", "53"];
    let drawn = folder.run(&[&flags[..], &["--json"]].concat()).json();
    assert!(drawn["reason"]["message"].as_str().unwrap().starts_with("from Q, "), "{drawn}");
    assert_eq!(drawn["curves"][0]["points"], serde_json::json!([]));
    assert_encloses(&drawn["curves"][2]["points"][3], "1/5", "1e-9");
    folder.run(&[&flags[..], &["-o", "curves.svg"]].concat()).exits(3);
    assert!(folder.read("curves.svg").contains("</svg>"));
}

#[test]
fn each_property_has_its_own_answer() {
    let properties = r#"properties: [(from: "Q", formula: "P=? [ F<=3 Done ]"), (from: "A", formula: "P=? [ F<=3 B ]"),
        (from: "Q", formula: "P=? [ F<=1 Done ]")]"#;
    let all = results(&with_a_queue(properties), &["--max-bits", "53"]);
    assert_encloses(&all[1]["value"], "3/4", "1e-9");
    assert_encloses(&all[2]["value"], "1/2", "1e-9");
}

#[test]
fn a_fault_that_no_property_meets_refuses_none() {
    // `X = 1 / (2 - t)` is read only up to time 1.
    let properties = r#"properties: [(from: "A", formula: "X < 2", at: 1), (from: "A", formula: "P=? [ F<=3 B ]")]"#;
    let model = spec(r#""X": 0.5, "A": 1, "B": 0"#, &["-> X @ X * X", "A -> B @ A * A"], properties);
    let all = results(&model, &[]);
    assert_eq!(all[0]["verdict"], "true");
    assert_encloses(&all[1]["value"], "3/4", "1e-9");
    on_spec("check", &model.replace("at: 1", "at: 3"), &[]).refuses("blows up");
}

#[test]
fn an_amount_that_never_settles_hinders_only_those_who_read_it() {
    let properties = r#"properties: [(from: "A", formula: "S=? [ X > 1 ]"), (from: "A", formula: "T=? [ F B ]")]"#;
    let transitions = ["-> X @ X", "X -> Y @ X * Y", "Y -> @ Y", "A -> B @ (1 + A) * A"];
    let all = results(&spec(r#""X": 2, "Y": 1, "A": 1, "B": 0"#, &transitions, properties), &[]);
    assert_eq!(all[0]["reason"]["kind"], "unsettled");
    assert_encloses(&all[1]["value"], "0.69314718055994530942", "1e-9");
}
