//! A reason says only what was proved or seen.

use super::flow;
use crate::support::*;

fn message(result: &serde_json::Value) -> &str {
    result["reason"]["message"].as_str().unwrap_or_else(|| panic!("{result}"))
}

#[test]
fn a_flow_at_rest_is_not_said_to_move() {
    // `A` is empty from time 2 on, where its root has no slope. The second rests on a curve of rest points.
    for transitions in [&["A -> B @ sqrt(A)"][..], &["-> A @ B * (2 - A)", "-> B @ B * (2 - A)^2"]] {
        let result = flow(&spec(r#""A": 1, "B": 1"#, transitions, ""), &["--at", "inf", "--max-bits", "53"]);
        let said = result["reason"]["message"].as_str().unwrap_or_default();
        assert!(["moves", "cycle", "exponential", "chaos"].iter().all(|word| !said.contains(word)), "{said}");
    }
}

#[test]
fn a_trapped_flow_is_not_called_unsettled() {
    let model = spec(r#""A": 1"#, &["-> A @ 1 + 1e-4 * sin(t)", "A -> @ A"], "");
    let result = flow(&model, &["--at", "inf"]);
    assert!(result["trap"].is_object() && message(&result).starts_with("the long run is not enclosed"), "{result}");
}

#[test]
fn a_rate_with_no_bound_is_not_said_to_vanish() {
    let model = spec(r#""A": 1, "B": 0"#, &["A -> B @ A / (1 + t)", "B -> A @ t * B"], "");
    let result = ask(&model, "B", "T=? [ F A ]", &["--max-bits", "53"]);
    assert!(result["reason"].is_null() || !message(&result).contains("zero"), "{result}");
}

#[test]
fn a_box_names_the_switch_that_it_leaves_open() {
    // At `k = 1` alone, the peak of `X` touches the level.
    let transitions = ["-> X @ k * cos(t)^2 * (t < 1 ? 1 : 0)", "A -> B @ X > 0.5 + sin(2) / 4 ? A : 0"];
    let model = spec(r#""X": 0, "A": 1, "B": 0"#, &transitions, r#"parameters: {"k": 1}"#);
    for formula in ["P<0.9 [ F<=2 B ]", "P=? [ F<=2 B ]"] {
        let result = ask(&model, "A", formula, &["--set", "k=0.99..1"]);
        assert!(message(&result).contains("on a part of the box, at about time"), "{result}");
    }
}

#[test]
fn a_rate_that_starts_at_zero_is_called_negative_only_from_when_it_is() {
    let model = spec(r#""A": 1, "B": 0"#, &["A -> B @ t * (0.5 - t) * A"], "");
    on_spec("check", &model, &["--from", "A", "-f", "P=? [ F<=1 B ]"]).refuses("negative from about time 0.5");
}
