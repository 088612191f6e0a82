//! Boxes of parameters that hold models that are not valid, or that only touch them.

use super::*;

fn season(range: &str) -> Result<Outcome, Diagnostic> {
    let text = spec("A: 1, B: 0", &["A -> B @ 0.2 * (1 + a * sin(t)) * A"], r#"parameters: {"a": 1}"#);
    refined(&model(&text, &[format!("a={range}")]), ("A", "P>0.5 [ F<=6 B ]", "0"))
}

#[test]
fn a_rate_that_is_negative_in_a_corner_is_refused() {
    for end in ["1.1", "1.0001"] {
        let message = season(&format!("0.2..{end}")).unwrap_err().message;
        assert!(message.contains("is negative") && message.ends_with(&format!("for a = {end}")), "{message}");
    }
    assert_eq!(season("0.2..1").unwrap().verdict, Some(Verdict::True));
}

#[test]
fn a_rate_that_is_negative_only_inside_the_box_is_refused() {
    let text = spec("A: 1, B: 0", &["A -> B @ ((a - 0.3)^2 - 0.0001) * A"], r#"parameters: {"a": "0..1"}"#);
    let error = refined(&model(&text, &[]), ("A", "P<0.9 [ F<=1 B ]", "0")).unwrap_err();
    assert!(error.message.contains("is negative"), "{error}");
}

#[test]
fn an_amount_that_starts_below_zero_is_refused() {
    let text = spec("S: 1 - i - r, I: i, R: r", &["I -> R @ I"], r#"parameters: {"i": 0, "r": 0}"#);
    let ask = |range: &str| {
        refined(&model(&text, &[format!("i={range}"), format!("r={range}")]), ("I", "P>0.5 [ F<=1 R ]", "0"))
    };
    assert!(ask("0..0.6").unwrap_err().message.contains("is negative at time 0"));
    assert_eq!(ask("0..0.5").unwrap().verdict, Some(Verdict::True));
}

#[test]
fn a_rate_that_fades_to_zero_raises_no_doubt() {
    let text = spec("X: 0.1", &["-> X @ r * X * (1 - X)"], r#"parameters: {"r": "1..2"}"#);
    assert_eq!(refined(&model(&text, &[]), ("X", "X > 0.99", "40")).unwrap().verdict, Some(Verdict::True));
}
