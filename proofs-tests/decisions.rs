//! Refinement, thresholds 0 and 1, robustness, and the reasons for an open result.

use crate::support::*;

#[test]
fn more_bits_settle_a_close_threshold() {
    let close = format!("P>0.4{} [ F<=1 B ]", "9".repeat(39));
    let result = ask(&fading(""), "A", &close, &[]);
    assert!(result["verdict"] == "true" && result["robust"] == true && result["bits"].as_u64() > Some(128), "{result}");
    assert!(exact(result["margin"].as_str().unwrap()) <= exact("1e-40"));
    assert_eq!(ask(&fading(""), "A", &close, &["--max-bits", "64"])["verdict"], "undecided");
    assert_encloses(&ask(&fading(""), "A", "P=? [ F<=2 B ]", &["--width", "1e-60"])["value"], "2/3", "1e-60");
    assert_eq!(ask(CLIENTS, "Crq", "P<0.1816369602247745412294 [ F<=50 timeout ]", &[])["verdict"], "true");
}

#[test]
fn the_graph_settles_zero_and_one() {
    let spec = spec(
        r#""A": 1, "B": 0, "C": 0, "Z": 0"#,
        &["A -> B @ (t < 2 ? 0 : 500) * A", "B -> C @ B", "A -> Z @ A * Z"],
        "",
    );
    let cases = [
        ("P>=1 [ F<=4 B ]", "false"),
        ("P>0 [ F<=2 B ]", "false"),
        ("P>0 [ F<=2.000000000000000000001 C ]", "true"),
        ("P<=0 [ F<=9 Z ]", "true"),
        ("P>=1 [ G<=2 A ]", "true"),
        ("P>0 [ G<=9 A ]", "true"),
        ("P>0 [ X<=3 C ]", "false"),
        ("P<1 [ X<=3 B ]", "true"),
        ("P>=1 [ F<=1.5 P>0 [ F<=1 C ] ]", "true"),
        ("P>0 [ F<=1 P>0 [ F<=1 C ] ]", "false"),
    ];
    for (formula, verdict) in cases {
        let result = ask(&spec, "A", formula, &[]);
        assert!(result["verdict"] == verdict && result["bits"] == 53, "{formula}: {result}");
    }
}

#[test]
fn an_open_result_names_its_cause_and_thresholds_that_work() {
    let cases = [
        ("A", "P>0.5 [ F<=1 B ]", "threshold", "`P>0.5 [ F<=1 B ]` in state A at time 0"),
        ("C", "P>0.2 [ F<=1 P<=(1 - exp(-13/12)) [ F<=1 D ] ]", "tangency", "in state C at time 0.5"),
        ("A", "P>0.2 [ F<=1 (A & P<1/3 [ F<=1 B ]) ]", "coincidence", "`P<1/3 [ F<=1 B ]` in state A at time 1"),
    ];
    for (from, formula, kind, place) in cases {
        let result =
            on_spec("check", CLOSED_FORMS, &["--json", "--from", from, "--formula", formula]).exits(3).result();
        assert!(
            result["reason"]["kind"] == kind && result["reason"]["message"].as_str().unwrap().contains(place),
            "{result}"
        );
        assert!(result["robust"] == false && result["reason"]["suggestions"].as_array().unwrap().len() == 2);
    }
    for suggestion in ask(CLOSED_FORMS, "A", cases[0].1, &[])["reason"]["suggestions"].as_array().unwrap() {
        assert_ne!(
            ask(CLOSED_FORMS, "A", &cases[0].1.replace("0.5", suggestion.as_str().unwrap()), &[])["verdict"],
            "undecided"
        );
    }
}

#[test]
fn a_decided_formula_is_robust_only_under_all_three_conditions() {
    let kinked = spec(r#""A": 1, "B": 0"#, &["A -> B @ max(1, t) * A"], "");
    let cases = [
        (CLOSED_FORMS, "A", "P>0.2 [ F<=2 (A & P<0.4 [ F<=1 B ]) ]", true),
        (CLOSED_FORMS, "A", "P>=1 [ G<=5 (A | B) ]", false),
        (CLOSED_FORMS, "A", "P>0.5 [ F<=1 B ] | P>0.4 [ F<=1 B ]", false),
        (CLOSED_FORMS, "C", "P<0.6 [ F<=1 P<=(1 - exp(-13/12)) [ F<=1 D ] ]", false),
        (CLOSED_FORMS, "A", "P>0.2 [ F<=2 (A & P<0.4 [ F<=1 B ] & P>0.6 [ G<=1 A ]) ]", false),
        (&kinked, "A", "P>0.1 [ F<=2 (A & P>(1 - exp(-1.5)) [ F<=1 B ]) ]", false),
    ];
    for (spec, from, formula, robust) in cases {
        let result = ask(spec, from, formula, &[]);
        assert!(result["verdict"] == "true" && result["robust"] == robust, "{formula}: {result}");
    }
}

#[test]
fn a_timeout_reports_what_is_proved() {
    let flags = [
        "--json",
        "--from",
        "Crq",
        "--formula",
        "P=? [ F<=250 timeout ]",
        "--width",
        "1e-250",
        "--max-bits",
        "960",
        "--timeout",
        "1e-9",
    ];
    let result = on_spec("check", CLIENTS, &flags).exits(3).result();
    assert!(result["reason"]["message"].as_str().unwrap().contains("timeout"));
    assert_encloses(&result["value"], "0.5389306799843789797", "1");
    let result = on_spec("check", CLIENTS, &[&flags[..7], &["--max-bits", "53"]].concat()).exits(3).result();
    assert_encloses(&result["value"], "0.5389306799843789797", "1e-9");
}

#[test]
fn a_jump_at_the_end_of_a_bracket_is_not_a_simple_zero() {
    // The value is 1 before time 4, and then at most `exp(-0.45)`. It never equals the threshold.
    let spec = spec(r#""A": 1, "B": 0"#, &["A -> B @ t / 10 * A"], "");
    for goal in ["(A | t < 5)", "((A & t <= 5) | (B & t < 5))"] {
        let result = ask(&spec, "A", &format!("P>(exp(-0.45) + 1e-17) [ F=1 {goal} ]"), &["--over", "3:5"]);
        assert!(result["verdict"] == "false" && !each(&result["crossings"], "kind").contains(&"simple"), "{result}");
    }
}
