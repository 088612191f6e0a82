//! A 0 / 0 of any order and of any number of terms, and the near misses that have no value.

use serde_json::Value;

use crate::support::*;

/// `1 - exp(-k)`.
const BY_ONE: &str = "0.63212055882855767840";
const BY_TWO: &str = "0.86466471676338730811";

fn of(states: &str, transitions: &[String], fields: &str) -> String {
    spec(states, &Vec::from_iter(transitions.iter().map(String::as_str)), fields)
}

fn amounts(spec: &str, at: &str) -> Value {
    on_spec("flow", spec, &["--at", at, "--json"]).exits(0).json()["states"].clone()
}

/// `X = Y = t` and `Z = 2 t`, and `D` is the integral of `rate`.
fn integral(rate: &str, fields: &str) -> String {
    spec(r#""X": 0, "Y": 0, "Z": 0, "D": 0"#, &["-> X @ 1", "-> Y @ 1", "-> Z @ 2", &format!("-> D @ {rate}")], fields)
}

#[test]
fn a_product_whose_divisors_each_have_a_part_and_a_vanishing_factor_has_its_limit() {
    for (rate, truth) in [
        ("X * Y * Z / (X + Y + Z)^2", "1/16"),
        ("X * Y / sqrt(X + Y + Z)", "1/5"),
        ("X * Y / (X + Y + Z)^1.5", "1/12"),
        ("X^2.5 / (X + Y)", "1/5"),
        ("X * Z / max(X, Z)", "1/2"),
        ("X^3 * Y / (X^3 + Y^3)", "1/4"),
        ("pi * X * Y / (pi * X + pi * Y)", "1/4"),
        ("X * Y / ((X + Y) / pi) / pi", "1/4"),
        ("(2 * X / (X + Y))^12 * Y", "1/2"),
        ("Z * X * Y / (X + Y + Z) / (X + Y) * X", "1/12"),
        ("(t < 0.5 ? 0 : 1) * X * Y * Z / (X + Y + Z)^2", "3/64"),
    ] {
        assert_encloses(&amounts(&integral(rate, ""), "1")["D"], truth, "1e-9");
    }
}

#[test]
fn a_product_with_no_limit_has_no_value() {
    for rate in [
        "X / (X + Y)",
        "X * Z / (X + Y)",
        "X * Y / (X + Y)^2",
        "X * Y / (X + Y)^2.5",
        "X / sqrt(X + Y) / sqrt(X + Y)",
        "X^0.5 * Y^0.5 / (X + Y)",
        "X * Y / (X - Y + Z)",
        "X * X / (X + X * Y - Y)",
        "X / (X + Y) * Z / (Y + Z) * min(X + Y, 1)",
        "X / (X + Y) * max(X + Y, Z)",
        "X * X / min(X + Y, Z)",
        "X * Y / max(X, Z)",
        "X * X / (k * X + Y)",
    ] {
        let spec = integral(rate, r#"parameters: {"k": "0..1"}"#);
        on_spec("flow", &spec, &["--at", "1"]).refuses("divides by zero");
    }
}

#[test]
fn a_definition_and_a_condition_have_the_value_that_a_rate_has() {
    let shown = integral("new", r#"definitions: {"new": "X * Y / (X + Y)"}"#);
    let flow = |at| on_spec("flow", &shown, &["--at", at, "--state", "new", "--json"]).exits(0).json();
    assert_encloses(&flow("0")["states"]["new"], "0", "1e-9");
    assert_encloses(&flow("1")["states"]["new"], "1/2", "1e-9");
    assert_eq!(ask(&shown, "D", "new < 0.1", &[])["verdict"], "true");
    assert_eq!(ask(&shown, "D", "P>0.5 [ F<=1 new > 0.4 ]", &[])["verdict"], "true");
    on_spec("check", &shown, &["--from", "D", "-f", "X / (X + Y) < 1"]).refuses("divides by zero");
}

#[test]
fn a_whole_that_an_event_empties_fills_again() {
    let events = r#"events: [(at: "1", set: {"X": "0", "Y": "0"})]"#;
    let refilled = spec(r#""X": 1, "Y": 1, "D": 0"#, &["-> X @ 1", "-> Y @ 1", "-> D @ X * Y / (X + Y)"], events);
    assert_encloses(&amounts(&refilled, "2")["D"], "1", "1e-9");
}

#[test]
fn a_whole_may_have_any_number_of_terms() {
    // Every `S` and `I` is `t`.
    for rate in ["S[k] * all_I / (all_S + all_I) / n", "S[k] * I[k] / (all_S + all_I)", "S[k] * force / n"] {
        let spec = format!(
            r#"(parameters: {{"n": 70}}, states: {{"S[k in 1..n]": 0, "I[k in 1..n]": 0, "D": 0}},
            definitions: {{"all_S": "sum(j in 1..n, S[j])", "all_I": "sum(j in 1..n, I[j])"}},
            transitions: [(for: "k in 1..n", rules: ["-> S[k]"], rate: "1"), (for: "k in 1..n", rules: ["-> I[k]"], rate: "1"),
                (for: "k in 1..2", rules: ["-> D"], rate: "{}")])"#,
            rate.replace("force", "sum(j in 1..n, I[j] / (all_S + all_I))")
        );
        assert_encloses(&amounts(&spec, "1")["D"], "1/140", "1e-9");
    }
}

#[test]
fn any_number_of_parties_may_start_empty() {
    for (count, full) in [(3, 0), (3, 1), (5, 0)] {
        // `Xi = Yi = i t`, but 9 more in the last few parties. So the joint rate is `2 t / 2^count`.
        let each = |text: &dyn Fn(i32) -> String, by: &str| Vec::from_iter((1..=count).map(text)).join(by);
        let states = each(&|i| format!(r#""X{i}": {0}, "Y{i}": {0}"#, if i > count - full { 9 } else { 0 }), ", ");
        let shares = each(&|i| format!("X{i} / (X{i} + Y{i})"), " * ");
        let (rules, totals) = (each(&|i| format!("X{i} -> D"), "; "), each(&|i| format!("X{i} + Y{i}"), ", "));
        let mut transitions = vec![format!("{rules} @ {shares} * min({totals})")];
        for i in 1..=count {
            transitions.extend([format!("-> X{i} @ {i} + 2 * t / 2^{count}"), format!("-> Y{i} @ {i}")]);
        }
        let spec = of(&format!(r#"{states}, "D": 0"#), &transitions, "");
        assert_encloses(&amounts(&spec, "1")["D"], &format!("{count}/{}", 1 << count), "1e-9");
        for party in [1, 2] {
            let formula = format!("P=? [ F<={} D ]", party << (count - 1));
            assert_encloses(&ask(&spec, &format!("X{party}"), &formula, &[])["value"], BY_ONE, "1e-9");
        }
    }
}

/// `E` is filled from `E0` through a line of empty states, and `X` and `Y` start empty.
fn line(stages: usize, first: &str, others: &[&str], fields: &str) -> String {
    let name = |k: usize| if k == stages { "E".into() } else { format!("E{k}") };
    let states = Vec::from_iter((0..=stages).map(|k| format!(r#""{}": {}"#, name(k), u8::from(k == 0)))).join(", ");
    let rate = |k: usize| if k == 0 { first.into() } else { name(k) };
    let mut transitions = Vec::from_iter((0..stages).map(|k| format!("{} -> {} @ {}", name(k), name(k + 1), rate(k))));
    transitions.extend(others.iter().map(|text| text.to_string()));
    of(&format!(r#"{states}, "X": 0, "Y": 0, "D": 0"#), &transitions, fields)
}

fn leaves(spec: &str, flags: &[&str]) -> Value {
    ask(spec, "X", "P=? [ F<=1 D ]", flags)["value"].clone()
}

/// `X` and `Y` are equal, but no transition changes both.
const APART: [&str; 4] = ["-> X @ E", "-> Y @ E", "X -> D @ 2 * Y", "Y -> @ 2 * Y"];
/// `X` and `Y` change together.
const TOGETHER: [&str; 2] = ["-> X; -> Y @ E", "X -> D; Y -> @ 2 * Y"];

#[test]
fn a_state_may_fill_through_any_number_of_empty_ones() {
    // By quadrature in mpmath, of the closed forms of `X` and `Y`.
    for (stages, truth) in [(6, "0.84652717562904425361"), (12, "0.85461848950588527966")] {
        let transitions = ["E -> X; -> Y @ E", "X -> D @ 2 * Y", "Y -> @ 3 * Y"];
        assert_encloses(&leaves(&line(stages, "E0", &transitions, ""), &[]), truth, "1e-9");
    }
    for first in ["1 - exp(-t)", "t - sin(t)", "t^7", "min(E0, 3 * t)", "tanh(t) * E0 / (1 + E)", "t + 1 - E0"] {
        let spec =
            line(5, first, &APART, "").replace("E0 -> E1", if first.contains("- E0") { "-> E1" } else { "E0 -> E1" });
        assert_encloses(&leaves(&spec, &[]), BY_TWO, "1e-9");
    }
}

#[test]
fn both_sides_of_a_minimum_may_fill_through_a_line_of_empty_states() {
    // `Y` is always `2 X`, so the minimum is `X`, and in the second model `Y`.
    let transitions = ["-> X @ E", "-> Y @ 2 * E", "X -> D @ min(X, Y)", "Y -> @ Y"];
    assert_encloses(&leaves(&line(9, "E0", &transitions, ""), &[]), BY_ONE, "1e-9");
    let transitions = ["-> X @ E", "-> Y @ 2 * E", "X -> D @ min(3 * X, Y)", "Y -> @ 2 * Y"];
    assert_encloses(&leaves(&line(9, "E0", &transitions, ""), &[]), BY_TWO, "1e-9");
}

#[test]
fn a_line_of_empty_states_may_begin_to_fill_later() {
    let opened = r#"parameters: {"k": 0}, events: [(at: "1", set: {"k": "1"})]"#;
    for (first, fields) in [("t < 1 ? 0 : E0", ""), ("max(0, t - 1) * E0", ""), ("k * E0", opened)] {
        for transitions in [&APART[..], &TOGETHER] {
            let spec = line(5, first, transitions, fields);
            assert_encloses(&leaves(&spec, &["--at", "1"]), BY_TWO, "1e-9");
            // Until then the agent is alone, and has no partner.
            assert_encloses(&leaves(&spec, &["--at", "0.5"]), BY_ONE, "1e-9");
        }
    }
}

#[test]
fn partners_that_change_together_cancel_while_they_are_there() {
    assert_encloses(&leaves(&line(40, "E0", &TOGETHER, ""), &[]), BY_TWO, "1e-9");
    let pairs = ["-> X; -> Y; -> Y @ E", "X -> D; Y ->; Y -> @ Y"];
    assert_encloses(&leaves(&line(9, "E0", &pairs, ""), &[]), BY_TWO, "1e-9");
    assert_encloses(&leaves(&line(2, "0 * E0", &TOGETHER, ""), &[]), "0", "1e-9");
    // With `k` at 0 the agent never leaves, and with any other it mostly does.
    let touching = line(2, "k * E0", &TOGETHER, r#"parameters: {"k": "0..1"}"#);
    for formula in ["P>0.5 [ F<=1 D ]", "P<0.5 [ F<=1 D ]"] {
        assert_ne!(ask(&touching, "X", formula, &["--timeout", "1"])["verdict"], "true");
    }
}

#[test]
fn partners_that_start_apart_or_are_set_do_not_cancel() {
    // `X = 1 + Y` and `Y = exp(-t)` from the time on at which `X` is 2, so an agent stays with the chance `X / 2`.
    let left = "0.31606027941427883920";
    let apart = spec(r#""X": 2, "Y": 1, "D": 0"#, &["X -> D; Y -> @ Y"], "");
    assert_encloses(&leaves(&apart, &[]), left, "1e-9");
    let set = spec(r#""X": 1, "Y": 1, "D": 0"#, &["X -> D; Y -> @ Y"], r#"events: [(at: "0", set: {"X": "X + 1"})]"#);
    assert_encloses(&leaves(&set, &[]), left, "1e-9");
}

#[test]
fn a_handshake_may_have_any_number_of_stages() {
    // The chance of at least that many events of a Poisson process by time 2.
    for (stages, truth) in [(3, "0.32332358381693654053"), (8, "0.0010967189678587026870")] {
        let states = (0..=stages).map(|k| format!(r#""C{k}": {0}, "S{k}": {0}"#, if k == 0 { 100 } else { 0 }));
        let step = |k: usize| format!("C{k} -> C{0}; S{k} -> S{0} @ min(C{k}, S{k})", k + 1);
        let spec = of(&Vec::from_iter(states).join(", "), &Vec::from_iter((0..stages).map(step)), "");
        assert_encloses(&ask(&spec, "C0", &format!("P=? [ F<=2 C{stages} ]"), &[])["value"], truth, "1e-9");
        let last = ask(&spec, &format!("C{}", stages - 1), &format!("P=? [ F<=2 C{stages} ]"), &[]);
        assert_encloses(&last["value"], BY_TWO, "1e-9");
    }
}

#[test]
fn the_shorter_of_some_queues_may_have_any_power() {
    // By SciPy, to 1e-12.
    for (rate, empty, served) in [
        ("tail[k]^1.1 - tail[k + 1]^1.1", "0.413804785629", "0.850797724788"),
        ("tail[k]^1.5 - tail[k + 1]^1.5", "0.375641119783", "0.895550045279"),
        ("(tail[k] / tail[0])^2.5 - (tail[k + 1] / tail[0])^2.5", "0.327645062066", "0.944683092645"),
    ] {
        let spec = format!(
            r#"(states: {{"Q[k in 0..5]": "k = 0 ? 1 : 0"}}, definitions: {{"tail[k in 0..5]": "sum(j in k..5, Q[j])"}},
            transitions: [(for: "k in 0..4", rules: ["Q[k] -> Q[k + 1]"], rate: "0.9 * ({rate})"),
                (for: "k in 1..5", rules: ["Q[k] -> Q[k - 1]"], rate: "Q[k]")])"#
        );
        let chance = ask(&spec, "Q[0]", "P=? [ F<=2 Q[1] ]", &[])["value"].clone();
        for (enclosure, truth) in [(&amounts(&spec, "2")["Q[0]"], empty), (&chance, served)] {
            let ((lo, hi), truth, slack) = (bounds(enclosure), exact(truth), exact("1e-11"));
            assert!(lo.clone() - &slack <= truth && truth <= hi.clone() + slack, "{truth} is outside {enclosure}");
            assert!(hi - lo <= exact("1e-9"), "{enclosure}");
        }
    }
}

#[test]
fn an_irrational_instant_is_answered_over_a_window_of_starts() {
    // From time `s` the chance is `pi / (1 + s + pi)`, which is 0.7 at `s = 3 pi / 7 - 1`.
    let over = |formula: &str, starts: &str| ask(&fading(""), "A", formula, &["--over", starts])["verdict"].clone();
    assert_eq!(over("P>0.7 [ F=pi B ]", "0:0.346396"), "true");
    assert_eq!(over("P<0.7 [ F=pi B ]", "0.346398:1"), "true");
    assert_eq!(over("P>0.7 [ F=pi B ]", "0:0.346398"), "false");
    assert_eq!(over("P<1e-9 [ A U=pi B ]", "0:1"), "true");
    assert_eq!(over("P<1e-9 [ X=pi B ]", "0:1"), "true");
    assert_eq!(over("P>0.1 [ F=pi B & t < 4 ]", "0:0.858407"), "true");
    assert_eq!(over("P<0.1 [ F=pi B & t < 4 ]", "0.858408:1"), "true");
}

#[test]
fn a_share_of_a_negative_total_is_not_zero_for_want_of_a_server() {
    // With `Y = 0` and a negative total `T`, `min(T, Y) / T` is 1.
    for (state, fields) in [("", r#"parameters: {"c": 0}"#), (r#", "c": 0"#, "negative_rates: true")] {
        let lowered = spec(
            &format!(r#""X": 0, "Y": 0, "D": 0{state}"#),
            &["-> X @ 1", "-> Y @ Y", "-> D @ abs(X / (X + c) * min(X + c, Y))"],
            &format!(r#"{fields}, events: [(at: 1, set: {{"c": "-10"}})]"#),
        );
        assert_encloses(&amounts(&lowered, "2")["D"], "3/2", "1e-9");
    }
}

#[test]
fn a_rate_that_vanishes_with_a_partner_in_lockstep_is_not_called_per_capita() {
    let warns = |busy: u8| {
        let states = format!(r#""E": 1, "S": 1, "Busy": {busy}, "C": 0, "P": 0"#);
        let enzyme = spec(&states, &["S -> C; E -> Busy @ S * E", "C -> P; Busy -> E @ 2 * C"], "");
        on_spec("flow", &enzyme, &["--at", "1"]).exits(0).stderr.contains("does not vanish")
    };
    assert!(!warns(0) && warns(1));
}
