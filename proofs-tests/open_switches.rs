//! Switches and events whose outcome is easy to guess wrongly. Each is enclosed, or left open.

use crate::support::*;

/// Asserts that the amount or the definition `name` at time `at` holds every one of the `values`, or has no enclosure.
#[track_caller]
fn assert_allows(spec: &str, at: &str, name: &str, values: &[&str]) {
    let run = on_spec("flow", spec, &["--at", at, "--json", "--max-bits", "53"]);
    assert!([0, 3].contains(&run.code), "{}", run.stderr);
    let enclosure = &run.json()["states"][name];
    assert_eq!(enclosure.is_null(), run.code == 3);
    values.iter().filter(|_| run.code == 0).for_each(|value| assert_encloses(enclosure, value, "1e-9"));
}

#[test]
fn an_amount_that_wanders_round_a_level_does_not_rest_on_it() {
    // The count is a symmetric random walk. It is seldom on the level, and its time above follows the arcsine law.
    let walk = |rate: &str| spec(r#""X": 1, "N": 0"#, &["-> X @ 1", "X -> @ 1", &format!("-> N @ {rate}")], "");
    assert_allows(&walk("X = 1 ? 1 : 0"), "1", "N", &["0"]);
    assert_allows(&walk("X > 1 ? 1 : 0"), "1", "N", &["0.25", "0.75"]);
}

#[test]
fn the_order_of_two_events_is_not_guessed_where_a_trigger_would_see_it() {
    let events = r#"events: [(at: 1, set: {"X": 1}), (at: 1, set: {"Y": 1}), (when: "X > Y", set: {"Z": 1})]"#;
    assert_allows(&spec(r#""X": 0, "Y": 0, "Z": 0"#, &[], events), "2", "Z", &["0", "1"]);
    let events = r#"events: [(at: 1, set: {"X": "X - 1"}), (at: 1, set: {"X": "X + 2"})]"#;
    assert_allows(&spec(r#""X": 0"#, &[], events), "2", "X", &["1"]);
}

#[test]
fn two_switches_that_slide_are_not_taken_to_be_independent() {
    let queues = ["-> X; -> Y @ 1", "X -> @ X > 1 ? 2 : 0", "Y -> @ Y > 1 ? 2 : 0"];
    let with =
        |definition: &str| spec(r#""X": 1, "Y": 1"#, &queues, &format!(r#"definitions: {{"busy": "{definition}"}}"#));
    assert_allows(&with("(X > 1 ? 1 : 0) * (Y > 1 ? 1 : 0)"), "1", "busy", &["0", "0.5"]);
    let sum = on_spec("flow", &with("(X > 1 ? 1 : 0) + (Y > 1 ? 1 : 0)"), &["--at", "1", "--json"]).exits(0).json();
    assert_encloses(&sum["states"]["busy"], "1", "1e-9");
}
