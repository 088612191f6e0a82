//! Arguments that need a sign or an order, on models where it fails: overdrafts, negative amounts and reversed windows.

use crate::support::*;

/// Asserts that a run is left open, or has `truth` in the enclosure at this JSON `pointer`.
#[track_caller]
fn open_or_encloses(run: Run, pointer: &str, truth: &str) {
    assert!([0, 3].contains(&run.code), "{run:?}");
    let json = serde_json::from_str(&run.stdout).unwrap_or(serde_json::Value::Null);
    match json.pointer(pointer).filter(|enclosure| enclosure["lo"].is_string()) {
        Some(enclosure) => assert_encloses(enclosure, truth, "10"),
        None => assert_eq!(run.code, 3, "{run:?}"),
    }
}

/// `X = t` and `Y = 0`, and `C' = -outflow`.
fn shared(outflow: &str, others: &[&str], fields: &str) -> String {
    let outflow = format!("C -> @ {outflow}");
    let transitions = [&["-> X @ 1", "-> Y @ Y", &outflow], others].concat();
    spec(r#""X": 0, "Y": 0, "C": 0, "D": 0, "A": 1"#, &transitions, fields)
}

#[test]
fn a_share_of_an_overdrawn_total_is_not_zero_for_want_of_a_server() {
    // The total is `-t`, so this is `t`. Without the overdraft it is 0.
    let share = "abs(X / (X + C) * min(X + C, Y))";
    let (rate, jump) = (format!("-> D @ {share}"), format!("A -> D @ A * {share}"));
    let definition = format!(r#"definitions: {{"share": "{share}"}}"#);
    let flow = |spec: String| on_spec("flow", &spec, &["--at", "1", "--json", "--max-bits", "53"]);
    open_or_encloses(flow(shared("2", &[&rate], "")), "/states/D", "1/2");
    let flags = ["--at", "1", "--state", "share", "--json", "--max-bits", "53"];
    open_or_encloses(on_spec("flow", &shared("2", &[], &definition), &flags), "/states/share", "1");
    assert_encloses(&flow(shared("C", &[&rate], "")).exits(0).json()["states"]["D"], "0", "1e-9");

    let check = |formula: &str| {
        on_spec("check", &shared("2", &[&jump], ""), &["--from", "A", "-f", formula, "--json", "--max-bits", "53"])
    };
    open_or_encloses(check("P=? [ F<=1 D ]"), "/results/0/value", "0.39346934028736657640");
    assert!([0, 3].contains(&check("P>0 [ F<=1 D ]").code));
    assert!([1, 3].contains(&check("P<=0 [ F D ]").code));
}

#[test]
fn an_agent_has_its_share_of_a_total_that_is_overdrawn_later() {
    // From time 1 on the total is negative, and the agent in `A` leaves at the rate 1.
    let transitions = ["-> Y @ Y", "C -> @ 1", "A -> D @ A / (A + C) * min(A + C, Y)"];
    let spec = spec(r#""A": 1, "Y": 0, "C": 0, "D": 0"#, &transitions, "");
    assert_ne!(on_spec("check", &spec, &["--from", "A", "-f", "P<0.1 [ F<=2 D ]", "--max-bits", "53"]).code, 0);
}

#[test]
fn a_share_of_an_overdrawn_total_is_not_said_to_divide_by_zero() {
    // `T = -t` is below `Y / 2 = (1 - t) / 2`, so the rate is 1.
    let overdrawn = spec(r#""T": 0, "Y": 1, "D": 0"#, &["T -> @ 1", "Y -> @ 1", "-> D @ min(T, Y / 2) / T"], "");
    open_or_encloses(on_spec("flow", &overdrawn, &["--at", "2", "--json", "--max-bits", "53"]), "/states/D", "2");
    let empty = spec(r#""T": 0, "Y": 0, "D": 0"#, &["-> T @ 1", "-> Y @ 1", "-> D @ min(T, Y / 2) / T"], "");
    on_spec("flow", &empty, &["--at", "2"]).refuses("divides by zero");
}

#[test]
fn a_factor_that_does_not_vanish_for_a_negative_amount_gives_no_limit() {
    for rate in ["X * V * V / (X + max(V, 0))", "abs(X * min(X, V) / (X + Y))", "abs(X * tanh(V) / (X + max(V, 0)))"] {
        let model = |start: &str, change: &str, fields: &str| {
            let states = format!(r#""X": 0, "Y": 0, "V": {start}, "D": 0"#);
            spec(&states, &["-> X @ X", "-> Y @ Y", change, &format!("-> D @ {rate}")], fields)
        };
        let flow = |spec: String| on_spec("flow", &spec, &["--at", "1", "--json", "--max-bits", "53"]);
        for negative in [model("-1", "-> V @ 0.5", r#"may_be_negative: ["V"]"#), model("0", "V -> @ 1", "")] {
            let run = flow(negative);
            assert!(run.code == 3 || run.stderr.contains("divides by zero"), "{rate}: {run:?}");
        }
        assert_encloses(&flow(model("0", "-> V @ 1", "")).exits(0).json()["states"]["D"], "0", "1e-9");
    }
}

#[test]
fn a_negative_amount_that_the_limit_does_not_depend_on_does_no_harm() {
    // `X = Y = t`, and `V = -1`.
    for rate in ["V * V * X * Y / (X + Y)", "X * X / (X + Y * V^2)"] {
        let transitions = ["-> X @ 1", "-> Y @ 1", &format!("-> D @ {rate}")];
        let spec = spec(r#""X": 0, "Y": 0, "V": -1, "D": 0"#, &transitions, r#"may_be_negative: ["V"]"#);
        assert_encloses(
            &on_spec("flow", &spec, &["--at", "1", "--json"]).exits(0).json()["states"]["D"],
            "1/4",
            "1e-9",
        );
    }
}

#[test]
fn adding_a_negative_amount_does_not_commute_with_raising() {
    let events = r#"may_be_negative: ["V"], events: [(at: 1, set: {"X": "X + 2"}), (at: 1, set: {"X": "X + V"})]"#;
    let flow = |amount: &str| {
        let spec = spec(&format!(r#""X": 0, "V": {amount}"#), &["-> X @ 0"], events);
        on_spec("flow", &spec, &["--at", "2", "--json", "--max-bits", "53"])
    };
    assert_encloses(&flow("1").exits(0).json()["states"]["X"], "3", "1e-9");
    // In the other order `X` is set to -1.
    flow("-1").exits(3);
}

#[test]
fn a_window_is_answered_only_if_its_ends_are_proved_to_be_in_order() {
    let check = |flags: &[&str]| on_spec("check", &fading(""), &[&["--from", "A"], flags].concat());
    check(&["-f", "P=? [ F[sqrt(2) + 1e-30, sqrt(2)] B ]"]).refuses("ends before it starts");
    check(&["-f", "P>0 [ F<=1 P>0 [ X[pi, pi - 1e-30] B ] ]"]).refuses("ends before it starts");
    check(&["-f", "P>0 [ F<=1 B ]", "--over", "pi + 1e-30:pi"]).refuses("ends before it starts");
    check(&["-f", "P=? [ F[sqrt(2 + 1e-30), sqrt(2)] B ]"]).refuses("ends before it starts");
    check(&["-f", "P=? [ F[ln(4) + 1e-30, 2 * ln(2)] B ]"]).refuses("too close");
    // `T / (1 + T)` is `2 - sqrt(2)`.
    for window in ["[sqrt(2), sqrt(2) + 1e-30]", "[sqrt(2), 2 * sqrt(2) / 2]", "=sqrt(2)"] {
        let value = &ask(&fading(""), "A", &format!("P=? [ F{window} B ]"), &[])["value"];
        assert_encloses(value, "0.585786437626904951198311275790301921", "1e-9");
    }
}
