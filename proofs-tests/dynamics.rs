//! Flows and rates that are hard: stiff, tied, singular at the start, or at fault.

use crate::support::*;

fn amount(spec: &str, at: &str, state: &str) -> serde_json::Value {
    let output = on_spec("flow", spec, &["--at", at, "--json"]).exits(0).json();
    assert_eq!(output["bits"], 53);
    output["states"][state].clone()
}

#[test]
fn stiff_flows_and_long_horizons_stay_narrow_in_doubles() {
    let binding = spec(r#""A": 1, "B": 1, "C": 0"#, &["A -> C; B -> @ 2e7 * A * B", "C -> A; -> B @ 1e7 * C"], "");
    assert_encloses(&amount(&binding, "100", "C"), "0.5", "1e-9");
    assert_encloses(&amount(SIRS, "1e5", "I"), "1/9", "1e-9");
    assert_encloses(&amount(include_str!("../specs/cycle.ron"), "100", "Rock"), "0.27490315179503359612", "1e-9");
    let stiff = ["--set", "k_w=1e5", "--set", "k_rp=1e5", "--set", "k_rc=1e5"];
    let result = ask(CLIENTS, "Crq", "P<0.167 [ F<=50 timeout ]", &[&stiff[..], &["--over", "0:100"]].concat());
    assert!(each(&result["crossings"], "kind") == ["simple"] && result["bits"] == 53);
}

#[test]
fn permanent_ties_do_not_grow_the_error() {
    let states = |b| format!(r#""A": 0.5, "B": {b}, "K": 0, "L": 0"#);
    let twins = spec(
        &states(0.5),
        &["A -> K @ 50 * min(A, B)", "B -> L @ 50 * min(A, B)", "K -> A @ K * (1 + L)", "L -> B @ L * (1 + K)"],
        "",
    );
    let (lo, hi) = bounds(&amount(&twins, "500", "K"));
    assert!(lo.clone() * (lo + 51) <= 25 && hi.clone() * (hi + 51) >= 25);
    let doubled = spec(&states(1.0), &["A -> K; B -> L; B -> L @ 5 * min(2 * A, B)", "K -> A @ K", "L -> B @ L"], "");
    assert_encloses(&amount(&doubled, "100", "A"), "1/22", "1e-9");
}

#[test]
fn a_rate_in_an_empty_state_is_its_limit() {
    let stays = |transitions: &[&str], truth| {
        assert_encloses(
            &ask(&spec(r#""A": 0, "B": 0, "D": 0"#, transitions, ""), "A", "P=? [ G<=1 A ]", &[])["value"],
            truth,
            "1e-9",
        );
    };
    let inverse_e = "0.36787944117144232159552377";
    stays(&["A -> B @ min(A, D)"], "1");
    stays(&["A -> B @ min(A, D)", "-> D @ 1"], inverse_e);
    stays(&["A -> B @ 1 - exp(-A)"], inverse_e);
    // Here `A` equals `D`, so the rate is 1, though nothing cancels.
    stays(&["A -> B @ D", "-> A @ 1", "-> D @ 1", "D -> @ D"], inverse_e);
}

#[test]
fn a_fault_along_the_flow_says_when() {
    let cases = [
        ("-> A @ A^2", "blows up at about time 1"),
        ("A -> @ 1 + sqrt(A)", "domain of a function, or divides by zero, at about time 0.6137"),
        ("A -> @ 1 / A", "domain of a function, or divides by zero, at about time 0.5"),
        ("-> A @ exp(A)", "blows up at about time 0.36787"),
        ("-> A @ 2 + ln(3 - t) / 99", "at about time 3"),
        ("-> A @ 2 - t", "negative from about time 2"),
        ("A -> @ -A", "negative from about time 0"),
    ];
    for (transition, message) in cases {
        on_spec("flow", &spec(r#""A": 1"#, &[transition], ""), &["--at", "5"]).refuses(message).refuses("spec.ron:");
    }
}

#[test]
fn a_passive_rate_is_refused_only_where_an_agent_can_meet_it() {
    let spec = spec(r#""A": 1, "B": 0, "C": 1"#, &["A -> B @ 0.5", "C -> B @ C"], "");
    on_spec("check", &spec, &["--from", "A", "--formula", "P=? [ F<=3 B ]"])
        .refuses("`#1` has a passive rate")
        .refuses("`A` is empty, as at about time 2");
    assert_encloses(&ask(&spec, "C", "P=? [ G<=1 C ]", &[])["value"], "0.36787944117144232", "1e-9");
}

#[test]
fn a_definition_takes_its_own_value_at_a_switch() {
    let spec = fading(r#"definitions: {"late": "t < 2 ? 0 : 1", "later": "t <= 2 ? 0 : A + B"}"#);
    assert_encloses(&amount(&spec, "2", "late"), "1", "0");
    assert_encloses(&amount(&spec, "2", "later"), "0", "0");
    assert_encloses(&amount(&spec, "pi", "A"), "0.24145300700522385466", "1e-9");
}

#[test]
fn a_steep_logistic_switch_does_not_overflow() {
    // Each switch is symmetric about its middle, so its integral is that of a step, but for less than `e^-900`.
    let switches = [
        ("1 / (1 + exp(1e4 * (t - 30)))", "30"),
        ("3 * exp(40 * (t - 30)) / (2 + 2 * exp(40 * (t - 30)))", "105"),
        ("-1 / (-2 - 7 * exp(1)^(50 * (t - 30) + ln(2 / 7)))", "15"),
    ];
    for (rate, integral) in switches {
        assert_encloses(&amount(&spec(r#""A": 0"#, &[&format!("-> A @ {rate}")], ""), "100", "A"), integral, "1e-9");
    }
    // `A' = 1 / (1 + e^A)` from 0 has `A + e^A = 1 + t`.
    assert_encloses(&amount(&spec(r#""A": 0"#, &["-> A @ 1 / (1 + exp(A))"], ""), "exp(2) + 1", "A"), "2", "1e-9");
}

#[test]
fn a_rate_that_ends_after_growth_is_not_called_a_blow_up() {
    let spec = spec(r#""A": 1"#, &["-> A @ t < 5 ? A : 0 / 0"], "");
    on_spec("flow", &spec, &["--at", "6"]).refuses("divides by zero, at about time 5");
}

#[test]
fn fast_binding_beside_many_slow_modes_takes_long_steps() {
    let transitions = [
        "E -> C; S -> @ 1e9 * E * S",
        "C -> E; -> S @ 1e9 * C",
        "C -> E; -> P @ C / 10",
        "P -> Q @ P / 50",
        "Q -> R @ Q / 40",
        "P -> U @ P / 50",
    ];
    let enzyme = spec(r#""E": 1, "S": 2, "C": 0, "P": 0, "Q": 0, "R": 0, "U": 0"#, &transitions, "");
    // Half of the substrate ends in `U`, and less than 1e-15 is still on its way.
    let (lo, hi) = bounds(&amount(&enzyme, "1000", "U"));
    assert!(lo < 1 && hi >= 1 && hi - lo < 1e-9);
}

#[test]
fn an_empty_state_is_not_given_a_rate_that_only_looks_like_its_limit() {
    // The flux is 0 only because `X` is, and the limit is 1.
    let hidden = spec(r#""X": 0, "Y": 1, "D": 0"#, &["X -> D @ min(tanh(X), Y)"], "");
    assert_encloses(&ask(&hidden, "X", "P=? [ G<=1 X ]", &[])["value"], "0.36787944117144232159552377", "1e-9");
    // `X` and `Y` are equal, and both empty until time 5, so `min(X, Y) / X` is not 1.
    let transitions = [
        "-> X @ max(0, t - 5)",
        "-> Y @ max(0, t - 5)",
        "X -> D; Y -> D @ min(X, Y) + min(X^2, Y^3)",
        "X -> D @ X * Y",
        "Y -> D @ Y^2",
    ];
    let twins = spec(r#""X": 0, "Y": 0, "D": 0"#, &transitions, "");
    assert_ne!(ask(&twins, "X", "P>0.5 [ F<=1 D ]", &["--max-bits", "53"])["verdict"], "true");
}
