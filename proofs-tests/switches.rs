//! Switches on the populations, schedules and events, against closed forms.

use serde_json::Value;

use crate::support::*;

const POLICY: &str = include_str!("../specs/policy.ron");
const THRESHOLD: &str = include_str!("../specs/threshold.ron");
const BACKLOG: &str = include_str!("../specs/backlog.ron");

fn flow(spec: &str, at: &str, flags: &[&str]) -> Value {
    on_spec("flow", spec, &[&["--json", "--at", at], flags].concat()).json()
}

#[track_caller]
fn assert_amounts(spec: &str, at: &str, truths: &[(&str, &str)]) {
    let flow = flow(spec, at, &[]);
    assert!(flow["reason"].is_null(), "{flow:#}");
    truths.iter().for_each(|(state, truth)| assert_encloses(&flow["states"][state], truth, "1e-9"));
}

#[track_caller]
fn assert_open(spec: &str, at: &str, words: &[&str]) {
    let flow = on_spec("flow", spec, &["--json", "--at", at, "--max-bits=96"]).exits(3).json();
    let message = flow["reason"]["message"].as_str().unwrap();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

/// `X` grows at the speed `v`, and `N` only by events.
fn ramp(events: &str) -> String {
    spec(r#""X": 0, "N": 0"#, &["-> X @ v"], &format!("parameters: {{\"v\": 1, \"w\": 0}}, events: [{events}]"))
}

#[test]
fn a_timed_event_holds_from_its_instant() {
    let doses = ramp(r#"(at: 2, every: 3, until: 8, set: {"N": "N + X"})"#);
    for (time, total) in [("1.999", "0"), ("2", "2"), ("7.5", "7"), ("8", "15"), ("20", "15")] {
        assert_amounts(&doses, time, &[("N", total)]);
    }
    assert_amounts(&ramp(r#"(at: 0, set: {"v": 3, "N": "v"})"#), "0", &[("N", "1")]);
    assert_amounts(&ramp(r#"(at: "pi", every: "pi", set: {"N": "N + 1"})"#), "10", &[("N", "3")]);
    assert_amounts(&ramp(r#"(for: "k in 1..3", at: "k", set: {"N": "N + k^2"})"#), "3", &[("N", "14")]);
}

#[test]
fn schedules_round_the_time() {
    for (rate, time, total) in [
        ("mod(t, 3) < 1 ? 2 : 0", "7.5", "6"),
        ("floor(t)", "3.5", "4.5"),
        ("ceil(t / 2)", "5", "9"),
        ("mod(t, 2)", "5", "4.5"),
        ("-mod(-t, -2) + 2", "5", "14.5"),
        ("floor(t^2) < 2 ? 1 : 0", "3", "1.41421356237309504880"),
        ("mod(t, 2 * pi) < pi ? 1 : 0", "7", "3.85840734641020676154"),
    ] {
        assert_amounts(&spec(r#""X": 0"#, &[&format!("-> X @ {rate}")], ""), time, &[("X", total)]);
    }
    let rounded =
        spec(r#""X": 0"#, &["-> X @ 1"], r#"definitions: {"down": "floor(t)", "up": "ceil(t)", "rest": "mod(t, 2)"}"#);
    assert_amounts(&rounded, "2", &[("down", "2"), ("up", "2"), ("rest", "0")]);
}

#[test]
fn a_condition_fires_each_time_that_it_turns_true() {
    assert_amounts(&ramp(r#"(when: "X >= 1", set: {"X": 0, "N": "N + 1"})"#), "3.5", &[("X", "0.5"), ("N", "3")]);
    assert_amounts(&ramp(r#"(when: "X >= 0", set: {"N": 1})"#), "1", &[("N", "0")]);
    assert_amounts(&ramp(r#"(when: "X >= 0", at_start: true, set: {"N": 1})"#), "0", &[("N", "1")]);
    assert_amounts(&ramp(r#"(when: "t > 1", set: {"N": 1})"#), "1", &[("N", "0")]);
    assert_amounts(&ramp(r#"(when: "t = 1", set: {"N": 1})"#), "1", &[("N", "1")]);
    assert_amounts(&ramp(r#"(when: "X = 1", set: {"N": "N + 1"})"#), "2", &[("N", "1")]);
    assert_amounts(&ramp(r#"(when: "sin(X) > 0.5 & t > 1", set: {"N": "N + 1"})"#), "14", &[("N", "3")]);
    let cascade = ramp(r#"(when: "X > 1", set: {"w": 1}), (when: "w = 1", set: {"v": 2, "w": 2})"#);
    assert_amounts(&cascade, "2", &[("X", "3")]);
}

#[test]
fn delays_priorities_and_snapshots_order_the_events() {
    assert_amounts(&ramp(r#"(when: "X > 1", delay: 2, set: {"N": "X"})"#), "4", &[("N", "3")]);
    assert_amounts(&ramp(r#"(when: "X > 1", delay: 2, snapshot: true, set: {"N": "X"})"#), "4", &[("N", "1")]);
    assert_amounts(&ramp(r#"(when: "X > 1 & X < 2", delay: 2, cancel: true, set: {"N": 1})"#), "4", &[("N", "0")]);
    let pair = |first, second| {
        ramp(&format!(r#"(at: 1, {first} set: {{"N": "N + 1"}}), (at: 1, {second} set: {{"N": "3 * N"}})"#))
    };
    assert_amounts(&pair("priority: 2,", "priority: 1,"), "1", &[("N", "3")]);
    assert_amounts(&pair("priority: 1,", "priority: \"X + 1\","), "1", &[("N", "1")]);
    assert_open(&pair("name: \"add\",", "name: \"triple\","), "2", &["`add`", "`triple`", "time 1,", "`priority`"]);
    assert_amounts(&ramp(r#"(at: 1, set: {"N": "N + 1"}), (at: 1, set: {"N": "N + 2"})"#), "1", &[("N", "3")]);
}

#[test]
fn a_rate_need_be_valid_only_on_its_own_side() {
    let fields = r#""X": 2, "Y": 0"#;
    assert_amounts(&spec(fields, &["X -> @ 1", "-> Y @ X > 1 ? X - 1 : 0"], ""), "1.5", &[("Y", "0.5")]);
    let negative = spec(fields, &["X -> @ 1", "-> Y @ X > 1 ? X - 1.5 : 0"], "");
    on_spec("flow", &negative, &["--at", "1.5"]).refuses("is negative from about time 0.5");
    on_spec("flow", &ramp(r#"(at: 1, set: {"X": "X - 2"})"#), &["--at", "2"])
        .refuses("makes the amount of `X` negative");
}

#[test]
fn a_flow_slides_with_the_mixture_that_holds_its_level() {
    assert_amounts(BACKLOG, "3", &[("Waiting", "0"), ("Done", "2.5")]);
    assert_amounts(BACKLOG, "6", &[("Waiting", "1"), ("Done", "5")]);
    // The inflow `t` passes the capacity 1 with no speed, at time 1.
    let lifts = spec(r#""Q": 0, "Done": 0"#, &["-> Q @ t + 0.5", "Q -> Done @ Q > 0 ? 1.5 : 0"], "");
    assert_amounts(&lifts, "3", &[("Q", "2"), ("Done", "4")]);
    let dry = spec(r#""Q": 1, "Done": 0"#, &["Q -> Done @ Q > 0 ? 1 : 0"], "");
    assert_amounts(&dry, "3", &[("Q", "0"), ("Done", "1")]);
    let tandem =
        spec(r#""A": 1, "B": 0, "C": 0"#, &["-> A @ 1", "A -> B @ A > 0 ? 2 : 0", "B -> C @ B > 0 ? 3 : 0"], "");
    assert_amounts(&tandem, "3", &[("A", "0"), ("B", "0"), ("C", "4")]);
    // Half of the time it is served at 2, so an agent leaves at the rate 1.
    let held = spec(
        r#""X": 1, "D": 0"#,
        &["-> X @ 1", "X -> D @ (X > 1 ? 2 : 0) * X"],
        r#"definitions: {"on": "X > 1 ? 1 : 0"}"#,
    );
    assert_encloses(&ask(&held, "X", "P=? [ F<=1 D ]", &[])["value"], "0.63212055882855767840", "1e-9");
    assert_amounts(&held, "1", &[("on", "0.5")]);
    assert_eq!(ask(&held, "X", "X > 1", &["--over", "0:3"])["verdict"], "false");
}

#[test]
fn an_empty_population_stays_so_or_is_filled() {
    assert_amounts(&spec(r#""X": 0"#, &["-> X @ X > 0 ? 1 : 0"], ""), "1", &[("X", "0")]);
    let line = spec(r#""A": 1, "B": 0, "C": 0, "N": 0"#, &["A -> B @ A", "B -> C @ B", "-> N @ C > 0 ? 1 : 0"], "");
    assert_amounts(&line, "2", &[("N", "2")]);
    let fading = spec(r#""X": 1, "N": 0"#, &["X -> @ 9 * X", "-> N @ X > 0 ? 1 : 0"], "");
    assert_amounts(&fading, "30", &[("N", "30")]);
}

#[test]
fn an_agent_in_an_empty_state_sees_a_little_of_it() {
    for rate in ["X > 0 ? X : 0", "X + Y <= 0 ? 0 : X * X / (X + Y)", "(Y > 0 ? 5 : 1) * X", "X = 0 ? 0 : X"] {
        let guarded = spec(r#""X": 0, "Y": 0, "D": 0"#, &[&format!("X -> D @ {rate}")], "");
        assert_encloses(&ask(&guarded, "X", "P=? [ F<=1 D ]", &[])["value"], "0.63212055882855767840", "1e-9");
    }
}

#[test]
fn an_agent_in_an_empty_state_rounds_a_little_of_it() {
    let pair = spec(r#""Y": 1, "X": 0, "D": 0"#, &["Y -> D @ ceil(X) * Y", "X -> D @ ceil(X) * X"], "");
    for (from, formula) in [("Y,X", "P=? [ F<=1 D@2 ]"), ("X,Y", "P=? [ F<=1 D@1 ]")] {
        assert_encloses(&ask(&pair, from, formula, &[])["value"], "0.63212055882855767840", "1e-9");
    }
    // No transition changes `X`.
    for rate in ["ceil(X) * X", "(1 + floor(X)) * X", "-floor(-X - Y) * X"] {
        let replaced = spec(r#""X": 0, "Y": 0, "D": 0"#, &[&format!("X -> D; -> X @ {rate}")], "");
        assert_encloses(&ask(&replaced, "X", "P=? [ F<=1 D ]", &[])["value"], "0.63212055882855767840", "1e-9");
    }
}

#[test]
fn a_switch_that_only_the_agent_reads_is_followed() {
    let buffered = |events: &str| {
        let transitions = ["-> Q @ k", "Q -> D; -> Q @ (Q > 1 ? 2 : 1) * Q"];
        spec(r#""Q": 0.5, "D": 0"#, &transitions, &format!(r#"parameters: {{"k": 1}}, events: [{events}]"#))
    };
    for (formula, robust) in [("P>0.5 [ F<=2 D ]", false), ("P>0.1 [ F<=0.4 D ]", true)] {
        let result = ask(&buffered(""), "Q", formula, &[]);
        assert_eq!((&result["verdict"], &result["robust"]), (&"true".into(), &robust.into()), "{formula}");
    }
    // `1 - exp(-0.5 - 2 * 1.5)`.
    let value = &ask(&buffered(r#"(at: 1, set: {"k": 2})"#), "Q", "P=? [ F<=2 D ]", &[])["value"];
    assert_encloses(value, "0.96980261657768149926", "1e-9");
}

#[test]
fn what_is_not_proved_is_left_open_by_name() {
    assert_open(&ramp(r#"(name: "top", when: "sin(X) >= 1", set: {"N": 1})"#), "2", &["`top`", "1.5707", "touched"]);
    let both = ramp(r#"(when: "X > 1", set: {"N": 1}), (when: "X^2 > 1", set: {"N": 2})"#);
    assert_open(&both, "2", &["`X > 1`", "`X^2 > 1`", "coincide"]);
    let flips =
        ramp(r#"(name: "on", when: "w < 1", at_start: true, set: {"w": 2, "N": 1}), (when: "w > 1", set: {"w": 0})"#);
    assert_open(&flips, "1", &["piles up", "time 0,"]);
    assert_open(&ramp(r#"(name: "halve", when: "X > 1", set: {"X": 0, "v": "2 * v"})"#), "3", &["`halve`"]);
    assert_open(&ramp(r#"(name: "tick", at: 0, every: 1e-9, set: {"N": "N + 1"})"#), "3", &["`tick`", "too often"]);
    assert_open(&spec(r#""X": 2, "N": 0"#, &["X -> @ 1", "-> N @ X > 1 ? sqrt(X - 1) : 0"], ""), "1.5", &["`X > 1`"]);
    let repelled = spec(r#""X": 1"#, &["-> X @ X >= 1 ? 1 : 0", "X -> @ X < 1 ? 1 : 0"], "");
    assert_open(&repelled, "1", &["which way", "`X >= 1`"]);
}

#[test]
fn formulas_see_jumps_and_single_instants() {
    let reset = ramp(r#"(when: "X > 1", set: {"X": 0}), (at: 0.5, set: {"w": 1})"#);
    let verdict = |formula: &str| ask(&reset, "N", formula, &["--max-bits=96"])["verdict"].clone();
    assert_eq!(verdict("P>0.5 [ G<=2.5 X < 1.01 ]"), "true");
    assert_eq!(verdict("P>0.5 [ F<=0.5 w > 0 ]"), "true");
    assert_eq!(verdict("P>0.5 [ F<=0.49 w > 0 ]"), "false");
    assert_ne!(verdict("P>0.5 [ F<=1.5 (X = 0.75 ? 1 : 0) > 0.5 ]"), "false");
    let timeline = ask(&ramp(r#"(at: 1, set: {"X": 5})"#), "N", "X > 2", &["--over", "0:2"]);
    assert_eq!(each(&timeline["timeline"], "verdict"), ["false", "true"]);
    assert_eq!(timeline["timeline"][0]["hi"], "1");
}

#[test]
fn a_formula_is_robust_only_until_a_switch_on_the_populations() {
    for (spec, formula, robust) in [
        (POLICY, "P<0.9 [ F<=1 I ]", true),
        (POLICY, "P<0.9 [ F<=3 I ]", false),
        (THRESHOLD, "P<0.9 [ F<=3 I ]", false),
        (THRESHOLD, "P<0.9 [ F<=1 P>0.99 [ F<=2 I ] ]", false),
        (
            &fading(r#"events: [(at: 1, every: 1, set: {"A": "A + 1"})]"#)
                .replace("A / (1 + t)", "A * A")
                .replace("\"B\": 0", "\"B\": 0, \"S\": 1, \"I\": 0"),
            "P<0.9 [ F<=3 A > 9 ]",
            true,
        ),
    ] {
        let result = ask(spec, "S", formula, &[]);
        assert_eq!((&result["verdict"], &result["robust"]), (&"true".into(), &robust.into()), "{formula}");
    }
}

#[test]
fn an_agent_is_refused_where_an_event_may_lower_its_amount() {
    let culled = |value: &str| {
        fading(&format!(
            r#"parameters: {{"p": 1}}, events: [(name: "cull", at: 1, set: {{"B": "{value}", "p": "p - 2"}})]"#
        ))
    };
    for value in ["B / 2", "1", "B + p"] {
        on_spec("check", &culled(value), &["--from=A", "--formula=P=? [ F<=2 B ]"])
            .refuses("`cull` may lower the amount of `B`");
        on_spec("simulate", &culled(value), &["--from=A", "--formula=P=? [ F<=2 B ]", "--size=10"])
            .refuses("may lower");
    }
    assert_encloses(&ask(&culled("2 * B + A"), "A", "P=? [ F<=2 B ]", &[])["value"], "2/3", "1e-9");
}

#[test]
fn more_bits_and_ranges_narrow_a_crossing() {
    let faster = spec(r#""X": 0"#, &["-> X @ X^2 < a ? 1 : 3"], r#"parameters: {"a": 2}"#);
    // `sqrt(a) + 3 (2 - sqrt(a))`.
    assert_encloses(
        &flow(&faster, "2", &["--width=1e-30"])["states"]["X"],
        "3.171572875253809902396622551580603842860656",
        "1e-30",
    );
    let (lo, hi) = bounds(&flow(&faster, "2", &["--set=a=1.44..2.25", "--width=1e-4"])["states"]["X"]);
    let leaves =
        spec(r#""X": 0, "A": 1"#, &["-> X @ 1", "A -> @ (X > a ? 1 + X : 0) * A"], r#"parameters: {"a": "1..1.2"}"#);
    // `exp(-2.5)` and `exp(-2.08)`.
    let stays = ask(&leaves, "A", "P=? [ G<=2 A ]", &["--width=1e-3"])["value"].clone();
    ["0.082084998624", "0.124930212198"].into_iter().for_each(|truth| assert_encloses(&stays, truth, "0.044"));
    assert!(exact("2.999") < lo && lo <= 3 && exact("3.6") <= hi && hi < exact("3.601"), "{lo} {hi}");
}

#[test]
fn many_crossings_need_no_more_bits() {
    let thermostat = ramp(r#"(when: "X > 1", set: {"w": 1}), (when: "X < 0.5", set: {"w": 0, "N": "N + 1"})"#);
    let thermostat = thermostat.replace(r#"rate: "v")"#, r#"rate: "2 * (1 - w)"), (rules: ["X ->"], rate: "X")"#);
    // It warms for `ln 2`, and then each cycle takes `ln 2 + ln 1.5`.
    let flow = flow(&thermostat, "60", &["--max-bits=53"]);
    assert!(flow["reason"].is_null(), "{flow:#}");
    assert_encloses(&flow["states"]["N"], "54", "0");
}

#[test]
fn the_long_run_begins_after_the_last_switch() {
    let relaxing = |events: &str| {
        spec(r#""X": 0"#, &["-> X @ v", "X -> @ X"], &format!("parameters: {{\"v\": 1}}, events: [{events}]"))
    };
    assert_amounts(&relaxing(r#"(when: "X > 0.999999", set: {"v": 3})"#), "inf", &[("X", "3")]);
    assert_amounts(&relaxing(r#"(when: "X > 1.5", set: {"v": 3})"#), "inf", &[("X", "1")]);
    assert_amounts(&relaxing(r#"(when: "X > 0.5", delay: 900, set: {"v": 3})"#), "inf", &[("X", "3")]);
    assert_amounts(&relaxing(r#"(at: 1, every: 10, until: 99, set: {"v": "v + 1"})"#), "inf", &[("X", "11")]);
    assert_amounts(&relaxing(r#"(when: "t^2 > 5000", set: {"v": 2})"#), "inf", &[("X", "2")]);
    let pair = spec(r#""A": 1, "B": 0"#, &["A -> B @ A", "B -> A @ B"], r#"events: [(at: 50, set: {"A": "A + 2"})]"#);
    assert_amounts(&pair, "inf", &[("A", "1.5")]);
    let touched = on_spec("flow", &relaxing(r#"(when: "X >= 1", set: {"v": 3})"#), &["--at=inf", "--max-bits=53"]);
    touched.exits(3);
}

#[test]
fn a_report_lists_each_switch_with_its_time() {
    let folder = Folder::with("spec.ron", THRESHOLD);
    folder
        .run(&["report", "spec.ron", "--set=cut=0.2", "--formula=P=? [ F<=25 I ]", "--from=S", "--output=report.html"])
        .exits(0);
    let page = folder.read("report.html");
    for text in ["Switches and events", "[2.013642", "I &gt; alarm", "the flow slides along it", "turns false"] {
        assert!(page.contains(text), "no {text}");
    }
}

#[test]
fn a_certificate_with_events_is_verified() {
    let folder = Folder::with("spec.ron", POLICY);
    folder.run(&["report", "spec.ron", "--output", "proof.json"]).exits(0);
    folder.run(&["verify", "proof.json"]).exits(0);
}

#[test]
fn a_faulty_event_is_refused_with_its_place() {
    for (event, message) in [
        (r#"(set: {"X": 1})"#, "either `at` or `when`"),
        (r#"(at: 1, when: "X > 1", set: {"X": 1})"#, "either `at` or `when`"),
        (r#"(when: "X > 1", every: 2, set: {"X": 1})"#, "`every` needs `at`"),
        (r#"(at: 1, every: 0, set: {"X": 1})"#, "a period must be above 0"),
        (r#"(at: -1, set: {"X": 1})"#, "cannot be negative"),
        (r#"(at: 1, delay: -1, set: {"X": 1})"#, "a delay cannot be negative"),
        (r#"(at: "v", set: {"v": 1})"#, "cannot depend on `v`"),
        (r#"(at: 1, set: {"Y": 1})"#, "unknown parameter or state `Y`"),
        (r#"(when: "X", set: {"X": 1})"#, "expected a condition"),
    ] {
        on_spec("flow", &ramp(event), &["--at", "1"]).refuses(message).refuses("spec.ron:4:");
    }
    let derived = ramp(r#"(at: 1, set: {"v": 2})"#).replace("\"w\": 0", "\"w\": \"2 * v\"");
    on_spec("flow", &derived, &["--at", "1"]).refuses("other constants are computed from it");
}

/// Asserts that the interval of a simulation holds `truth`.
#[track_caller]
fn assert_estimates(spec: &str, from: &str, formula: &str, size: &str, truth: &str) {
    let flags = ["--json", "--from", from, "--formula", formula, "--size", size, "--runs=600", "--confidence=0.9999"];
    assert_encloses(&on_spec("simulate", spec, &flags).result()["estimate"], truth, "0.2");
}

#[test]
fn a_simulation_follows_the_same_rules_on_its_counts() {
    let leaving = |rate: &str, events: &str| {
        let fields = format!("parameters: {{\"p\": 0}}, events: [{events}]");
        spec(r#""A": 1, "B": 0, "X": 0.1, "Y": 0.2"#, &[&format!("A -> B @ ({rate}) * A")], &fields)
    };
    for (rate, events, truth) in [
        ("mod(t, 1) < 0.5 ? 1 : 0", "", "0.632"),
        ("X + Y > 0.3 ? 9 : 0", "", "0"),
        ("p", r#"(at: 0.5, every: 1, set: {"p": "1 - p"})"#, "0.632"),
        ("p", r#"(when: "t = 0.5", delay: 0.5, set: {"p": 1})"#, "0.632"),
        ("p", r#"(at: 1, set: {"X": "X + 0.1"}), (when: "X >= Y", set: {"p": 1})"#, "0.632"),
        // Three of the ten leave, and then nobody does.
        ("50 * (1 - p)", r#"(when: "B > 0.2", set: {"p": 1})"#, "0.3"),
    ] {
        assert_estimates(&leaving(rate, events), "A", "P=? [ F<=2 B ]", "10", truth);
    }
    assert_estimates(&leaving("0", r#"(at: 2, set: {"p": 1})"#), "A", "P=? [ F<=2 p > 0 ]", "10", "1");
}

#[test]
fn an_export_writes_what_prism_can_express() {
    let export = |spec: &str, from: &str| on_spec("export", spec, &["--size=1000", "--cap=9000", "--from", from]);
    export(THRESHOLD, "S").exits(0).prints("((n_I > 50.0) ? 0.6 : 1.0)");
    let policy = export(POLICY, "S").exits(0).prints("set_contact : [0..2] init 0;");
    policy.prints("(set_contact'=(!(n_I < 10.0) & ((n_I-1) < 10.0) ? 2 : (!(n_I > 50.0)");
    export(&fading(r#"events: [(name: "dose", at: 1, set: {"A": "A + 1"})]"#), "A")
        .refuses("a fixed time, which the event `dose` uses");
    export(BACKLOG, "Waiting").refuses("the time `t`, which the rate of `arrive` uses");
}
