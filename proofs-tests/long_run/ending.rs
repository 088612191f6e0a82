//! Flows and rates that end in a finite time. What has happened by then counts, and nothing else does.

use serde_json::Value;

use super::{assert_infinite, flow};
use crate::support::*;

const BACKLOG: &str = include_str!("../../specs/backlog.ron");
/// More bits carry none of these flows past its end.
const DOUBLES: [&str; 2] = ["--max-bits", "53"];
const ALWAYS: [&str; 4] = ["--over", "0:inf", "--max-bits", "53"];

/// An agent leaves `Q` at a time that is uniform on `[0, 100]`.
fn drain() -> String {
    spec(r#""Q": 100, "Done": 0"#, &["Q -> Done @ Q > 0 ? 1 : 0"], "")
}

/// The same for `A`, with no switch: both states are empty at time 100.
fn sharing() -> String {
    let rewards = r#"rewards: {"alive": (states: {"A": 1}), "gone": (states: {"dead": 1})}"#;
    spec(r#""A": 60, "B": 40"#, &["A -> @ A / (A + B)", "B -> @ B / (A + B)"], rewards)
}

/// `X` blows up at time 1e40, long after any search has ended, and takes the agent's rate with it.
fn late_blow_up() -> String {
    spec(r#""X": 1, "A": 1, "B": 0"#, &["-> X @ 1e-40 * X^2", "A -> B @ X * A"], "")
}

#[track_caller]
fn assert_holds(enclosure: &Value, truth: &str) {
    let end = |name: &str| enclosure[name].as_str().unwrap();
    let (above, below) = (end("lo") == "-inf", end("hi") == "inf");
    assert!(end("lo") != "inf" && (above || exact(end("lo")) <= exact(truth)), "{enclosure} misses {truth}");
    assert!(below || exact(end("hi")) >= exact(truth), "{enclosure} misses {truth}");
}

#[test]
fn an_agent_is_not_taken_to_wait_in_a_state_that_empties() {
    for (model, from, formula) in [
        (BACKLOG.to_owned(), "Waiting", "P<1 [ F<=0.5 Done ]"),
        (drain(), "Q", "P<1 [ F<=5 Done ]"),
        (drain(), "Q", "P>0 [ G<=5 Q ]"),
        (drain(), "Q", "P<1 [ X<=5 Done ]"),
        (drain(), "Q", "P>0 [ Q U>=5 Done ]"),
        (sharing(), "A", "P<1 [ F<=5 dead ]"),
        (sharing(), "A", "A > 0"),
        (late_blow_up(), "A", "P<1 [ F<=1 B ]"),
        (late_blow_up(), "A", "X > 0"),
        (late_blow_up(), "A", "sin(X) < 2"),
    ] {
        let result = ask(&model, from, formula, &ALWAYS);
        let last = result["timeline"].as_array().unwrap().last().unwrap();
        assert!(result["verdict"] == "undecided" && last["verdict"] == "undecided", "{formula}: {result}");
        assert_eq!(result["timeline"][0]["verdict"], "true", "{formula}: {result}");
    }
}

#[test]
fn a_value_is_not_taken_from_the_time_after_the_end() {
    for (model, from, formula, truth) in [
        (drain(), "Q", "P=? [ F Q & P>=1 [ F<=5 Done ] ]", "0.05"),
        (drain(), "Q", "T=? [ F Done ]", "50"),
        (drain(), "Q", "S=? [ Done ]", "1"),
        (sharing(), "A", "T=? [ F A <= 0 ]", "100"),
        (sharing(), "A", "P=? [ F A <= 0 ]", "1"),
        (sharing(), "A", "S=? [ A > 0 ]", "0"),
        (sharing(), "A", r#"R{"alive"}=? [ C ]"#, "50"),
        (sharing(), "A", r#"R{"gone"}=? [ F A <= 0 ]"#, "50"),
    ] {
        assert_holds(&ask(&model, from, formula, &DOUBLES)["value"], truth);
    }
    for (model, from, formula) in
        [(drain(), "Q", "quantile(T, P>=1 [ F<=T Done ])"), (sharing(), "A", "quantile(T, P>=0.5 [ F<=T A <= 0 ])")]
    {
        let result = ask(&model, from, formula, &DOUBLES);
        assert!(result["reason"].is_object(), "{result}");
        result.get("value").filter(|value| value.is_object()).inspect(|value| assert_holds(value, "100"));
    }
}

#[test]
fn a_rate_that_reads_only_the_time_may_still_end() {
    // The first has a pole at time 1e40, and the second is negative after it.
    for rate in ["A / (1 - t / 1e40)^2", "(1 - t / 1e40) * A", "tanh(1e40 - t) * A"] {
        let model = spec(r#""A": 1, "B": 0"#, &[&format!("A -> B @ {rate}")], "");
        assert_eq!(ask(&model, "A", "P<1 [ F<=1 B ]", &ALWAYS)["verdict"], "undecided", "{rate}");
    }
}

#[test]
fn an_amount_has_no_limit_after_its_flow_has_ended() {
    let limit = flow(&late_blow_up(), &["--at", "inf", "--max-bits", "53"]);
    assert_eq!([&limit["states"]["X"]["lo"], &limit["states"]["X"]["hi"]], ["-inf", "inf"]);
    // It rises for as long as it exists.
    assert_eq!(flow(&late_blow_up(), &ALWAYS)["states"]["X"]["smallest"]["value"]["lo"], "-inf");
}

#[test]
fn what_has_happened_before_the_end_counts() {
    let formula = "P>0.2 [ F Done ] & P<1 [ Q U t > 1 ] & P>0 [ F Done ] & P<=0 [ F dead ] & P<1 [ F dead ]";
    assert_eq!(ask(&drain(), "Q", formula, &DOUBLES)["verdict"], "true");
    assert_eq!(ask(&drain(), "Q", "P<0.06 [ F<=5 Done ]", &ALWAYS)["verdict"], "false");
    assert_infinite(&ask(&drain(), "Q", "T=? [ F dead ]", &DOUBLES));
    assert_encloses(&ask(&drain(), "Q", "quantile(T, P>=0.9 [ F<=T Done ])", &DOUBLES)["value"], "90", "1e-6");
}

/// The same model with every rate divided by 1e30, so that the search for a trap reaches its last time in few steps.
fn slowed(states: &str, transitions: &[&str]) -> String {
    let slow = Vec::from_iter(transitions.iter().map(|text| text.replace('@', "@ 1e-30 * (") + ")"));
    spec(states, &Vec::from_iter(slow.iter().map(String::as_str)), "")
}

#[test]
fn a_flow_with_no_trap_may_be_proved_to_go_on() {
    let cycle = slowed(r#""A": 0.5, "B": 0.3, "C": 0.2"#, &["B -> A @ A * B", "C -> B @ B * C", "A -> C @ C * A"]);
    let seasons =
        ["S -> I @ (2 + sin(t / 1e30)) * S * I / (S + I)", "I -> S @ I", "-> S @ S * max(0, 1 - S)", "I -> @ I / 9"];
    let hunting = ["-> X @ X", "X -> Y @ X * Y", "Y -> @ Y", "-> Count @ X * Y * Y"];
    // `X <= 2 exp(t)`, and given that, `Y` grows at most linearly in itself, and then so does `Z`.
    let food_chain = ["-> X @ X", "X -> @ X * Y", "-> Y @ X * Y / 2", "Y -> @ Y", "Y -> @ Y * Z", "-> Z @ Y * Z"];
    for (model, from, formula) in [
        (cycle.clone(), "A", "A > 0 & P<1 [ F<=1 !A ] & P>0 [ F<=1 !A ]"),
        (slowed(r#""S": 0.9, "I": 0.1"#, &seasons), "S", "I > 0 & P<1 [ F<=1 I ]"),
        (slowed(r#""X": 2, "Y": 1, "Count": 0"#, &hunting), "X", "Count >= 0 & P>0 [ G<=1 X ]"),
        (slowed(r#""X": 2, "Y": 1, "Z": 1"#, &food_chain), "X", "X > 0 & Y > 0 & Z > 0 & P>0 [ G<=1 X ]"),
        (spec(r#""A": 1, "B": 0"#, &["A -> B @ t * A"], ""), "A", "P<1 [ F<=1e-30 B ]"),
    ] {
        assert_eq!(ask(&model, from, formula, &ALWAYS)["verdict"], "true", "{formula}");
    }
    assert_infinite(&ask(&cycle, "A", "quantile(T, P>=1 [ F<=T !A ])", &[]));
}

#[test]
fn amounts_that_are_each_linear_in_themselves_may_blow_up_together() {
    // Each blows up, at a time of 1e39 or more.
    for transitions in [
        &["-> X @ X * Y / 1e40", "-> Y @ X * Y / 1e40"][..],
        &["-> X @ Y / 1e40", "-> Y @ X * X / 1e40"],
        &["-> X @ X / 1e40", "-> Y @ X * Y * Y / 1e40"],
        &["-> X @ X * Y / 1e40", "-> Y @ Y * Y / 1e40"],
        &["X -> Y @ X * Y / 1e40", "-> X @ 3 * X * Y / 1e40"],
    ] {
        let model = spec(r#""X": 1, "Y": 1"#, transitions, "");
        assert_eq!(ask(&model, "X", "X > 0 & Y > 0", &ALWAYS)["verdict"], "undecided", "{transitions:?}");
    }
}

#[test]
fn what_a_trap_leaves_out_is_described_truly() {
    let late = spec(r#""X": 0, "A": 1, "B": 0"#, &["-> X @ 1", "A -> B @ X < 10 ? 0 : A"], "");
    on_spec("flow", &late, &["--at", "inf"]).exits(0).prints("X, on which none of these amounts depends from then on");
    let open = spec(r#""A": 1, "C": 1"#, &["A -> @ A", "-> C @ A - 1e-60"], "");
    on_spec("flow", &open, &["--at", "inf", "--max-bits", "53"])
        .exits(3)
        .prints("it has no bound that is narrow enough");
}

#[test]
fn a_claim_about_the_time_after_the_end_is_not_confirmed() {
    let folder = Folder::with("spec.ron", drain());
    let question = ["--from", "Q", "-f", "P<1 [ F<=5 Done ]"];
    folder.run(&[&["report", "spec.ron", "-o", "proof.json"], &question[..], &ALWAYS].concat()).exits(3);
    let mut proof: Value = serde_json::from_str(&folder.read("proof.json")).unwrap();
    let result = &mut proof["results"][0];
    result["timeline"] = serde_json::json!([{"lo": "0", "hi": "inf", "verdict": "true"}]);
    (result["verdict"], result["crossings"], result["reason"]) = ("true".into(), serde_json::json!([]), Value::Null);
    folder.write("proof.json", proof.to_string());
    folder.run(&["verify", "proof.json"]).exits(3).prints("the verdict is true");
}
