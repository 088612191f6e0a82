//! What is printed about a result is true as a reader takes it.

use crate::support::*;

fn decay() -> String {
    spec(r#""A": 1, "B": 0"#, &["A -> B @ A"], "")
}

#[test]
fn rounding_never_moves_an_instant() {
    let result = ask(&decay(), "A", "t<1/3 | t>1/3", &["--over", "0:1"]);
    assert_eq!(result["verdict"], "false");
    assert_eq!(each(&result["timeline"], "verdict"), ["true", "undecided", "true"]);
    assert_encloses(&result["timeline"][1], "1/3", "1e-6");
    assert_encloses(&result["crossings"][0], "1/3", "1e-6");

    let result = ask(&decay(), "A", "t<1/4 | t>1/4", &["--over", "0:1"]);
    assert_eq!(each(&result["timeline"], "verdict"), ["true", "false", "true"]);
    assert_encloses(&result["timeline"][1], "1/4", "0");
}

#[test]
fn a_verdict_names_the_window_that_it_is_about() {
    let flags = ["--from", "A", "-f", "t>1/3", "--over", "1/3:1"];
    on_spec("check", &decay(), &flags).exits(1).prints("from 1/3 to 1");
    let result = on_spec("check", &decay(), &[&flags[..], &["--json"]].concat()).result();
    assert_eq!((&result["over"][0], &result["over_exactly"][0]), (&"0.333333334".into(), &"1/3".into()));
    assert_eq!(each(&result["timeline"], "verdict"), ["undecided", "true"]);
}

#[test]
fn false_over_a_window_is_not_called_false_throughout() {
    let (folder, flags) =
        (Folder::with("spec.ron", decay()), ["spec.ron", "--from", "A", "-f", "t>2.5", "--over", "0:9"]);
    let text = folder.run(&[&["check"], &flags[..]].concat()).exits(1).stdout;
    folder.run(&[&["report", "-o", "out.html"], &flags[..]].concat()).exits(1);
    for output in [text, folder.read("out.html")] {
        assert!(output.contains("fails at some start time") && !output.contains("every start time"), "{output}");
    }
}

#[test]
fn a_value_outside_an_irrational_window_refutes_nothing() {
    let property = r#"(from: "A", formula: "P=? [ F<=0 t>2 ]", over: (0, "sqrt(2)^2"), expect: (0, 0.5))"#;
    let spec = spec(r#""A": 1, "B": 0"#, &["A -> B @ A"], &format!("properties: [{property}]"));
    let run = on_spec("test", &spec, &[]);
    assert!([0, 3].contains(&run.code), "{run:?}");
}

#[test]
fn a_range_that_misses_a_tiny_width_says_so() {
    // The value is the same at every start time, so all of the width is error.
    for width in ["1e-13", "1e-20"] {
        let result = ask(&decay(), "A", "P=? [ F<=1 B ]", &["--width", width, "--over", "0:1"]);
        let (lo, hi) = bounds(&result["range"]);
        assert_eq!(result["reason"].is_null(), hi - lo <= exact(width), "{result:#}");
    }
}

#[test]
fn a_quantile_past_the_last_bound_is_not_blamed_on_its_threshold() {
    let slow = spec(r#""A": 1, "B": 0"#, &["A -> B @ 1e-35 * A"], "");
    let reason = &ask(&slow, "A", "quantile(T, P>=0.5 [ F<=T B ])", &[])["reason"];
    assert!(reason["kind"] == "limit" && reason["message"].as_str().unwrap().contains("is finite"), "{reason:#}");
}
