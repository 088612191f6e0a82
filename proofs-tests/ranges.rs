//! Parameters that are ranges.

use crate::support::*;

const HUMP: &str = include_str!("../specs/hump.ron");

#[test]
fn a_peak_inside_the_range_is_found_and_its_witnesses_hold() {
    let result = ask(HUMP, "A", "P<0.632 [ F<=1 B ]", &[]);
    assert_eq!(result["verdict"], "mixed");
    for verdict in ["true", "false"] {
        let set = format!("k={}", result["ranges"][format!("{verdict}_at")]["k"].as_str().unwrap());
        assert_eq!(ask(HUMP, "A", "P<0.632 [ F<=1 B ]", &["--set", &set])["verdict"], verdict);
    }
    assert_eq!(ask(HUMP, "A", "P<0.63212056 [ F<=1 B ]", &[])["verdict"], "true");
    assert_eq!(ask(HUMP, "A", "P<=(1 - exp(-1)) [ F<=1 B ]", &[])["verdict"], "undecided");
}

#[test]
fn a_query_is_within_its_width_of_the_real_spread() {
    let (least, most) = (exact("0.17304086605663768"), exact("0.63212055882855767"));
    let result = ask(HUMP, "A", "P=? [ F<=1 B ]", &["--width", "1e-6"]);
    let ((lo, hi), spread) = (bounds(&result["value"]), exact(result["ranges"]["spread"].as_str().unwrap()));
    assert!(lo <= least && most <= hi && spread <= most - least && hi - lo - spread <= exact("1e-6"), "{result}");
}

#[test]
fn a_box_of_two_parameters_is_decided_close_to_its_extreme() {
    for (threshold, verdict) in [("0.917416", "true"), ("0.917616", "mixed"), ("0.957385", "false")] {
        let flags = ["--set", "beta=2.9..3.1", "--set", "gamma=0.95..1.05"];
        assert_eq!(ask(SIRS, "S", &format!("P>{threshold} [ F<=5 I ]"), &flags)["verdict"], verdict);
    }
}

#[test]
fn a_range_may_set_an_amount() {
    let spec = spec(r#""A": "a", "B": 0"#, &["A -> B @ A^2"], r#"parameters: {"a": "1..3"}"#);
    let (lo, hi) = bounds(&on_spec("flow", &spec, &["--at", "1", "--json"]).exits(0).json()["states"]["A"]);
    assert!(exact("0.499") <= lo && lo <= exact("0.5") && exact("0.75") <= hi && hi <= exact("0.751"));
    // The probability is `a / (1 + a)`, which passes 0.6 at `a = 1.5`.
    let map = ask(&spec, "A", "P>0.6 [ F<=1 B ]", &["--map"])["ranges"]["map"].clone();
    let mut edge = exact("1");
    for part in map.as_array().unwrap() {
        let (lo, hi) = bounds(&part["box"]["a"]);
        assert_eq!(lo, edge);
        assert!(match part["verdict"].as_str().unwrap() {
            "true" => lo > 1.5,
            "false" => hi <= 1.5,
            _ => lo > 1.49 && hi < 1.51,
        });
        edge = hi;
    }
    assert_eq!(edge, 3);
}

#[test]
fn a_timeline_claims_only_what_holds_for_every_value() {
    let spec = fading(r#"parameters: {"p": "0.25..0.3125"}"#);
    let result = ask(&spec, "A", "P>p [ F<=1 B ]", &["--over", "0:3"]);
    let (lo, hi) = bounds(&result["timeline"][1]);
    assert!(
        each(&result["timeline"], "verdict") == ["true", "undecided", "false"] && lo <= exact("1.2") && hi >= 2,
        "{result}"
    );
    on_spec("check", &spec, &["--formula", "P=? [ F<=p B ]"])
        .refuses("a time cannot depend on a parameter that is a range");
}

#[test]
fn the_order_in_which_ranges_are_declared_does_not_matter() {
    let mut ranges =
        [r#""a": "0.1..0.2""#, r#""b": "0..0.01""#, r#""c": "1..1.01""#, r#""d": "0.5..0.8""#, r#""s": "1..1.2""#];
    let mut amounts = Vec::new();
    for _ in 0..2 {
        let fields = format!("parameters: {{{}}}", ranges.join(", "));
        let spec = spec(r#""A": "s", "B": 0"#, &["A -> B @ (a + b + c * d) * A^2"], &fields);
        amounts.push(on_spec("flow", &spec, &["--at", "1", "--json"]).exits(0).json()["states"]["A"].clone());
        ranges.reverse();
    }
    // `A = s / (1 + (a + b + c d) s)`.
    let ((lo, hi), least, most) = (bounds(&amounts[0]), exact("500/1009"), exact("30/43"));
    assert!(lo <= least && most <= hi && (hi - lo) - (most - least) <= exact("1.1e-3"), "{amounts:?}");
    assert_eq!(amounts[0], amounts[1]);
}

#[test]
fn seven_uncertain_starts_are_decided_and_the_one_bad_corner_is_found() {
    let (spec, formula) =
        (include_str!("../benches/specs/laub-loomis.ron"), |bound| format!("P>=1 [ G<=6 x4 < {bound} ]"));
    assert_eq!(ask(spec, "watcher", &formula("4.5"), &[])["verdict"], "true");
    let result = ask(spec, "watcher", &formula("4.36"), &[]);
    assert_eq!(result["verdict"], "mixed");
    let corner = result["ranges"]["false_at"].as_object().unwrap();
    let sets: Vec<_> = corner.iter().map(|(name, value)| format!("--set={name}={}", value.as_str().unwrap())).collect();
    assert_eq!(
        ask(spec, "watcher", &formula("4.36"), &Vec::from_iter(sets.iter().map(String::as_str)))["verdict"],
        "false"
    );
}

#[test]
fn an_epidemic_that_may_start_with_nobody_infected_is_mixed() {
    let spec = spec(
        r#""S": "1 - i0", "I": "i0", "R": 0"#,
        &["S -> I @ 2 * S * I", "I -> R @ I"],
        r#"parameters: {"i0": "0..0.1"}"#,
    );
    let result = ask(&spec, "S", "P>0 [ F<=2 I ]", &[]);
    assert!(result["verdict"] == "mixed" && result["ranges"]["false_at"]["i0"] == "0", "{result}");
}

#[test]
fn a_map_is_split_along_a_threshold_that_is_a_range() {
    let spec = spec(r#""A": 1, "B": 0"#, &["A -> B @ k * A"], r#"parameters: {"k": "0.69..0.7", "p": "0..1"}"#);
    // The probability is within 0.004 of a half.
    for part in ask(&spec, "A", "P>p [ F<=1 B ]", &["--map"])["ranges"]["map"].as_array().unwrap() {
        let (lo, hi) = bounds(&part["box"]["p"]);
        assert!(match part["verdict"].as_str().unwrap() {
            "true" => hi < 0.504,
            "false" => lo > 0.498,
            _ => lo > 0.49 && hi < 0.51,
        });
    }
}

#[test]
fn the_edges_of_a_timeline_are_those_of_the_extreme_parameters() {
    let spec = spec(r#""A": 1, "B": 0"#, &["A -> B @ A / (k + t)"], r#"parameters: {"k": "1..2"}"#);
    // From time `t` the probability is `1 / (k + t + 1)`, which passes 0.2 at `t = 4 - k`, and is at most 1 / 8 at the end.
    let result = ask(&spec, "A", "P>0.2 [ F<=1 B ]", &["--over", "0:6"]);
    let (lo, hi) = bounds(&result["timeline"][1]);
    assert!(exact("1.99") <= lo && lo <= 2 && 3 <= hi && hi <= exact("3.01"), "{result}");
    let margin = exact(result["margin"].as_str().unwrap());
    assert!(exact("0.074") <= margin && margin <= exact("0.075"), "{result}");
}
