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
