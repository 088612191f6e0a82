//! Models that are large, very stiff or nearly tied are answered in doubles, and a run that is cut short says where.

use serde_json::Value;

use crate::support::*;

fn flow(spec: &str, flags: &[&str]) -> Value {
    let output = on_spec("flow", spec, &[flags, &["--json"]].concat()).exits(0).json();
    assert_eq!(output["bits"], 53);
    output["states"].clone()
}

#[test]
fn stations_that_share_one_wide_sum_settle_evenly() {
    // With `K / 2 + 1` bikes for each station, every number of bikes is equally likely in the end.
    let states = flow(include_str!("../specs/bikes.ron"), &["--at", "500", "--set=K=14", "--set=bikes=8"]);
    (0..=14).for_each(|k| assert_encloses(&states[format!("B[{k}]")], "1/15", "1e-9"));
}

#[test]
fn a_rate_may_be_any_number_of_times_faster_than_another() {
    for fast in ["1e18", "1e60"] {
        let chain = spec(r#""x": 1, "y": 0"#, &[&format!("x -> y @ {fast} * x"), "y -> @ y"], "");
        assert_encloses(&flow(&chain, &["--at", "1"])["y"], "0.367879441171442322", "1e-9");
    }
}

#[test]
fn a_timeout_says_how_far_the_flow_got_and_what_would_help() {
    let flags = ["--at", "2e5", "--timeout", "0.3"];
    let run = by_steps("flow", include_str!("../specs/cycle.ron"), &flags).exits(3);
    run.prints("the timeout was reached with the flow at about time").prints("raise `--timeout`");
}
