//! A condition on the population is enclosed at every time that an irrational start time may be.

use crate::support::*;

#[test]
fn a_condition_is_read_at_an_irrational_end_in_doubles() {
    let decay = spec(r#""A": 1, "B": 0"#, &["A -> B @ k * A"], r#"parameters: {"k": 1}"#);
    for when in [["--at", "sqrt(0.485)"], ["--over", "0:sqrt(0.485)"], ["--over", "ln(1.1):pi/3"]] {
        for k in ["k=1", "k=1..1.001"] {
            let result = ask(&decay, "A", "A > 0.2", &[&when[..], &["--set", k, "--max-bits", "53"]].concat());
            assert_eq!(result["verdict"], "true", "{when:?}, {k}: {result}");
        }
    }
}
