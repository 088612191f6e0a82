//! Levels on which a finite population spends real time, against the stationary laws of birth-death chains.
//!
//! A queue with arrivals at `a` and service at `s > a` is empty for the share `1 - a / s` of the time. One with `a > s`
//! is at its cap for the share `1 - s / a`.

use crate::support::*;

const WHOLE: &str = "the sizes for which that level is a whole count";
const EMPTY: [&str; 4] = ["Q = 0", "Q <= 0", "!(Q != 0)", "!(2 * Q > 0)"];
const FULL: [&str; 4] = ["Q = 1", "Q >= 1", "!(Q != 1)", "!(1 - Q > 0)"];

fn flow(spec: &str, at: &str) -> Run {
    on_spec("flow", spec, &["--json", "--at", at, "--max-bits=53"])
}

/// Asserts the amounts, and gives the warnings.
#[track_caller]
fn amounts(spec: &str, at: &str, truths: &[(&str, &str)]) -> String {
    let run = flow(spec, at);
    let json = run.json();
    assert!(json["reason"].is_null(), "{spec}\n{json:#}");
    truths.iter().for_each(|(state, truth)| assert_encloses(&json["states"][state], truth, "1e-9"));
    json["warnings"].to_string()
}

#[track_caller]
fn assert_open(spec: &str, at: &str, words: &str) {
    let json = flow(spec, at).exits(3).json();
    assert!(json["reason"]["message"].as_str().unwrap().contains(words), "{spec}\n{json:#}");
}

/// `Q` starts at this `amount`, and `N` counts.
fn queue(amount: &str, transitions: &[&str], fields: &str) -> String {
    spec(&format!(r#""Q": {amount}, "N": 0"#), transitions, fields)
}

#[test]
fn a_queue_is_empty_for_the_same_time_however_that_is_written() {
    for (server, reader) in EMPTY.iter().flat_map(|server| EMPTY.map(|reader| (server, reader))) {
        let transitions = ["-> Q @ 1", &format!("Q -> @ {server} ? 0 : 4"), &format!("-> N @ {reader} ? 1 : 0")];
        let warnings = amounts(&queue("3", &transitions, ""), "3", &[("Q", "0"), ("N", "1.5")]);
        assert!(!warnings.contains(WHOLE), "{warnings}");
    }
    for (reader, total) in [("Q < 0", "0"), ("Q >= 0", "2"), ("Q != 0", "0.5")] {
        let transitions = ["-> Q @ 1", "Q -> @ Q > 0 ? 4 : 0", &format!("-> N @ {reader} ? 1 : 0")];
        amounts(&queue("0", &transitions, ""), "2", &[("N", total)]);
    }
}

#[test]
fn a_cap_holds_at_the_sizes_for_which_it_is_whole() {
    for (cap, reader) in FULL.iter().flat_map(|cap| FULL.map(|reader| (cap, reader))) {
        let transitions =
            [&format!("-> Q @ {cap} ? 0 : 4"), "Q -> @ Q > 0 ? 3 : 0", &format!("-> N @ {reader} ? 1 : 0")];
        let warnings = amounts(&queue("0", &transitions, ""), "3", &[("Q", "1"), ("N", "0.5")]);
        // With `>=` throughout, the result holds at every size.
        assert_eq!(
            warnings.contains(WHOLE),
            cap.contains("= 1") && *cap != FULL[1] || [FULL[0], FULL[2]].contains(&reader)
        );
    }
    // From above, the cap is met on the way down.
    amounts(&queue("2", &["-> Q @ Q = 1 ? 0 : 1", "Q -> @ Q = 0 ? 0 : 2"], ""), "1.5", &[("Q", "0.5")]);
}

#[test]
fn a_level_that_stops_everything_is_never_left() {
    amounts(&queue("1", &["Q -> N @ Q = 0 ? 0 : 1"], ""), "3", &[("Q", "0"), ("N", "1")]);
    amounts(&queue("0", &["-> Q @ Q = 0 ? 0 : 1"], ""), "3", &[("Q", "0")]);
    let carried = queue("0", &["-> Q @ Q < 0.5 ? 1 : 0", "-> Q @ Q > 0.5 ? max(0, t - 2) : 0"], "");
    assert!(amounts(&carried, "4", &[("Q", "0.5")]).contains(WHOLE));
    amounts(&queue("1", &["-> Q @ Q < 1 ? 1 : 0", "Q -> N @ Q > 1 ? t : 0"], ""), "2", &[("N", "0")]);
    let reset = r#"events: [(at: 1, set: {"Q": 0})]"#;
    amounts(&queue("1", &["-> Q @ Q = 0 ? 0 : 1"], reset), "3", &[("Q", "0")]);
}

#[test]
fn a_queue_leaves_its_level_when_its_rates_change() {
    let served = |arrivals: &str| queue("0", &[&format!("-> Q @ {arrivals}"), "Q -> N @ Q = 0 ? 0 : 1.5"], "");
    amounts(&served("t + 0.5"), "3", &[("Q", "2"), ("N", "4")]);
    amounts(&served("t < 1 ? 0.5 : t < 2 ? 0 : 2"), "4", &[("Q", "1"), ("N", "3.5")]);
    let raised = r#"parameters: {"cap": 1}, events: [(at: 2, set: {"cap": 3})]"#;
    let capped = queue("0", &["-> Q @ Q = cap ? 0 : 2", "Q -> @ Q > 0 ? 1 : 0"], raised);
    amounts(&capped, "3", &[("Q", "2")]);
    amounts(&capped, "9", &[("Q", "3")]);
}

#[test]
fn other_rates_may_vanish_on_the_level_by_themselves() {
    let impatient = ["-> Q @ 1", "Q -> @ Q = 0 ? 0 : 4", "Q -> @ 3 * Q", "-> N @ Q = 0 ? 1 : 0"];
    amounts(&queue("0", &impatient, ""), "2", &[("Q", "0"), ("N", "1.5")]);
    let crowded = ["-> Q @ Q = 1 ? 0 : 4", "-> Q @ max(0, 1 - Q)", "Q -> @ Q", "-> N @ Q = 1 ? 1 : 0"];
    amounts(&queue("1", &crowded, ""), "2", &[("Q", "1"), ("N", "1.5")]);
}

#[test]
fn levels_may_be_on_sums_and_in_a_line() {
    let transitions = ["-> A @ A + B = 1 ? 0 : 4", "A -> B @ 2 * A", "B -> @ 2 * B", "-> N @ 1 = B + A ? 1 : 0"];
    amounts(&spec(r#""A": 0.5, "B": 0.5, "N": 0"#, &transitions, ""), "2", &[("A", "0.5"), ("N", "1.5")]);
    let tandem = ["-> A @ 1", "A -> B @ A = 0 ? 0 : 2", "B -> @ B != 0 ? 4 : 0", "-> N @ B = 0 ? 1 : 0"];
    amounts(&spec(r#""A": 0, "B": 0, "N": 0"#, &tandem, ""), "2", &[("A", "0"), ("B", "0"), ("N", "1.5")]);
}

#[test]
fn a_batch_may_arrive_but_not_jump_the_level() {
    let arriving = ["-> Q; -> Q @ 1", "Q -> @ Q = 0 ? 0 : 4", "-> N @ Q = 0 ? 1 : 0"];
    amounts(&queue("0", &arriving, ""), "2", &[("Q", "0"), ("N", "1")]);
    // One job waits for a second, so the queue is empty for less time than the balance says.
    for empty in EMPTY {
        let pairs = ["-> Q @ 1", &format!("Q ->; Q -> @ {empty} ? 0 : 2"), &format!("-> N @ {empty} ? 1 : 0")];
        assert_open(&queue("0", &pairs, ""), "2", "neither side");
    }
    amounts(&queue("0", &["-> Q @ 1", "Q -> N; Q -> N @ Q > 0 ? 2 : 0"], ""), "2", &[("N", "2")]);
    assert_open(&queue("0", &["-> Q; -> Q @ Q = 1 ? 0 : 1"], ""), "2", "`Q = 1`");
}

#[test]
fn a_guard_that_does_not_keep_a_server_supplied_leaves_the_level_open() {
    // Two independent queues are both empty for a quarter of the time, where the balance of their sum says a half.
    for idle in ["A + B = 0", "A + B <= 0"] {
        let reader = format!("-> N @ {idle} ? 1 : 0");
        let both = ["-> A @ 1", "-> B @ 1", "A -> @ A + B > 0 ? 2 : 0", "B -> @ A + B > 0 ? 2 : 0", &reader];
        assert_open(&spec(r#""A": 0, "B": 0, "N": 0"#, &both, ""), "2", "neither side");
    }
    let pairs = ["-> Q @ 1", "Q ->; Q -> @ Q / (1 + Q) > 0 ? 2 : 0", "-> N @ Q / (1 + Q) > 0 ? 0 : 1"];
    assert_open(&queue("0", &pairs, ""), "2", "neither side");
}

#[test]
fn a_slide_needs_the_agents_that_the_switch_does_not_read() {
    // `B - A` is a random walk, and the server is stopped with `A > 0` whenever it is negative.
    let paired = ["-> A @ 1", "-> B @ 1", "A ->; B -> @ A > 0 ? 2 : 0", "-> N @ A > 0 ? 0 : 1"];
    assert_open(&spec(r#""A": 0, "B": 0, "N": 0"#, &paired, ""), "2", "neither side");
    amounts(&spec(r#""A": 0, "B": 1, "N": 0"#, &paired, ""), "2", &[("N", "1")]);

    let seats = |taking| {
        let transitions = [taking, "Busy -> Free @ Busy", "-> N @ Busy < 1 ? 0 : 1"];
        spec(r#""Busy": 1, "Free": 0, "N": 0"#, &transitions, "")
    };
    assert_open(&seats("Free -> Busy; Free -> Busy @ Busy < 1 ? 1 : 0"), "2", "neither side");
    amounts(&seats("Free -> Busy @ Busy < 1 ? 2 : 0"), "2", &[("N", "1")]);
}

#[test]
fn a_path_that_reads_the_level_of_a_slide_is_warned_of() {
    let server = queue("0", &["-> Q @ 1", "Q -> @ Q > 0 ? 2 : 0"], "");
    for (formula, warned) in [("P=? [ F<=1 Q > 0 ]", true), ("P=? [ F<=1 Q > 0.1 ]", false)] {
        let result = ask(&server, "N", formula, &[]);
        assert_eq!(result["warnings"].to_string().contains("keeps stepping off"), warned, "{result:#}");
    }
}

#[test]
fn any_other_slide_with_three_fields_is_left_open() {
    // The count lives on the level, above it and below it.
    for reader in ["Q = 1", "Q >= 1", "Q < 1"] {
        let transitions = ["-> Q @ Q > 1 ? 0 : 2", "Q -> @ Q", &format!("-> N @ {reader} ? 1 : 0")];
        assert_open(&queue("1", &transitions, ""), "2", "neither side");
    }
    assert_open(&queue("0", &["-> Q @ Q^2 = 1 ? 0 : 1"], ""), "2", "neither side");
    assert_open(&queue("0", &["-> Q @ Q = pi ? 0 : 1"], ""), "4", "neither side");
    let nested = r#"definitions: {"busy": "Q = 0 ? 0 : 1"}"#;
    assert_open(&queue("1", &["-> Q @ 1", "Q -> @ busy > 0 ? 2 : 0"], nested), "2", "along which the flow slides");
    let never = ["-> Q @ Q >= 0 ? 0 : 1", "Q -> @ Q < 0 ? 0 : 1", "-> N @ Q < 0 ? 1 : 0"];
    assert_open(&queue("0", &never, ""), "2", "neither side");
    // A server with no guard is blocked too, so the guarded one does not get what is left over.
    assert_open(&queue("0", &["-> Q @ 1", "Q -> @ 0.5", "Q -> N @ Q > 0 ? 2 : 0"], ""), "2", "neither side");
}

#[test]
fn a_level_that_is_only_crossed_costs_nothing() {
    let crossed = queue("0", &["-> Q @ Q = 1 ? 3 : 1", "-> N @ Q > 1 ? 1 : 0", "-> N @ Q < 1 ? 2 : 0"], "");
    assert!(!amounts(&crossed, "2", &[("Q", "2"), ("N", "3")]).contains(WHOLE));
    let moving = queue("0", &["-> Q @ Q < t ? 2 : 0", "-> N @ Q > t ? 1 : 0"], "");
    amounts(&moving, "2", &[("Q", "2"), ("N", "1")]);
    // The second rate is continuous, so both sides agree with equality.
    let kinked = queue("1", &["-> Q @ Q > 1 ? 0 : 2", "Q -> @ Q", "-> N @ Q >= 1 ? Q - 1 : 0"], "");
    amounts(&kinked, "2", &[("Q", "1"), ("N", "0")]);
}

#[test]
fn a_tie_between_two_queues_may_be_split() {
    let shorter = |tie: &str| {
        let joins = [format!("-> A @ A < B ? 2 : A = B ? {tie} : 0"), "-> B @ B < A ? 2 : A = B ? 1 : 0".into()];
        spec(r#""A": 1, "B": 1, "N": 0"#, &[&joins[0], &joins[1], "A -> N @ 0.5"], "")
    };
    amounts(&shorter("1"), "2", &[("A", "2.5"), ("B", "2.5")]);
    assert_open(&shorter("2"), "2", "neither side");
}

#[test]
fn a_definition_is_averaged_only_where_its_mean_is_known() {
    let idle = r#"definitions: {"idle": "Q = 0 ? 1 : 0"}"#;
    amounts(&queue("0", &["-> Q @ 1", "Q -> @ Q > 0 ? 4 : 0"], idle), "1", &[("idle", "0.75")]);
    let full = r#"definitions: {"full": "Q >= 1 ? 1 : 0"}"#;
    let held = queue("1", &["-> Q @ Q > 1 | t > 2 ? 0 : 2", "Q -> @ Q"], full);
    assert_open(&held, "1", "otherwise than the rates do");
    amounts(&held, "3", &[("full", "0")]);
}

#[test]
fn formulas_and_events_see_the_queue_on_its_level() {
    let events = r#"events: [(when: "Q = 0", set: {"N": 1}), (when: "Q < 0", set: {"N": 5})]"#;
    let server = queue("1", &["-> Q @ 1", "Q -> @ Q = 0 ? 0 : 2"], events);
    amounts(&server, "3", &[("N", "1")]);
    let server = queue("1", &["-> Q @ 1", "Q -> @ Q = 0 ? 0 : 2"], "");
    let result = ask(&server, "N", "P>0.5 [ G[2,3] Q <= 0 ]", &[]);
    assert_eq!((&result["verdict"], &result["robust"]), (&"true".into(), &false.into()));
}

#[test]
fn an_agent_gets_the_rate_that_a_large_population_gives() {
    for (rates, truth) in [
        // `1 - exp(-2 s)` for the share `s`.
        (["-> Q @ 1", "Q -> @ Q > 0 ? 2 : 0", "A -> B @ Q = 0 ? A : 0"], "0.63212055882855767840"),
        (["-> Q; -> Q @ 1", "Q -> @ Q = 0 ? 0 : 8", "A -> B @ Q != 0 ? A : 0"], "0.39346934028736657640"),
        (["-> Q @ Q = 0.01 ? 0 : 4", "Q -> @ Q = 0 ? 0 : 1", "A -> B @ Q < 0.01 ? A : 0"], "0.39549"),
    ] {
        let model = spec(r#""Q": 0, "A": 1, "B": 0"#, &rates, "");
        let flags =
            ["--json", "--from=A", "--formula=P=? [ F<=2 B ]", "--size=200", "--runs=300", "--confidence=0.9999"];
        let result = on_spec("simulate", &model, &flags).result();
        let ((lo, hi), (value, _)) = (bounds(&result["estimate"]), bounds(&result["value"]));
        assert!(lo <= value && value <= hi, "{result:#}");
        assert!((value - exact(truth)).abs() < exact("1e-3"), "{result:#}");
    }
}
