//! Events at one instant, in every order in which they can be written, and events that a finite population repeats.

use crate::support::*;

/// Each order of the `items`.
fn orders<'a>(items: &[&'a str]) -> Vec<Vec<&'a str>> {
    let starting = |first: usize| {
        let rest = [&items[..first], &items[first + 1..]].concat();
        orders(&rest).into_iter().map(move |order| [vec![items[first]], order].concat())
    };
    if items.is_empty() { vec![Vec::new()] } else { (0..items.len()).flat_map(starting).collect() }
}

/// Asserts that `N` ends as the `truth` in each order of the `events`, or with none, that it is open in each.
#[track_caller]
fn assert_in_any_order(events: &[&str], truth: Option<&str>) {
    for order in orders(events) {
        let fields = format!(r#"parameters: {{"a": 0, "b": 0, "c": 0}}, events: [{}]"#, order.join(", "));
        let run = on_spec("flow", &spec(r#""N": 0"#, &[], &fields), &["--json", "--at=2.5", "--max-bits=53"]);
        let json = run.json();
        match truth {
            Some(truth) => assert_encloses(&json["states"]["N"], truth, "0"),
            None => assert!(json["reason"]["message"].to_string().contains("`priority`"), "{order:?}\n{json:#}"),
        }
    }
}

const A: &str = r#"(at: 1, set: {"a": 1})"#;
const B: &str = r#"(at: 1, set: {"b": 2})"#;

#[test]
fn an_order_that_shows_through_what_is_set_off_is_left_open() {
    for third in [
        r#"(when: "a > 0", snapshot: true, set: {"N": "b"})"#,
        r#"(when: "a > 0", set: {"N": "b"})"#,
        r#"(when: "a > 0", priority: 9, set: {"N": "b"})"#,
        r#"(when: "a > 0", delay: 1, snapshot: true, set: {"N": "b"})"#,
        r#"(when: "a > 0", delay: "b", set: {"N": 1})"#,
    ] {
        assert_in_any_order(&[A, B, third], None);
    }
    let link = r#"(when: "a > 0", set: {"c": 1})"#;
    assert_in_any_order(&[A, B, link, r#"(when: "c > 0", snapshot: true, set: {"N": "b"})"#], None);
    assert_in_any_order(&[A, B, r#"(when: "a > 0", set: {"N": 1})"#, r#"(when: "b > 0", set: {"N": 2})"#], None);
    assert_in_any_order(&[A, r#"(when: "t >= 1 & a = 0", cancel: true, set: {"N": 1})"#], None);
    // `b` decides which of the others goes first.
    let ranked = [r#"(at: 1, priority: 1, set: {"N": 1})"#, r#"(at: 1, priority: "b", set: {"N": 2})"#];
    assert_in_any_order(&[B, ranked[0], ranked[1]], None);
}

#[test]
fn priorities_and_causes_settle_an_order() {
    let (first, second) = (r#"(at: 1, priority: 2, set: {"b": 2})"#, r#"(at: 1, priority: 1, set: {"a": 1})"#);
    assert_in_any_order(&[first, second, r#"(when: "a > 0", snapshot: true, set: {"N": "b"})"#], Some("2"));
    assert_in_any_order(&[first, A, r#"(when: "a > 0", priority: 0, set: {"N": "b"})"#], Some("2"));
    assert_in_any_order(&[first, r#"(when: "t >= 1 & b = 0", priority: 1, cancel: true, set: {"N": 1})"#], Some("0"));
    assert_in_any_order(&[A, r#"(when: "a > 0", set: {"a": 3})"#, r#"(when: "a > 2", set: {"N": "a"})"#], Some("3"));
}

#[test]
fn events_that_cannot_tell_their_order_need_none() {
    let adding = [r#"(when: "a > 0", set: {"N": "N + 1"})"#, r#"(when: "b > 0", set: {"N": "N + b"})"#];
    assert_in_any_order(&[A, B, adding[0], adding[1]], Some("3"));
    assert_in_any_order(&[A, B, r#"(when: "a > 0", delay: 1, set: {"N": "b"})"#], Some("2"));
    // It would tell, but it is not set off.
    assert_in_any_order(&[A, B, r#"(when: "a > 5", snapshot: true, set: {"N": "b"})"#], Some("0"));
}

#[test]
fn an_amount_is_not_called_negative_where_another_order_keeps_it_up() {
    let (take, give) = (r#"(at: 1, set: {"N": "N - 1"})"#, r#"(when: "a > 0", set: {"N": "N + 1"})"#);
    assert_in_any_order(&[A, take, give], None);
}

/// The result at time 1.25, where `X` starts at this `amount` and has these `rates`, in each order of the `events`.
fn flows(amount: &str, rates: &[&str], events: &[&str]) -> Vec<Run> {
    let run = |order: Vec<&str>| {
        let fields = format!(r#"parameters: {{"a": 0, "b": 0}}, events: [{}]"#, order.join(", "));
        let model = spec(&format!(r#""X": {amount}, "N": 0"#), rates, &fields);
        on_spec("flow", &model, &["--json", "--at=1.25", "--max-bits=53"])
    };
    orders(events).into_iter().map(run).collect()
}

#[test]
fn an_amount_that_is_reset_is_seen_where_it_is_put() {
    for reset in ["X > 1", "X >= 1", "t > 0.5"] {
        for seen in ["X <= 0", "X = 0", "X > 0"] {
            let reset = format!(r#"(when: "{reset}", set: {{"X": 0}})"#);
            let count = format!(r#"(when: "{seen}", set: {{"N": "N + 1"}})"#);
            for run in flows("0.5", &["-> X @ 1"], &[&reset, &count]) {
                assert_encloses(&run.json()["states"]["N"], "1", "0");
            }
        }
    }
    let clamp = [r#"(when: "X > 1", set: {"X": 1})"#];
    let wrap = [r#"(when: "X > 1", set: {"X": "X - 1"})"#, r#"(when: "X <= 0", set: {"N": 1})"#];
    for (events, words) in [(&clamp[..], "piles up"), (&wrap, "on which side")] {
        for run in flows("0.5", &["-> X @ 1"], events) {
            assert!(run.json()["reason"]["message"].to_string().contains(words), "{events:?}");
        }
    }
}

#[test]
fn nothing_moves_between_the_events_of_one_instant() {
    let (open, shut) = (r#"(when: "t > 0.5", set: {"a": 1})"#, r#"(when: "t > 0.5", set: {"b": 1})"#);
    let filled = r#"(when: "X > 0", set: {"N": 1})"#;
    for (events, truth) in [(&[open, shut, filled][..], "0"), (&[open, filled], "1")] {
        for run in flows("0", &["-> X @ a * (1 - b)"], events) {
            assert_encloses(&run.json()["states"]["N"], truth, "0");
        }
    }
    // `X` is still above 1 when the second takes effect, though the first has turned it round.
    let turn = r#"(when: "X > 1", priority: 2, set: {"a": 1})"#;
    let count = r#"(when: "X > 1", priority: 1, cancel: true, set: {"N": 1})"#;
    for run in flows("0.5", &["-> X @ 1 - a", "X -> @ a * X"], &[turn, count]) {
        assert_encloses(&run.json()["states"]["N"], "1", "0");
    }
}

#[test]
fn no_result_rests_on_how_far_the_flow_is_past_a_level() {
    let shut = r#"(when: "X > 1", set: {"a": 1})"#;
    assert_encloses(&flows("0.5", &["-> X @ 1 - a"], &[shut])[0].json()["states"]["X"], "1", "0");
    let open: [(&[&str], &[&str]); 13] = [
        (&["-> X @ 1 - a"], &[shut, r#"(at: 0.75, set: {"a": 0})"#]),
        (&["-> X @ 1 - a"], &[shut, r#"(when: "X <= 1", set: {"N": 1})"#]),
        (&["-> X @ 1 - a", "-> N @ X > 1 ? 1 : 0"], &[shut]),
        (&["-> X @ 1 - a", "-> N @ X > 0 ? 1 : 0"], &[r#"(when: "X > 1", set: {"a": 1, "X": "X - 1"})"#]),
        (&["-> X @ 1 - a", "-> N @ X > 2 - a ? 1 : 0"], &[shut]),
        (&["-> X @ 1 - a", "-> N @ X > (t > 0.75 ? 1 : 2) ? 1 : 0"], &[shut]),
        (
            &["-> X @ 1 - b", "-> N @ a"],
            &[r#"(when: "X > 1", set: {"a": 1, "X": "X - 1"})"#, r#"(when: "N > 0", set: {"b": 1})"#],
        ),
        (&["-> X @ 1 - a", "-> N @ X > 2 - a ? 2 : a"], &[r#"(when: "X + N > 1", set: {"a": 1})"#]),
        (&["-> X @ 1"], &[r#"(when: "X > 1", set: {"X": "min(X, 1)"})"#]),
        (&["-> X @ 1"], &[r#"(when: "X > 1", set: {"X": "2 - X"})"#]),
        (&["-> X @ 1"], &[r#"(when: "X > 1", set: {"X": "X > 1 ? 1 : X"})"#]),
        (&["-> X @ 1"], &[r#"(when: "X > 1", set: {"a": "X"})"#, r#"(when: "a > 1", set: {"N": 1})"#]),
        (&["-> X @ 1", "-> N @ a > 1 ? 1 : 0"], &[r#"(when: "X > 1", set: {"a": "X"})"#]),
    ];
    for (rates, events) in open {
        for run in flows("0.5", rates, events) {
            assert!(run.json()["reason"]["message"].to_string().contains("time 0.5"), "{rates:?} {events:?}");
        }
    }
    for run in flows("0.5", &["-> X @ 1 - a"], &[shut, r#"(at: 0.25, set: {"b": 1})"#]) {
        assert_encloses(&run.json()["states"]["X"], "1", "0");
    }
    let halve = [r#"(when: "X > 1", set: {"X": "X / 2"})"#];
    assert_encloses(&flows("0.5", &["-> X @ 1"], &halve)[0].json()["states"]["X"], "0.75", "1e-9");
}

/// The warnings for `X`, which has these `transitions`, up to time 3.
fn warnings(transitions: &[&str], events: &str) -> String {
    let fields = format!(r#"parameters: {{"k": 1, "done": 0, "r": "sqrt(2)"}}, events: [{events}]"#);
    let model = spec(r#""X": 0, "N": 0"#, &[transitions, &["-> N @ k"]].concat(), &fields);
    on_spec("flow", &model, &["--json", "--at=3"]).exits(0).json()["warnings"].to_string()
}

const RISING: [&str; 2] = ["-> X @ 2", "X -> @ X"];
const QUEUE: [&str; 2] = ["-> X @ 1", "X -> @ X > 0 ? 2 : 0"];

#[test]
fn an_event_that_a_finite_population_repeats_is_warned_of() {
    for (transitions, event, words) in [
        (RISING, r#"when: "X > 1.5", set: {"k": "k / 2"}"#, "more than once"),
        (RISING, r#"when: "X = 1.5", set: {"N": "N + 1"}"#, "more than once"),
        (RISING, r#"when: "floor(X) >= 1", set: {"k": "k / 2"}"#, "more than once"),
        (RISING, r#"when: "X > 1.5", delay: 0.1, set: {"X": "X / 2"}"#, "more than once"),
        (RISING, r#"when: "X < 1.5", set: {"k": 0}"#, "where the limit does not"),
        (QUEUE, r#"when: "X > 0", set: {"k": 0}"#, "where the limit does not"),
        (QUEUE, r#"when: "X = 0", at_start: true, set: {"N": 0}"#, "more than once"),
        (QUEUE, r#"when: "X = 0", at_start: true, delay: 1, cancel: true, set: {"k": 0}"#, "to and fro"),
    ] {
        let warnings = warnings(&transitions, &format!("(name: \"e\", {event})"));
        assert!(warnings.contains(words) && warnings.contains("the event `e`"), "{event}: {warnings}");
    }
}

#[test]
fn events_that_feed_each_other_are_warned_of() {
    let first = r#"when: "X > 1.5", priority: 2, set: {"k": "done + 2"}"#;
    let second = r#"when: "X > 1.5", priority: 1, set: {"done": "k"}"#;
    for events in [
        format!("({first}), ({second})"),
        format!("({first}, delay: 0.1), ({second}, delay: 0.1)"),
        format!(r#"({first}), (when: "k > done + 1", set: {{"done": "k"}})"#),
        format!(r#"({first}, delay: 0.1), (when: "k > done + 1", set: {{"done": "k"}})"#),
        format!(r#"({first}, delay: 0.1, snapshot: true), (when: "X > 1.5", priority: 1, set: {{"done": 1}})"#),
    ] {
        assert!(warnings(&RISING, &events).contains("more than once"), "{events}");
    }
}

#[test]
fn an_event_that_asks_for_equality_may_be_missed() {
    let exactly = r#"(when: "X = 1.5", set: {"X": 0})"#;
    assert!(warnings(&RISING, exactly).contains("the sizes for which that level is a whole count"));
    assert!(warnings(&["-> X; -> X @ 0.6"], exactly).contains("may step over that level"));
}

#[test]
fn a_harmless_event_is_not() {
    for (transitions, event) in [
        (&RISING[..], r#"(when: "X > 1.5", set: {"k": 0.5})"#),
        (&RISING, r#"(when: "X > 1.5", set: {"k": "r"})"#),
        (&RISING, r#"(when: "X > 1.5", set: {"k": "X + t"})"#),
        (&RISING, r#"(when: "X > 1.5", set: {"k": "min(k, 0.5)"})"#),
        (&RISING, r#"(when: "X > 1.5", set: {"X": "X / 2", "k": "k / 2"})"#),
        (&RISING, r#"(when: "X > 1.5 & done = 0", set: {"k": "k / 2", "done": 1})"#),
        (&RISING, r#"(when: "X > 1.5", delay: 1, set: {"k": 0})"#),
        (&RISING, r#"(when: "X > 1.5", delay: 1, cancel: true, set: {"k": "k / 2"})"#),
        (&RISING, r#"(when: "X > 1.5", set: {"k": 0.5}), (when: "X < 1", set: {"k": 1})"#),
        (&RISING, r#"(when: "X > 0", set: {"k": "k / 2"})"#),
        (&RISING, r#"(when: "X > 1.99", set: {"k": "k / 2"})"#),
        (&RISING, r#"(when: "t > 1", set: {"k": "k / 2"})"#),
        (&RISING[..1], r#"(when: "X > 1.5", set: {"k": "k / 2"})"#),
        (&QUEUE, r#"(when: "X = 0", at_start: true, set: {"k": 2})"#),
        (&QUEUE, r#"(when: "X < 0", set: {"k": 2})"#),
    ] {
        let warnings = warnings(transitions, event);
        assert!(!warnings.contains("finite population"), "{event}: {warnings}");
    }
}
