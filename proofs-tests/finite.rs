//! Simulation and export, against exact values of small chains.

mod ties;

use serde_json::Value;

use crate::support::*;

fn estimate(spec: &str, size: &str, from: &str, formula: &str, flags: &[&str]) -> Value {
    let usual = ["--json", "--size", size, "--from", from, "-f", formula, "--runs", "40000", "--confidence", "0.9999"];
    on_spec("simulate", spec, &[&usual, flags].concat()).exits(0).result()
}

#[test]
fn small_populations_match_their_exact_values() {
    // These are from Storm, on the exported models.
    for (size, truth) in [("3", "0.19554598789"), ("6", "0.18823388594")] {
        let result = estimate(CLIENTS, size, "Crq", "P<0.2 [ F<=50 timeout ]", &[]);
        assert_encloses(&result["estimate"], truth, "0.02");
        assert_encloses(&result["value"], "0.18163696022477", "1e-9");
        assert!(
            result["verdict"].is_null()
                && result["estimate"]["statistical"] == true
                && result["estimate"]["runs"] == 40000
        );
    }
    let pairs = estimate(include_str!("../specs/dimer.ron"), "4", "Free,Free", "P=? [ F<=0.5 Bound & Free@2 ]", &[]);
    assert_encloses(&pairs["estimate"], "0.330960855", "0.02");
}

#[test]
fn independent_agents_match_the_limit_at_any_size() {
    let spec = fading(r##"rewards: {"r": (states: {"B": 1}, transitions: {"#1": 4})}"##);
    let cases = [
        ("A", "P=? [ A U[1,3] B ]", "0", "1/4"),
        ("A", "P=? [ G<=1 A ]", "2", "3/4"),
        ("A", "P=? [ A W<=3 false ]", "0", "1/4"),
        ("A", "P=? [ F=3 A ]", "0", "1/4"),
        ("A,A", "P=? [ X<=1 B@2 ]", "0", "3/8"),
        ("A", "P=? [ F<=4 A & P<1/3 [ F<=1 B ] ]", "0", "1/2"),
        ("A", "P=? [ F<=4 A & t > 1 ]", "0", "1/2"),
        ("A,A", "R=? [ I=1 ]", "0", "1"),
        ("A", "R=? [ C<=1 ]", "0", "2.3068528194"),
    ];
    for (from, formula, at, truth) in cases {
        let result = estimate(&spec, "5", from, formula, &["--at", at]);
        assert_encloses(&result["estimate"], truth, "0.05");
        assert_eq!(result["estimate"]["inner_from_limit"], formula.contains("P<"));
    }
}

#[test]
fn a_condition_reads_the_counts_and_a_transition_needs_its_agents() {
    // Of two agents, both have left by time 1 with probability 1/4. Exactly half is not more than half.
    assert_encloses(&estimate(&fading(""), "2", "A", "P=? [ F<=1 B > 0.5 ]", &[])["estimate"], "1/4", "0.02");
    assert_eq!(
        estimate(include_str!("../specs/dimer.ron"), "1", "Free", "P=? [ F<=9 Bound ]", &[])["estimate"]["mean"],
        "0"
    );
}

#[test]
fn a_seed_gives_one_result_on_any_number_of_threads() {
    let folder = Folder::with("spec.ron", SIRS);
    let run = |threads, seed| {
        folder
            .run_on(threads, &["simulate", "spec.ron", "--size", "100", "--runs", "700", "--seed", seed])
            .exits(0)
            .prints("statistical")
            .stdout
    };
    assert!(run(1, "7") == run(4, "7") && run(4, "7") != run(4, "8").replace("seed 8", "seed 7"));
}

#[test]
fn a_start_that_cannot_be_had_is_explained() {
    on_spec("simulate", CLIENTS, &["--size", "10"]).refuses("`--size 9` or `--size 12`");
    on_spec("simulate", CLIENTS, &["--size", "3", "-p", "timeout_risk", "--from", "Cw"])
        .refuses("`Cw` is empty at time 0");
    on_spec("export", CLIENTS, &["--size", "3", "--from", "Srq,Srq"]).refuses("raise `--size`");
}

#[test]
fn an_export_shares_each_rule_fairly_and_names_what_it_cannot_express() {
    on_spec("export", include_str!("../specs/dimer.ron"), &["--size", "4", "--from", "Free"])
        .exits(0)
        .prints("n_Free : [0..4] init 4;")
        .prints("n_Free>=2 & n_Bound<=2 & rate_bind>0 & agent1=0 -> rate_bind * 2.0/(n_Free-0) : (n_Free'=n_Free-2) & (n_Bound'=n_Bound+2) & (agent1'=1);")
        .prints("label \"Bound\" = agent1=1;");
    let flags = ["--size", "2", "--from", "A"];
    on_spec("export", &fading(""), &flags).refuses("cannot express the time `t`");
    let births = spec(r#""A": 1"#, &["-> A @ 1"], "");
    on_spec("export", &births, &flags).refuses("births");
    on_spec("export", &births, &[&flags[..], &["--cap", "9"]].concat()).exits(0).prints("n_A<=8");
}

#[test]
fn an_export_never_takes_a_bounded_factor_for_a_constant() {
    let export = |rate: &str| {
        let spec = spec(r#""A": 1, "B": 0"#, &[&format!("A -> B @ {rate}")], "");
        on_spec("export", &spec, &["--size", "2", "--from", "A"])
    };
    export("(t < 1 ? 0.1 : 5) * A").refuses("switch on the time");
    export("(2 + sin(t)) * A").refuses("the time");
    export("(2 + cos(B)) * A").refuses("`sin` or `cos`");
    export("(sqrt(2)^2 < 2 ? 0.1 : 5) * A").refuses("too close to compare");
    export("tanh(A)").exits(0).prints("2.0 * (n_A/2.0)");
    export("min(max(A, 0), 1)").exits(0).prints("min(max((n_A/2.0), 0.0), 1.0)");
    export("(1 < 2 ? 3 : t) * A").exits(0).prints("3.0 * (n_A/2.0)");
}

#[test]
fn an_export_has_no_negative_or_undefined_rate_in_reach() {
    let export = |transitions: &[&str], size| {
        on_spec("export", &spec(r#""A": 1, "B": 0, "C": 0"#, transitions, ""), &["--size", size, "--from", "A"])
    };
    export(&["A -> B @ A * (0.6 - B)"], "4").refuses("negative rate at size 4").refuses("B counts 3");
    export(&["A -> B @ A * B / (B + C)"], "4").refuses("undefined");
    // The count stops where the rate is 0, short of the states in which it would be negative.
    export(&["A -> B @ A * (0.5 - B)"], "4").exits(0).prints("rate__1>0");
    export(&["A -> B @ A", "B -> C @ B * (1 - B - C + A)"], "100000").refuses("too many states");
}

#[test]
fn runs_that_all_agree_do_not_make_a_reward_certain() {
    let spec = fading(r##"rewards: {"r": (states: {"B": 1}), "moves": (transitions: {"#1": 1})}"##);
    let estimate = |formula, runs| {
        let flags = ["--json", "--size", "2", "--from", "A", "-f", formula, "--runs", runs];
        on_spec("simulate", &spec, &flags).exits(0).result()["estimate"].clone()
    };
    assert_encloses(&estimate("R=? [ I=1 ]", "1"), "1/2", "1");
    assert_encloses(&estimate("R=? [ C<=1 ]", "1"), "0.30685", "1");
    assert_encloses(&estimate("R=? [ I=1e-6 ]", "100"), "1/1000001", "0.04");
    assert_eq!(estimate(r#"R{"moves"}=? [ C<=1 ]"#, "1")["hi"], "inf");
}

#[test]
fn a_rate_that_is_zero_but_for_rounding_leads_nowhere() {
    // In doubles, `0.8 - 0.1 - 0.7` is above 0.
    let spec = spec(r#""A": 0.9, "B": 0, "C": 0.1"#, &["A -> B @ A * (0.8 - C - B)"], "");
    on_spec("export", &spec, &["--size", "10", "--from", "A"]).exits(0);
}
