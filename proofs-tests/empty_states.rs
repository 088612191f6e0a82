//! An agent's rate in a state that is empty, fills late or fades, and expressions that have no value.

use crate::support::*;

/// The chance of leaving `X` by `time`, where `Y` is 1 and `Z` is 0 at first.
fn leaves(transitions: &[&str], time: &str) -> serde_json::Value {
    let spec = spec(r#""X": 0, "Y": 1, "Z": 0, "D": 0"#, transitions, "");
    ask(&spec, "X", &format!("P=? [ F<={time} !X ]"), &[])["value"].clone()
}

/// `1 - exp(-k)`.
const BY_ONE: &str = "0.63212055882855767840";
const BY_TWO: &str = "0.86466471676338730811";

#[test]
fn a_switched_clipped_or_shared_factor_keeps_the_limit() {
    for (rate, truth) in [
        ("(t < 1 ? 0 : 2) * min(X, Y)", BY_TWO),
        ("min(X, Y) * (t < 1 ? 2 : 0)", BY_TWO),
        ("max(0, 2 * t - 2) * min(X, Y)", BY_ONE),
        ("(t < pi / 4 ? 0 : 1) * tanh(X) / (2 - pi / 4)", BY_ONE),
        ("min(2 * X, sqrt(X^2))", BY_TWO),
        ("max(0, X - Z)", BY_TWO),
        ("X / (X + Z) * min(X + Z, Y)", BY_TWO),
        ("X / (X + Z) * min(X + Z, Z)", "0"),
        ("X * X / (X + Z)", BY_TWO),
        ("X * Z / (X + Z)", "0"),
        ("X * (1 - 0^X)", BY_TWO),
        ("X * Z^X", "0"),
        ("X + X * Y / (X * Y + Z) * Z", BY_TWO),
        ("max(X, Z) - Z", BY_TWO),
        ("X - min(X, Y)", "0"),
        ("min(abs(X - D), 3) * max(X - Y, 0) + min(X, Z)", "0"),
        ("(t < 1 ? 0 : 2) * min(X, Z)", "0"),
    ] {
        assert_encloses(&leaves(&[&format!("X -> D @ {rate}")], "2"), truth, "1e-9");
    }
    let gate = spec(r#""X": 0, "Y": 1, "D": 0"#, &["X -> D @ (t < 1 ? 0 : 2) * min(X, Y)"], "");
    assert_eq!(ask(&gate, "X", "P<0.1 [ F<=2 D ]", &[])["verdict"], "false");
    assert_eq!(ask(&gate, "X", "P>0 [ F<=1 D ]", &[])["verdict"], "false");
}

#[test]
fn a_state_that_fills_is_not_called_passive() {
    assert_encloses(&leaves(&["-> X @ 1", "X -> D @ (t < 1 ? 2 : 0) * min(X, 3 * Y)"], "2"), BY_TWO, "1e-9");
    assert_encloses(&leaves(&["-> X @ max(0, t - 1) / 9", "X -> D @ min(X, Y)"], "2"), BY_TWO, "1e-9");
    assert_encloses(&leaves(&["-> Z @ 2 + sin(t)", "X -> D @ min(X, Z)"], "1"), BY_ONE, "1e-9");
    assert_encloses(
        &leaves(&["-> X @ 0.1", "-> Z @ 0.2", "X -> D @ X / (X + Z) * min(X + Z, Y)"], "1"),
        BY_ONE,
        "1e-9",
    );
    let chain = ["Y -> Z @ Y", "Z -> X @ Z", "X -> D @ min(X, Z)", "X -> @ min(2 * X, Z)"];
    let spec = spec(r#""X": 0, "Y": 1, "Z": 0, "D": 0"#, &chain, "");
    assert_encloses(&ask(&spec, "X", "P=? [ F<=0.5 D ]", &[])["value"], "0.25895661328385672369", "1e-9");
}

#[test]
fn a_removable_zero_over_zero_has_its_value_however_it_is_spelt() {
    // `X` and `Y` stay equal, and each rate comes to `X`.
    for rate in [
        "X / (X + Y) * min(X + Y, 2)",
        "X / (X + Y) * min(2 + sin(t), X + Y)",
        "X / (X + Y) * min(X + Y, 3 - D)",
        "(X * X + X * Y) / (X + Y)",
        "X * (X / (X + Y) + Y / (X + Y))",
        "2 * X * X^2 / (X^2 + Y^2)",
        "2 * tanh(X) * Y / (X + Y) + X - tanh(X)",
        "X + 0 * X * Y / (X + Y)",
    ] {
        let transitions = ["-> X @ 1", "-> Y @ 1", "Y -> @ Y", &format!("X -> D @ {rate}")];
        let flow = on_spec("flow", &spec(r#""X": 0, "Y": 0, "D": 0"#, &transitions, ""), &["--at", "1", "--json"]);
        assert_encloses(&flow.exits(0).json()["states"]["X"], BY_ONE, "1e-9");
    }
}

#[test]
fn zero_times_what_has_no_value_has_none() {
    for rate in [
        "A * (1 + Z * ln(t - 5))",
        "A * (1 + 0 * ln(t - 5))",
        "A * (1 + ln(t - 5) - ln(t - 5))",
        "A * (1 + 0 / Z)",
        "A * (1 / Z)^0",
        "0 * A * sqrt(0.5 - t)",
        "min(A, 2 * A + Z / Z)",
    ] {
        let spec = spec(r#""A": 1, "B": 0, "Z": 0"#, &[&format!("A -> B @ {rate}")], "");
        on_spec("check", &spec, &["--from", "A", "--formula", "P=? [ F<=1 B ]"]).refuses("domain");
    }
}

#[test]
fn a_root_may_reach_zero_or_fade() {
    for (states, transitions, at, truth) in [
        (r#""x": 0"#, &["-> x @ sqrt(1 - t)"][..], "1", "2/3"),
        (r#""x": 0"#, &["-> x @ sqrt(1 - cos(t))"], "1", "0.34624880249120777536"),
        (r#""x": 0"#, &["-> x @ sqrt(0.3 - t) * sqrt(0.3)"], "0.3", "0.06"),
        (r#""x": 1"#, &["x -> @ sqrt(max(x, 0))"], "3", "0"),
        (r#""x": 0, "y": 1"#, &["y -> x @ sqrt(y)"], "3", "1"),
        (
            r#""x": 1, "B": 0"#,
            &["x -> B @ (2 + sin(t)) * x", "B -> @ B^2.5 / (1 + B^2.5)"],
            "1",
            "0.085460782358636740837",
        ),
    ] {
        let flow = on_spec("flow", &spec(states, transitions, ""), &["--at", at, "--json"]).exits(0).json();
        assert_encloses(&flow["states"]["x"], truth, "1e-9");
    }
    let faded = spec(r#""A": 1, "B": 1"#, &["A -> @ 1000 * A", "B -> @ B * B * sqrt(A)"], "");
    assert_encloses(&ask(&faded, "B", "P=? [ F<=1 dead ]", &[])["value"], "0.0019960079840319361277", "1e-9");
    let faded = spec(r#""A": 1, "B": 0"#, &["A -> @ 5000 * A", "A -> B @ A * sqrt(A)"], "");
    assert_encloses(&ask(&faded, "A", "P=? [ F<=30 B ]", &[])["value"], "0.00013331333653280009141", "1e-9");
}

#[test]
fn lost_precision_is_not_blamed_on_the_model() {
    let repression = spec(r#""X": 0.0001, "Y": 0"#, &["-> X @ 1", "-> Y @ (1 - X^5 / (0.001^5 + X^5))^1.5"], "");
    let flow = on_spec("flow", &repression, &["--at", "2", "--json"]).exits(0).json();
    assert_encloses(&flow["states"]["Y"], "0.0008298180166467072804", "1e-9");
    let pulses = [
        "-> x @ x * (1 - x / 1e8)",
        "y -> @ t > 20 & t < 20.001 ? 5e4 * y : 0",
        "-> y @ t > 20.001 & t < 20.002 ? 5e4 * y : 0",
    ];
    let bounded = spec(r#""x": 1, "y": 1"#, &pulses, "");
    assert_encloses(&on_spec("flow", &bounded, &["--at", "21", "--json"]).exits(0).json()["states"]["y"], "1", "1e-9");
    // Each of these has a value at every time, and the engine cannot enclose it.
    for rate in ["t > 0 ? sin(t) / t : 1", "1 / (1e-400 + (t - 1)^2)"] {
        on_spec("flow", &spec(r#""x": 0"#, &[&format!("-> x @ {rate}")], ""), &["--at", "2", "--max-bits", "53"])
            .exits(3);
    }
    let feedback =
        spec(r#""A": 1, "B": 0, "C": 0, "D": 1"#, &["A -> B @ A", "B -> C @ 0.1 * B", "D -> C @ D * sqrt(C)"], "");
    assert_encloses(&ask(&feedback, "D", "P=? [ F<=1 C ]", &["--max-bits", "53"])["value"], "0.2408914417", "1");
}

#[test]
fn a_rate_too_small_for_a_double_is_still_positive() {
    let spec = spec(r#""A": 1, "B": 0"#, &["A -> B @ exp(-1000) * A"], "");
    assert_eq!(ask(&spec, "A", "P>0 [ F<=1 B ]", &[])["verdict"], "true");
}

#[test]
fn a_kink_written_as_a_root_is_not_robust() {
    for kink in ["sqrt((t - 1)^2)", "sqrt(t^2 - 2 * t + 1)", "((t - 1)^4)^0.25"] {
        let spec = spec(r#""A": 1, "B": 0"#, &[&format!("A -> B @ (1 + {kink}) * A")], "");
        let result = ask(&spec, "A", "P>(1 - exp(-1.5)) [ F<=1 B ]", &["--over", "0.6:1.5", "--max-bits", "53"]);
        assert!(result["verdict"] != "true" && result["robust"] != true, "{result}");
    }
}

#[test]
fn an_amount_is_not_clipped_unless_it_is_proved_not_to_be_negative() {
    let digits = spec(r#""x": "1e20 * (3.14159265358979323846 - pi)""#, &["x -> @ x"], "negative_rates: true");
    let run = on_spec("flow", &digits, &["--at", "0", "--json"]);
    if run.code != 2 {
        assert_encloses(&run.json()["states"]["x"], "-0.26433832795028841972", "1e-9");
    }
}

#[test]
fn a_condition_that_tends_to_its_threshold_after_a_switch_is_not_robust() {
    let late = spec(r#""A": 1, "B": 0"#, &["A -> B @ t > 1 ? A : 0"], "");
    let result = |level: &str| ask(&late, "A", &format!("P>0.5 [ G<=2 (t <= 1 ? 1 : B) > {level} ]"), &[]);
    assert!(result("0")["verdict"] == "true" && result("0")["robust"] == false);
    assert_eq!(result("-0.1")["robust"], true);
}

#[test]
fn a_condition_needs_a_value_only_where_it_is_read() {
    let decay = spec(r#""A": 1, "B": 0"#, &["A -> B @ A"], "");
    assert_eq!(ask(&decay, "A", "A / B < 1", &["--at", "1"])["verdict"], "true");
    assert_eq!(ask(&decay, "A", "P>0.9 [ G<=1 A / B < 1 ]", &["--over", "1:2"])["verdict"], "true");
    assert_eq!(ask(&decay, "A", "ln(A - 0.5) > -3 & P>0.1 [ F<=5 B ]", &[])["verdict"], "true");
    on_spec("check", &decay, &["--from", "A", "-f", "A / B < 1"]).refuses("divides by zero");
}
