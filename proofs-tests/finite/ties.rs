//! Ties among counts and among times, which doubles would lose. Each value here is certain, or has a closed form.

use crate::support::*;

/// `A` leaves for `B` at `rate` each. The other counts at size 10 are 1, 2 and 3, and only events change them.
fn leaving(rate: &str, events: &str) -> String {
    let fields = format!(r#"parameters: {{"p": 0, "q": 0}}, events: [{events}]"#);
    spec(r#""A": 1, "B": 0, "X": 0.1, "Y": 0.2, "Z": 0.3"#, &[&format!("A -> B @ ({rate}) * A")], &fields)
}

fn simulate(spec: &str, path: &str, flags: &[&str]) -> Run {
    let formula = format!("P=? [ {path} ]");
    let usual = ["--json", "--size=10", "--from=A", "--runs=40", "-f", &formula];
    on_spec("simulate", spec, &[&usual, flags].concat())
}

/// Asserts that every run satisfies `path`, or that none does.
#[track_caller]
fn assert_always(spec: &str, path: &str, flags: &[&str], holds: bool) {
    let result = simulate(spec, path, flags).exits(0).result();
    assert_eq!(result["estimate"]["mean"], if holds { "1" } else { "0" }, "{path} in {spec}");
}

#[test]
fn a_tie_of_counts_is_one_in_rates_events_and_formulas() {
    for (condition, holds) in [
        ("X + Y > Z", false),
        ("1 - X - Y - Z >= 0.4", true),
        ("mod(Z, 0.2) >= 0.1", true),
        ("mod(Z, 0.1) > 0", false),
        ("floor(Z / X) >= 3", true),
        ("ceil((X + Y) / X) > 3", false),
        ("(X > 0 ? X + Y : 0) <= Z", true),
        ("1e9 * (X + Y - Z) > 0", false),
        ("sqrt(Z - X - Y) <= 0", true),
        ("sqrt(Z * Z) >= 0.3", true),
        ("X + Y + 1e-30 > Z", true),
        ("X^400 > 0", true),
    ] {
        assert_always(&leaving(&format!("{condition} ? 50 : 0"), ""), "F<=1 B", &[], holds);
        assert_always(&leaving("0", ""), &format!("F<=1 {condition}"), &[], holds);
        let event = format!(r#"(when: "{condition}", at_start: true, set: {{"p": 1}})"#);
        assert_always(&leaving("0", &event), "F<=1 p > 0", &[], holds);
    }
    assert_always(&leaving("X + Y > (t < 1 ? 0.3 : 0.4) ? 50 : 0", ""), "F<=2 B", &[], false);
    assert_always(&leaving("abs(X + Y - Z)", ""), "F B", &[], false);
}

#[test]
fn what_events_set_is_exact() {
    let tenths = r#"(at: 1, every: 1, until: 3, set: {"p": "p + 0.1", "q": "q + 1/3"})"#;
    assert_always(&leaving("p > Z ? 50 : 0", tenths), "F<=5 B", &[], false);
    assert_always(&leaving("0", tenths), "F<=5 q >= 1 & p <= 0.3", &[], true);
    // Three and a half agents round up, though doubles make `0.7 * 0.1 * 5` a little less than 0.35.
    assert_always(&leaving("0", r#"(at: 1, set: {"X": "0.7 * X * 5"})"#), "F<=1 X >= 0.4", &[], true);
}

#[test]
fn times_that_the_spec_fixes_stay_exact() {
    let late = r#"(at: 0.1, delay: 0.2, set: {"p": 1})"#;
    let undone = r#"(at: 0.1, delay: 0.2, priority: 2, set: {"p": 50}), (at: 0.3, priority: 1, set: {"p": 0})"#;
    assert_always(&leaving("p", undone), "F<=2 B", &[], false);
    assert_always(&leaving("0", late), "F<=0 p > 0", &["--at=0.3"], true);
    for (events, path, holds) in [
        (late, "F<=0.3 p > 0", true),
        (late, "G[0.3,1] p > 0", true),
        (late, "F<=0.29999999999999999999 p > 0", false),
        (r#"(at: 0.1, every: 0.1, until: 0.3, set: {"p": "p + 1"})"#, "F=0.3 p >= 3", true),
        (r#"(when: "t >= 0.1", delay: 0.2, set: {"p": 1})"#, "F<=0.3 p > 0", true),
        (r#"(when: "3 * t >= 1", delay: "2/3", set: {"p": 1})"#, "p < 1 U[1,1] p > 0", true),
        (r#"(when: "t^2 >= 0.09", set: {"p": 1})"#, "p < 1 U[0.3,0.3] p > 0", true),
        (r#"(when: "t = 0.1", set: {"p": 1})"#, "F<=1 p > 0", true),
        (r#"(when: "mod(t, 0.1) = 0", set: {"p": "p + 1"})"#, "F=0.7 p >= 7 & p <= 7", true),
        (r#"(when: "t >= q + 0.1", set: {"q": "t", "p": "p + 1"})"#, "F=0.3 p >= 3", true),
        (r#"(when: "sin(t) > 0.5", set: {"p": "p + 1"})"#, "F=20 p >= 4 & p <= 4", true),
        ("", "F=0.3 t >= 0.3 & t <= X + Y", true),
        ("", "t < 0.3 U<=1 t >= 0.3", true),
    ] {
        assert_always(&leaving("0", events), path, &[], holds);
    }
    // Two chains of delays from one random time end together, so `p` is 1 for no time at all.
    let chains = r#"(when: "B > 0", delay: 0.1, set: {"q": 1}), (when: "q > 0", delay: 0.2, priority: 1, set: {"p": 0}),
        (when: "B > 0", delay: 0.3, priority: 2, set: {"p": 1})"#;
    assert_always(&leaving("1", chains), "F<=3 p > 0", &[], false);
}

#[test]
fn what_holds_only_after_an_instant_does_not_hold_at_it() {
    let after = r#"(when: "t > 0.3", set: {"p": "t > 0.3 ? 1 : 2"})"#;
    for (path, holds) in [
        ("F<=0.3 p > 0", false),
        ("F=0.30000000000000000001 p > 0 & p < 2", true),
        ("p < 1 U<=1 p > 0", false),
        ("F<=0.3 t > 0.3", false),
        ("t <= 0.3 U<=1 t > 0.3", false),
        ("t < 0.4 U<=1 t > 0.3", true),
    ] {
        assert_always(&leaving("0", after), path, &[], holds);
    }
}

#[test]
fn an_equality_holds_once_where_its_sides_cross() {
    for (condition, firings) in
        [("t = pi", 1), ("t^2 = 2", 1), ("t^2 = 0.09", 1), ("t * exp(-t) = 0.2", 2), ("mod(t, pi) = 1", 1)]
    {
        let spec = leaving("0", &format!(r#"(when: "{condition}", set: {{"p": "p + 1"}})"#));
        assert_always(&spec, &format!("F=4 p >= {firings} & p <= {firings}"), &[], true);
    }
}

/// Asserts how often an event on each condition fires by time 10, alone and beside `others`.
#[track_caller]
fn assert_firings(cases: &[(&str, u32)], others: &str) {
    for (condition, firings) in cases {
        for others in ["", others] {
            let spec = leaving("0", &format!(r#"(when: "{condition}", set: {{"p": "p + 1"}}), {others}"#));
            let path = format!("P=? [ F=10 p >= {firings} & p <= {firings} ]");
            let run = on_spec("simulate", &spec, &["--json", "--size=10", "--from=A", "--runs=2", "-f", &path]);
            assert_eq!(run.exits(0).result()["estimate"]["mean"], "1", "{spec}");
        }
    }
}

#[test]
fn an_instant_at_a_jump_or_a_corner_is_met_once() {
    let cases = [
        ("mod(t, pi) = 0", 3),
        ("mod(t, pi) <= 0", 3),
        // This also turns true just after time 0.
        ("mod(t, pi) > 0", 4),
        ("mod(t, pi) < 0", 0),
        ("mod(t, pi) >= pi", 0),
        ("mod(-t, pi) = 0", 3),
        ("mod(t, pi) = 0 & q < 100", 3),
        ("mod(t, pi) = 0 & t >= 2 * pi", 2),
        ("floor(t / pi) = t / pi", 3),
        ("ceil(t / sqrt(2)) <= t / sqrt(2)", 7),
        ("mod(t^2, 30) = 0", 3),
        ("abs(sin(t)) <= 0", 3),
        ("t = pi", 1),
        ("t > pi & t <= pi", 0),
    ];
    let others = r#"(when: "sin(t) = 0", set: {"q": "q + 1"}), (at: "pi", every: "pi", set: {"q": "q + 1"})"#;
    assert_firings(&cases, others);
}

#[test]
fn a_touch_that_cannot_be_ruled_out_is_refused() {
    for condition in ["sin(t) >= 1", "sin(t) = 1", "cos(t) > -1"] {
        let spec = leaving("0", &format!(r#"(when: "{condition}", set: {{"p": 1}})"#));
        simulate(&spec, "F=4 p > 0", &[]).refuses("too close to call");
        assert_always(&spec, "F=0.5 p > 0", &[], false);
    }
    let cases = [
        ("sin(t) > 1", 0),
        ("sin(t) > 0.999999", 2),
        ("t^2 > B", 1),
        ("sqrt(t) > B", 1),
        ("ln(t) > 1", 1),
        ("X / t < 0.5", 1),
        ("(t - 1)^3 > 0", 1),
        ("exp(-0.0001 * t) = 0.9999", 1),
        ("max(0, sin(t)) > 0", 2),
        ("t >= pi & sqrt(t - pi) > 1", 1),
        ("mod(t, pi)^0.5 > 1", 3),
        ("Y * (2 + sin(t)) < 2 * X * (2 + sin(t))", 0),
        ("t > 9.9 & X + Y + B * sin(t) <= Z", 1),
    ];
    assert_firings(&cases, r#"(when: "t > pi", set: {"q": 1})"#);
}

#[test]
fn a_slow_approach_and_an_overflow_are_refused() {
    let on = |condition: &str| leaving("0", &format!(r#"(when: "{condition}", set: {{"p": 1}})"#));
    simulate(&on("t * exp(-t) >= exp(-1)"), "F=2 p > 0", &[]).refuses("too close to call");
    // The left side stays below `e^5`, though its dividend passes the largest double.
    simulate(&on("exp(t) / (1 + exp(t - 5)) > 200"), "F=712 p > 0", &[]).refuses("too close to call");
}

#[test]
fn an_exported_rate_is_zero_where_it_should_be_or_is_refused() {
    let export = |rate: &str, size: &str| on_spec("export", &leaving(rate, ""), &[size, "--from=A"]);
    export("max(0, sqrt(X) - Y)", "--size=100").exits(0).prints("n_X=9 & n_Y=30 ? (0.0)");
    export("1 - exp(-X * Y)", "--size=10000").exits(0).prints("(n_X=0 ? (0.0)");
    export("max(0, pi * X - pi * Y - pi * 0.1)", "--size=10").refuses("too close to 0");
    for rate in ["max(0, pi * (X - Y - 0.1))", "exp(pi * X - pi * Y)", "1 + max(0, pi * X - pi * Y)"] {
        export(rate, "--size=10").exits(0);
    }
}

#[test]
fn a_run_with_no_horizon_waits_for_a_condition_on_the_time() {
    for (when, holds) in [("t > 1", true), ("t * t > 2", true), ("t > 1 & X > Y", false), ("exp(t) < 0.5", false)] {
        assert_always(&leaving("p", &format!(r#"(when: "{when}", set: {{"p": 1}})"#)), "F B", &[], holds);
    }
    let endless = leaving("0", r#"(at: 0, every: 1e-12, set: {"p": 1})"#);
    simulate(&endless, "F<=1 B", &["--timeout=1"]).exits(3);
}

#[test]
fn a_part_that_settles_a_condition_spares_the_others() {
    for guarded in ["B > 0.1 & q / B > 0.5", "q / B > 0.5 & B > 0.1", "!(B <= 0.1 | q / B <= 0.5)"] {
        let event = format!(r#"(when: "{guarded}", set: {{"p": 1}})"#);
        assert_always(&leaving("1", &event), "F<=1 p > 0", &[], false);
        assert_always(&leaving(&format!("{guarded} ? 0 : 50"), ""), "F<=1 B", &[], true);
    }
    simulate(&leaving("1", r#"(when: "q / B > 0.5", set: {"p": 1})"#), "F<=1 B", &[]).refuses("with no value");
}

#[test]
fn events_that_coincide_go_in_the_order_of_the_spec() {
    let events = r#"(at: 2, set: {"p": 1}), (at: 1, delay: 1, set: {"p": 2})"#;
    assert_always(&leaving("0", events), "F=2 p > 1", &[], true);
}

#[test]
fn an_event_at_time_zero_comes_before_the_tagging() {
    let filled = spec(r#""A": 0, "B": 0"#, &["A -> B @ 50 * A"], r#"events: [(at: 0, set: {"A": "A + 1"})]"#);
    assert_always(&filled, "F<=1 B", &[], true);
}

#[test]
fn a_part_over_an_empty_whole_is_zero_beside_a_factor_that_vanishes() {
    let empty = |rate: &str| spec(r#""A": 1, "B": 0, "X": 0, "Y": 0"#, &[&format!("A -> B @ {rate}")], "");
    let export = |rate: &str| on_spec("export", &empty(rate), &["--size=10", "--from=A"]);
    for rate in ["A * X * Y / (X + 2 * Y)", "X / (X + Y) * min(X + Y, A)"] {
        assert_always(&empty(rate), "F<=1 B", &[], false);
        assert_always(&empty(&format!("50 * A + {rate}")), "F<=1 B", &[], true);
        export(rate).exits(0);
        export(&format!("A + {rate}")).refuses("undefined");
    }
    for rate in ["(1 + sin(t)) * A * X * Y / (X + Y)", "t * X / (X + Y) * Y"] {
        assert_always(&empty(rate), "F<=1 B", &[], false);
        assert_always(&empty(&format!("50 * A + {rate}")), "F<=1 B", &[], true);
    }
    export("min(A, X * Y / (X + Y))").refuses("undefined");
    export("max(0, X * Y / (X + Y))").exits(0);
    for rate in ["A * X / (X + Y)", "t * X / (X + Y)", "A * X * X / Y", "A * X * Y / (X - Y)"] {
        simulate(&empty(rate), "F<=1 B", &[]).refuses("undefined");
    }
}

#[test]
fn an_export_decides_in_whole_numbers_or_refuses() {
    let export = |rate: &str, events: &str| on_spec("export", &leaving(rate, events), &["--size=10", "--from=A"]);
    export("1 - X >= 0.2 ? 1 : 0", "").exits(0).prints("((10.0 - n_X) >= 2.0)").prints("rate__1>0");
    export("sqrt(B) >= 0.5 + X ? 1 : 2", "").exits(0).prints("n_B=10 & n_X=5 ? true");
    export("pi * A > pi * B ? 1 : 2", "").refuses("too close to call");
    export("X / B > 1 ? 1 : 2", "").refuses("undefined");
    export("1", r#"(when: "X / B > 1", set: {"p": 1})"#).refuses("when X counts 1 and B counts 0");
    export("1", r#"(when: "B > 0 & X / B > 1", set: {"p": 1})"#).exits(0);
    let labels = r#"labels: {"ratio": "A / B > 1", "share": "A / (A + B) > 0.5"}"#;
    on_spec("export", &spec(r#""A": 1, "B": 0"#, &["A -> B @ A"], labels), &["--size=10000000", "--from=A"])
        .exits(0)
        .prints("The label `ratio` is left out")
        .prints("label \"share\"");
}
