//! The long run: limits, paths with no latest time, averages, quantiles and peaks.

mod commands;
mod ending;
mod random;
mod reasons;

use serde_json::Value;

use crate::support::*;

const TIPPING: &str = include_str!("../../specs/tipping.ron");
const CYCLE: &str = include_str!("../../specs/cycle.ron");

/// An agent leaves `A` for `B`, where it stays, or for `C`, from where it goes to and fro after time 4.
fn fork() -> String {
    let transitions = ["A -> B @ A", "A -> C @ 3 * A", "C -> D @ C", "D -> C @ (t < 4 ? 0 : 2) * D"];
    let rewards = r#"rewards: {"busy": (states: {"A": 1, "D": 1}), "once": (states: {"A": -2})}"#;
    spec(r#""A": 1, "B": 0, "C": 0, "D": 0"#, &transitions, rewards)
}

fn flow(spec: &str, flags: &[&str]) -> Value {
    on_spec("flow", spec, &[&["--json"], flags].concat()).json()
}

#[track_caller]
fn assert_infinite(result: &Value) {
    assert_eq!([&result["value"]["lo"], &result["value"]["hi"]], ["inf", "inf"], "{result}");
}

#[test]
fn an_endemic_disease_settles() {
    let limit = flow(SIRS, &["--at", "inf"]);
    for (state, amount) in [("S", "1/3"), ("I", "1/9"), ("R", "5/9")] {
        assert_encloses(&limit["states"][state], amount, "1e-9");
    }
    for (from, formula, value) in [
        ("S", "S=? [ I ]", "1/9"),
        ("S,S", "S=? [ I@1 & !I@2 ]", "8/81"),
        ("S", r#"R{"cost"}=? [ S ]"#, "25/18"),
        ("S", r#"R{"cost"}=? [ F R ]"#, "12.5"),
        ("S", "S=? [ P>0.45 [ F<=2 I ] ]", "4/9"),
        ("S", "T=? [ F I ]", "2.561056503108490008960670687"),
        ("S", "quantile(T, P>=0.5 [ F<=T I ])", "2.204768733463064503586963456"),
    ] {
        assert_encloses(&ask(SIRS, from, formula, &[])["value"], value, "1e-9");
    }
    let certain = ask(SIRS, "S", "P>=1 [ F I ] & S>0.1 [ I ] & S > 0.5", &[]);
    assert_eq!((certain["verdict"].as_str(), certain["robust"].as_bool()), (Some("true"), Some(false)));
}

#[test]
fn an_epidemic_burns_out() {
    let once = ["--set", "wane=0"];
    assert_encloses(
        &flow(SIRS, &[&once[..], &["--at", "inf"]].concat())["states"]["S"],
        "0.0587973647967779234955",
        "1e-9",
    );
    for (formula, value) in [
        ("P=? [ F I ]", "0.9406087224274970469742"),
        ("P=? [ G !R ]", "0.0593912775725029530257"),
        ("S=? [ R ]", "0.9406087224274970469742"),
        (r#"R{"cost"}=? [ C ]"#, "11.757609030343713087177"),
    ] {
        assert_encloses(&ask(SIRS, "S", formula, &once)["value"], value, "1e-9");
    }
    assert_infinite(&ask(SIRS, "S", "T=? [ F I ]", &once));
    assert_infinite(&ask(SIRS, "S", "quantile(T, P>=0.99 [ F<=T I ])", &once));
    assert_eq!(ask(SIRS, "S", "P<1 [ F I ] & S<1 [ R ] & S<=0 [ I ]", &once)["verdict"], "true");
}

#[test]
fn a_limit_is_the_same_at_every_precision() {
    for width in ["1e-9", "1e-18", "1e-30"] {
        let limit = flow(SIRS, &["--set", "wane=0", "--at", "inf", "--width", width]);
        assert_encloses(&limit["states"]["S"], "0.05879736479677792349552829131428858679379", width);
        assert_encloses(&ask(SIRS, "S", "S=? [ I ]", &["--width", width])["value"], "1/9", width);
    }
}

#[test]
fn a_stiff_model_with_kinks_settles() {
    assert_encloses(&ask(CLIENTS, "Crq", "S=? [ Cw ]", &[])["value"], "0.2241379298763646625713793832", "1e-9");
    assert_encloses(&ask(CLIENTS, "Crq", "T=? [ F Ct ]", &[])["value"], "17.60910603621964426128923283", "1e-9");
}

#[test]
fn a_rest_point_may_lie_on_a_kink() {
    let model = spec(r#""A": 1, "B": 0"#, &["A -> B @ min(A, 0.5)", "B -> A @ max(B, 3 * B - 1)"], "");
    assert_encloses(&flow(&model, &["--at", "inf"])["states"]["A"], "0.5", "1e-9");
}

#[test]
fn one_part_may_burn_out_while_another_is_pulled_to_rest() {
    let transitions = ["S -> I @ 3 * S * I", "I -> R @ I", "R -> H @ R", "H -> R @ 3 * H"];
    let limit = flow(&spec(r#""S": 0.99, "I": 0.01, "R": 0, "H": 0"#, &transitions, ""), &["--at", "inf"]);
    assert_encloses(&limit["states"]["H"], "0.235300658800805519126", "1e-9");
    assert!(
        limit["trap"]["contracts_at"].is_string() && limit["trap"]["fading"] == serde_json::json!(["I"]),
        "{limit}"
    );
}

#[test]
fn a_total_that_a_stopped_transition_changed_is_not_taken_from_the_start() {
    let model = spec(r#""A": 1, "B": 0"#, &["-> A @ t < 2 ? 1 : 0", "A -> B @ A", "B -> A @ 2 * B"], "");
    assert_encloses(&flow(&model, &["--at", "inf"])["states"]["A"], "2", "1e-9");
}

#[test]
fn a_count_of_cases_grows_for_ever_while_the_rest_settles() {
    let transitions = ["S -> I; -> Cases @ 3 * S * I", "I -> S @ I"];
    let model = spec(r#""S": 0.9, "I": 0.1, "Cases": 0"#, &transitions, "");
    let limit = flow(&model, &["--at", "inf"]);
    assert_encloses(&limit["states"]["I"], "2/3", "1e-9");
    assert!(limit["states"]["Cases"]["lo"] == "inf" && limit["reason"].is_null(), "{limit}");
    let cases = &flow(&model, &["--over", "0:inf"])["states"]["Cases"];
    assert_encloses(&cases["smallest"]["value"], "0", "1e-9");
    assert_eq!(cases["largest"]["value"]["lo"], "inf");
}

#[test]
fn a_quantile_needs_the_model_only_until_it_is_reached() {
    let model = spec(r#""A": 1, "B": 0"#, &["A -> B @ (1 - t / 3) * A"], "");
    // The rate has the integral 4/3 by time 2, and is negative after time 3.
    assert_encloses(&ask(&model, "A", "quantile(T, P>=1-exp(-4/3) [ F<=T B ])", &[])["value"], "2", "1e-9");
}

#[test]
fn each_path_and_reward_has_its_closed_form() {
    for (formula, value) in [
        ("P=? [ F B ]", "1/4"),
        ("P=? [ F<=inf B ]", "1/4"),
        ("P=? [ A W B ]", "1/4"),
        ("P=? [ X C ]", "3/4"),
        ("P=? [ X>=1 C ]", "0.01373672916655063522"),
        ("P=? [ A U>=1 B ]", "0.00457890972218354507"),
        ("P=? [ G>=1 !B ]", "3/4"),
        ("P=? [ F S>0.3 [ D ] ]", "3/4"),
        ("S=? [ D ]", "1/4"),
        ("T=? [ F !A ]", "1/4"),
        ("T=? [ F t > sqrt(2) ]", "1.41421356237309504880"),
        (r#"R{"once"}=? [ C ]"#, "-1/2"),
        (r#"R{"busy"}=? [ S ]"#, "1/4"),
        ("quantile(T, P>=0.2 [ F<=T B ])", "0.40235947810852509365"),
    ] {
        assert_encloses(&ask(&fork(), "A", formula, &[])["value"], value, "1e-9");
    }
    for formula in ["T=? [ F B ]", r#"R{"busy"}=? [ C ]"#, "quantile(T, P>=1 [ F<=T !A ])"] {
        assert_infinite(&ask(&fork(), "A", formula, &[]));
    }
    let by_graph = "S>0 [ D ] & S>=1 [ !A ] & P>=1 [ F (B | D) ] & P<1 [ F D ] & P<=0 [ G A ] & T>1e300 [ F B ]";
    assert_eq!(ask(&fork(), "A", by_graph, &[])["verdict"], "true");
}

#[test]
fn an_endless_window_has_no_later_crossing() {
    let result = ask(SIRS, "S", "I > 0.11", &["--over", "0:inf"]);
    assert_eq!(each(&result["crossings"], "kind"), ["simple"; 5]);
    assert_encloses(&result["crossings"][4], "20.35724225071558499041555796", "1e-6");
    assert_eq!([&result["timeline"][10]["hi"], &result["timeline"][10]["verdict"]], ["inf", "true"]);

    let result = ask(&fork(), "D", "T<2 [ F C ]", &["--over", "0:inf"]);
    assert_eq!(each(&result["crossings"], "kind"), ["simple"]);
    assert_encloses(&result["crossings"][0], "2.5", "1e-6");
}

#[test]
fn a_value_may_be_infinite_from_some_start_times_only() {
    let result = ask(&fork(), "A", "T<100 [ F (B | (t > 2 & t < 3)) ]", &["--over", "0:5"]);
    assert_eq!(each(&result["timeline"], "verdict"), ["true", "false"]);
    let result = ask(&fork(), "A", "T=? [ F (B | (t > 2 & t < 3)) ]", &["--over", "0:5"]);
    assert!(result["range"]["hi"] == "inf" && result["reason"].is_null(), "{result}");
}

#[test]
fn a_flow_that_only_seems_to_have_settled_is_followed_on() {
    let lingering = ["--set", "start=0.4", "--set", "tilt=0", "--set", "bend=1", "--set", "push=1e-10", "--at", "inf"];
    assert_encloses(&flow(TIPPING, &lingering)["states"]["Yes"], "1", "1e-9");
    assert_encloses(&flow(TIPPING, &["--set", "start=0.499999", "--at", "inf"])["states"]["Yes"], "0", "1e-9");
    // A seed that is far below every tolerance still grows, and so does one that waits for a late switch.
    for rate in ["2 * S * I", "(t < 500 ? 0.99 : 2) * S * I"] {
        let model = spec(r#""S": 1, "I": 1e-40"#, &[&format!("S -> I @ {rate}"), "I -> S @ I"], "");
        let limit = flow(&model, &["--at", "inf", "--max-bits", "53"]);
        let open = limit["reason"]["kind"] == "unsettled";
        assert!(open || bounds(&limit["states"]["I"]).1 >= exact("0.5"), "{limit}");
    }
    // A rate that is tiny for ever fires for certain, and one that fades may not.
    let slow = spec(r#""A": 1, "B": 0"#, &["A -> B @ 1e-25 * A"], "");
    assert_encloses(&ask(&slow, "A", "P=? [ F B ]", &[])["value"], "1", "1e-9");
}

#[test]
fn a_flow_that_does_not_settle_gets_a_wide_answer_and_the_reason() {
    let seasons = spec(r#""A": 1, "B": 0"#, &["A -> B @ (2 + sin(t)) * A", "B -> A @ B"], "");
    for (model, from, formula, seen) in
        [(CYCLE, "Rock", "S=? [ Rock ]", "still moves"), (seasons.as_str(), "A", "S=? [ A ]", "reads the time")]
    {
        let result = ask(model, from, formula, &[]);
        assert_encloses(&result["value"], "0.34", "1");
        assert_eq!(result["reason"]["kind"], "unsettled");
        assert!(result["reason"]["message"].as_str().unwrap().contains(seen), "{result}");
    }
    assert_encloses(&ask(CLOSED_FORMS, "A", "P=? [ F B ]", &[])["value"], "1", "1e-9");
}

#[test]
fn a_switch_beyond_reach_leaves_the_long_run_open() {
    let model = spec(r#""A": 1, "B": 0"#, &["A -> B @ (t / 1e300 < 1e10 ? 0 : 1) * A"], "");
    let result = ask(&model, "A", "T=? [ F B ]", &[]);
    assert!(result["reason"]["kind"] == "unsettled" && result["value"]["hi"] == "inf", "{result}");
    assert!(!result["value"]["lo"].as_str().unwrap().starts_with('-'), "{result}");
}

#[test]
fn a_box_of_parameters_settles() {
    let verdict = |formula| ask(SIRS, "S", formula, &["--set", "beta=2.9..3.1"])["verdict"].clone();
    assert_eq!([verdict("S>0.108 [ I ]"), verdict("S>0.11 [ I ]")], ["true", "mixed"]);
    let value = ask(SIRS, "S", "P=? [ F I ]", &["--set", "wane=0", "--set", "beta=2.99..3"]);
    assert_encloses(&value["value"], "0.9406087224274970469742", "2e-3");
}

#[test]
fn a_peak_has_its_height_and_its_time() {
    for window in ["0:20", "0:inf"] {
        let states = &flow(SIRS, &["--set", "wane=0", "--over", window])["states"];
        assert_encloses(&states["I"]["largest"]["value"], "0.3038126823951305832627678735", "1e-9");
        assert_encloses(&states["S"]["largest"]["at"], "0", "1e-6");
    }
    let hump = spec(r#""A": 1, "B": 0, "C": 0"#, &["A -> B @ A", "B -> C @ B"], "");
    let states = &flow(&hump, &["--over", "0.5:inf"])["states"];
    assert_encloses(&states["B"]["largest"]["at"], "1", "1e-6");
    assert_encloses(&states["B"]["largest"]["value"], "0.36787944117144232160", "1e-9");
    assert_encloses(&states["C"]["largest"]["value"], "1", "1e-9");
    assert_eq!(states["C"]["largest"]["at"]["hi"], "inf");
}

#[test]
fn no_new_word_is_reserved() {
    let transitions = ["T -> inf @ quantile * T", "inf -> F @ inf", "F -> U @ F"];
    let model = spec(r#""T": 1, "inf": 0, "F": 0, "U": 0"#, &transitions, r#"parameters: {"quantile": 1}"#);
    for (formula, value) in [
        ("T=? [ F inf ]", "1"),
        ("P=? [ T U inf ]", "1"),
        ("P=? [ F U ]", "1"),
        ("P=? [ F U T ]", "1"),
        ("P=? [ F<=quantile (inf | F | U) ]", "0.63212055882855767840"),
        ("quantile(T, P>=0.5 [ T U<=T inf ])", "0.69314718055994530942"),
    ] {
        assert_encloses(&ask(&model, "T", formula, &[])["value"], value, "1e-9");
    }
    let named = fading(r#"parameters: {"inf": 1}"#);
    assert_encloses(&ask(&named, "A", "P=? [ F<=inf B ]", &[])["value"], "0.5", "1e-9");
}

#[test]
fn a_search_that_goes_too_far_for_the_chain_leaves_the_value_open() {
    let moves = [
        "X0 -> X1 @ X0 * 3 * X2",
        "X1 -> X2 @ X1 * 0.5",
        "X2 -> X3 @ X2 * 0.5",
        "X3 -> X0 @ X3 * 2 * X0 / (0.5 + X0)",
        "X0 -> X3 @ X0 * 3 * X3",
    ];
    let slow = spec(r#""X0": 0.7, "X1": 0.05, "X2": 0, "X3": 0.05"#, &moves, r#"rewards: {"r": (states: {"X1": 2})}"#);
    on_spec("check", &slow, &["--from=X0", "--max-bits=53", "-f", "R=? [ C ]"]).exits(3).prints("not proved to settle");
}

#[test]
fn a_misused_form_is_explained() {
    for (formula, flags, message) in [
        ("quantile(T, P<=0.5 [ F<=T I ])", &[][..], "a quantile cannot be taken of this"),
        ("quantile(T, P>=0.5 [ F<=T P>0.1 [ F<=T I ] ])", &[], "only the outermost time bound"),
        ("!quantile(T, P>=0.5 [ F<=T I ])", &[], "can only be outermost"),
        ("quantile(T, P>=0.5 [ F<=T I ])", &["--over", "0:1"], "one rational start time"),
        ("T=? [ F<=2 I ]", &[], "takes no time bound"),
        ("S>2 [ I ]", &[], "between 0 and 1"),
        ("P=? [ F=inf I ]", &[], "must be finite"),
        ("P=? [ F I ]", &["--at", "inf"], "must be finite"),
    ] {
        on_spec("check", SIRS, &[&["--formula", formula], flags].concat()).refuses(message);
    }
}

#[test]
fn a_counter_whose_rate_loses_its_value_later_is_not_called_infinite() {
    let ending = spec(r#""A": 1, "C": 0"#, &["A -> @ A", "-> C @ 1 + sqrt(abs(A - 1e-30) - 1e-31)"], "");
    let run = on_spec("flow", &ending, &["--at", "inf", "--max-bits", "53"]);
    assert!([2, 3].contains(&run.code), "{}{}", run.stdout, run.stderr);
}
