//! What the operators mean, at breakpoints too.

use crate::support::*;

#[test]
fn the_specs_meet_their_expectations() {
    fluidcert(&["test", "specs"]).exits(0).prints("0 failed; 0 undecided");
}

#[test]
fn the_papers_crossings_are_simple_and_narrow() {
    for (from, time) in [("Crq", "2.499322496254"), ("Cw", "83.436605782353"), ("Ct", "0.798629171674")] {
        let result = ask(CLIENTS, from, "P<0.167 [ F<=50 timeout ]", &["--over", "0:100"]);
        assert_eq!(each(&result["timeline"], "verdict"), ["false", "undecided", "true"]);
        assert_eq!((each(&result["crossings"], "kind"), &result["robust"]), (vec!["simple"], &true.into()));
        assert_encloses(&result["crossings"][0], time, "1e-6");
    }
}

#[test]
fn paths_have_their_exact_values() {
    let cases = [
        ("A", "A U[1,3] B", "1/4"),
        ("A", "A U[1,1] B", "0"),
        ("A", "F<=0 B", "0"),
        ("B", "false U<=1 B", "1"),
        ("B", "false U[0.5,1] B", "0"),
        ("B", "X<=1 true", "0"),
        ("A", "X[1,3] B", "1/4"),
        ("A", "G[1,3] A", "1/4"),
        ("A", "A W<=3 false", "1/4"),
        ("A", "F=3 (A => false)", "3/4"),
        ("A,A", "X<=1 B@2", "3/8"),
        ("A,B", "F<=1 B@1 & B@2", "1/2"),
        // The truth at one instant counts, since all the mass in a state meets it.
        ("A", "F<=3 A & t >= 1 & t <= 1", "1/2"),
        ("A", "(t < 1 | t > 1) U<=3 B", "1/2"),
        ("A", "t < 1 U<=3 t >= 1", "1"),
        ("A", "t < 1 U<=3 t > 1", "0"),
        ("A", "t <= 1 U<=3 t > 1", "0"),
        ("A", "F<=1 t > 1", "0"),
        ("A", "F<=1 t >= 1", "1"),
        ("A", "F<=4 A & B > 0.5", "1/2"),
    ];
    for (from, path, truth) in cases {
        assert_encloses(&ask(&fading(""), from, &format!("P=? [ {path} ]"), &[])["value"], truth, "1e-9");
    }
}

#[test]
fn a_nested_probability_jumps_where_its_operand_changes() {
    let result = ask(SIRS, "S", "P>0.3 [ F<=3 (S & P<0.45 [ F<=2 I ]) ]", &["--over", "0:15"]);
    assert_eq!(each(&result["crossings"], "kind"), ["jump", "simple", "jump"]);
    assert_encloses(&result["crossings"][1], "2.799663858982", "1e-6");
}

#[test]
fn rewards_count_time_moves_and_every_agent_but_no_partner() {
    let rewards = r##"rewards: {"r": (states: {"A": 2}, transitions: {"#1": 10})}"##;
    let spec = spec(r#""A": 1, "B": 0, "C": 1"#, &["A -> B; C -> C @ A * C * 2 / (1 + t)"], rewards);
    for (from, formula, truth) in
        [("A", "C<=1", "8.5"), ("A,A,C", "C<=1", "17"), ("C", "C<=1", "0"), ("A", "I=1", "0.5")]
    {
        assert_encloses(&ask(&spec, from, &format!("R{{\"r\"}}=? [ {formula} ]"), &[])["value"], truth, "1e-9");
    }
    let result = ask(&spec, "A", "R{\"r\"}>8/9 [ I=1 ]", &["--over", "0:3"]);
    assert_encloses(&result["crossings"][0], "1", "1e-6");
    assert_encloses(&ask(&spec, "A", "P=? [ F<=2 R>8/9 [ I=1 ] ]", &[])["value"], "1/4", "1e-9");
}

#[test]
fn a_condition_on_the_population_has_certified_crossings() {
    let result = ask(SIRS, "S", "I > 0.11", &["--over", "0:30"]);
    assert_eq!(each(&result["crossings"], "kind"), ["simple"; 5]);
    assert_encloses(&result["crossings"][4], "20.357242250716", "1e-6");
    assert_eq!(ask(SIRS, "S", "I >= 0.01", &[])["verdict"], "true");
    assert_eq!(ask(SIRS, "S", "R > 0", &["--over", "0:1"])["verdict"], "false");
}

#[test]
fn a_query_over_a_window_holds_every_value() {
    let (lo, hi) = bounds(&ask(&fading(""), "A", "P=? [ F<=1 B ]", &["--over", "0:2"])["range"]);
    assert!(exact("0.249999999") <= lo && lo <= exact("0.25") && exact("0.5") <= hi && hi <= exact("0.500000001"));
}
