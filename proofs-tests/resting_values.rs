//! Valid input in which a value is exactly zero, or below it, for a while or for good.

use crate::one_sided_laws::prefix;
use crate::sbml::{flows_to, math, model, reaction};
use crate::support::*;

#[track_caller]
fn decays_to(rate: &str, fields: &str, truth: &str) {
    let spec = spec(r#""A": 1, "B": 0"#, &[&format!("A -> B @ {rate}")], fields);
    assert_encloses(&on_spec("flow", &spec, &["--at", "2", "--json"]).exits(0).json()["states"]["A"], truth, "1e-9");
    assert_encloses(&ask(&spec, "A", "P=? [ G<=2 A ]", &[])["value"], truth, "1e-9");
}

#[test]
fn a_switch_may_read_a_schedule_that_rests_on_its_level() {
    let schedules =
        r#"definitions: {"K": "t < 1 ? 0 : 2", "L": "t <= 0.5 ? 0 : 1", "pulse": "t < 0.5 | t > 1.5 ? 2 : 0"}"#;
    // Each rate is 1 for one unit of time, and 1/2 for the other.
    for rate in [
        "K > 0 ? A / K : A",
        "K <= 0 ? A : A / K",
        "K = 0 ? A : A / K",
        "K >= 2 ? A / 2 : A",
        "K < 2 ? A : A / 2",
        "K * L > 0 ? A / K : A",
        "K > 0 & L > 0 ? A / K / L : A",
        "pulse != 0 ? A / pulse : A",
        "max(0, t - 1) > 0 ? A / 2 : A",
        "K * t > 0 ? A / K : A",
        "K * A > 0 ? A / K : A",
        "(sin(pi * t + 1) > 0 ? 0 : 2) > 0 ? A / 2 : A",
        "(t < sqrt(0.5) | t > 1 + sqrt(0.5) ? 0 : 2) > 0 ? A / 2 : A",
    ] {
        decays_to(rate, schedules, "0.22313016014842983");
    }
    // At the instant of the change, each side of the schedule keeps its own comparison.
    let shown = r#"definitions: {"from": "(t < 1 ? 0 : 2) > 0 ? 1 : 0", "after": "(t <= 1 ? 0 : 2) > 0 ? 1 : 0"}"#;
    let flow = on_spec("flow", &spec(r#""A": 1"#, &["A -> @ A"], shown), &["--at", "1", "--json"]).exits(0).json();
    assert_encloses(&flow["states"]["from"], "1", "0");
    assert_encloses(&flow["states"]["after"], "0", "0");
}

#[test]
fn a_branch_that_constants_rule_out_need_have_no_value() {
    let dose = r#"parameters: {"dose": 0}"#;
    for rate in ["dose > 0 ? A / (1 + (0.3 / dose)^2) : A", "dose = 0 ? A : (1 / dose)^2 > 1 ? 0 : A * dose^-1"] {
        decays_to(rate, dose, "0.13533528323661269");
    }
    let flow = |rate: &str| on_spec("flow", &spec(r#""A": 1"#, &[&format!("A -> @ {rate}")], dose), &["--at", "1"]);
    flow("dose >= 0 ? A * (1 / dose)^2 : A").refuses("undefined");
    flow("dose > 0 ? (1 / dose)^2 * slip : A").refuses("unknown name `slip`");
}

#[test]
fn a_hill_term_is_zero_without_its_dose() {
    let parameters = r#"<parameter id="dose" value="0"/><parameter id="free"/><parameter id="pulse" value="1"/>"#;
    let rule = format!(r#"<assignmentRule variable="free">{}</assignmentRule>"#, math(&prefix("(* 0.5 dose)")));
    let stop = format!(
        r#"<event><trigger>{}</trigger><listOfEventAssignments><eventAssignment variable="pulse">{}</eventAssignment>
        </listOfEventAssignments></event>"#,
        math(&prefix("(> TIME 1)")),
        math("<cn>0</cn>")
    );
    let local = r#"<listOfParameters><parameter id="own" value="0"/></listOfParameters>"#;
    let making_b = |law: &str| {
        let reaction = reaction(&[], &["B"], &prefix(law), local);
        model(2, parameters, &format!("<listOfRules>{rule}</listOfRules>{reaction}<listOfEvents>{stop}</listOfEvents>"))
    };
    for term in ["(^ (/ 3 dose) 2)", "(^ (/ 3 free) 2.5)", "(/ 3 own)", "(^ (/ dose 3) -2)", "(+ (/ 3 dose) (/ A k))"] {
        flows_to(&making_b(&format!("(- 1 (/ 1 (+ 1 {term})))")), "2", "B", "2");
    }
    flows_to(&making_b("(/ 1 (+ 1 (^ (/ 1 pulse) 2)))"), "2", "B", "0.5");
    // An exponent that begins with a minus may have either sign.
    for (exponent, made) in [("(- 2)", "0"), ("(- (+ 1 1.5))", "0"), ("(+ -1 3)", "2"), ("(- (- 1 3.5))", "2")] {
        flows_to(&making_b(&format!("(/ 1 (+ 1 (^ dose {exponent})))")), "2", "B", made);
    }
    // The integrals of `t^2 / (1 + t^2)` and `1 / (1 + t^2)` are `2 - atan 2` and `atan 2`.
    flows_to(&making_b("(/ 1 (+ 1 (^ TIME (+ -3 1))))"), "2", "B", "0.89285128220590950");
    flows_to(&making_b("(/ 1 (+ 1 (^ TIME (+ -1 3))))"), "2", "B", "1.10714871779409050");
    // The integral of `t / (1 + t)` is `2 - ln 3`.
    flows_to(&making_b("(/ 1 (+ 1 (/ 1 TIME)))"), "2", "B", "0.90138771133189031");
    // With two doses, the term is as written where neither is zero: `1 / (1 + 3 / 2 + 1 / 4)`.
    let both = making_b("(/ 1 (+ 1 (/ 3 dose) (/ 1 own)))");
    let flow = on_spec("flow", &both, &["--at", "11", "--json", "--set", "dose=2", "--set", "r_own=4"]).exits(0).json();
    assert_encloses(&flow["states"]["B"], "4", "1e-9");
}

#[test]
fn a_reversible_family_may_have_a_member_with_no_way_back() {
    for backward in ["k * B[k+1]", "min(k, 2) * B[k+1]", "k^2 * B[k+1] / (1 + k)", "(k = 0 ? 0 : 2) * B[k+1]"] {
        let spec = format!(
            r#"(states: {{"B[k in 0..3]": "k = 0 ? 1 : 0"}}, transitions: [
            (for: "k in 0..2", rules: ["B[k] -> B[k+1]"], reversible: true, rate: "B[k] - {backward}")])"#
        );
        assert_encloses(&ask(&spec, "B[0]", "P=? [ F<=1 B[1] ]", &[])["value"], "0.63212055882855768", "1e-9");
        assert_encloses(&ask(&spec, "B[1]", "P=? [ F<=1 B[0] ]", &[])["value"], "0", "1e-9");
    }
}

#[test]
fn a_state_that_may_be_negative_may_start_in_a_range_or_at_a_root() {
    let voltage = r#"(parameters: {"V0": -70}, states: {"V": "V0"}, may_be_negative: ["V"], negative_rates: true,
        transitions: [(changes: {"V": 1}, rate: "-65 - V")])"#;
    // `V = -65 + (V0 + 65) / e`.
    let cases = [
        ("V0=-70..-60", ["-66.839397205857211608", "-63.160602794142788392"]),
        ("V0=-65..35", ["-65", "-28.212055882855767840"]),
        ("V0=-65 - ln(exp(5))", ["-66.839397205857211608"; 2]),
    ];
    for (set, [least, most]) in cases {
        let (lo, hi) =
            bounds(&on_spec("flow", voltage, &["--at", "1", "--json", "--set", set]).exits(0).json()["states"]["V"]);
        assert!(lo <= exact(least) && exact(most) <= hi, "{set}: {lo} {hi}");
        assert!(hi - lo <= exact(most) - exact(least) + exact("0.1"), "{set}");
    }
    let unsigned = voltage.replace(r#"may_be_negative: ["V"],"#, "");
    on_spec("flow", &unsigned, &["--at", "1", "--set", "V0=-70..-60"]).refuses("negative");
}
