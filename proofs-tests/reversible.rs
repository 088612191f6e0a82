//! A reversible reaction means its two directions.

use serde_json::Value;

use crate::support::*;

const FIELDS: &str = r#"states: {"A": 0.7, "B": 0.2, "E": 0.5}, parameters: {"minus": -1},
    definitions: {"gap": "2 * A - B", "back": "B / (1 + B)", "free": "2 - B", "two": "2"},
    rewards: {"moves": (transitions: {"r": 1})}"#;

fn net(effect: &str, law: &str) -> String {
    format!(r#"({FIELDS}, transitions: [(name: "r", {effect}, rate: "{law}", reversible: true)])"#)
}

fn apart([forward, backward]: [&str; 2], [f, b]: [&str; 2]) -> String {
    format!(r#"({FIELDS}, transitions: [(name: "r", {forward}, rate: "{f}"), (name: "r", {backward}, rate: "{b}")])"#)
}

const ISOMER: [&str; 2] = [r#"rules: ["A -> B"]"#, r#"rules: ["B -> A"]"#];

/// The enclosures of some queries from `A` and from `B`, and of the populations.
fn enclosures(spec: &str) -> Vec<Value> {
    let formulas = ["-f", "P=? [ X<=1 true ]", "-f", "P=? [ F=2 A ]", "-f", "R=? [ C<=2 ]"];
    let results = on_spec("check", spec, &[&formulas[..], &["--json", "--from", "A", "--from", "B"]].concat());
    let flow = on_spec("flow", spec, &["--json", "--at", "2"]).exits(0).json();
    let values = results.exits(0).json()["results"].as_array().unwrap().clone();
    values.iter().map(|it| it["value"].clone()).chain(flow["states"].as_object().unwrap().values().cloned()).collect()
}

#[test]
fn a_reaction_and_its_two_directions_give_results_that_meet() {
    let catalysed = [r#"rules: ["A -> B", "E -> E"]"#, r#"rules: ["B -> A", "E -> E"]"#];
    let cases = [
        (ISOMER, "2 * A - B", ["2 * A", "B"]),
        (ISOMER, "-B + A * 2", ["2 * A", "B"]),
        (ISOMER, "-(B - 2 * A)", ["2 * A", "B"]),
        (ISOMER, "2 * A + minus * B", ["2 * A", "B"]),
        (ISOMER, "2 * A + (0.5 - 1.5) * B", ["2 * A", "B"]),
        (ISOMER, "A + (t < 1 ? -1 : -2) * B", ["A", "(t < 1 ? 1 : 2) * B"]),
        (ISOMER, "A - B^two", ["A", "B^2"]),
        (ISOMER, "(1 - 0.5) * gap * (3 - E)", ["2.5 * A", "1.25 * B"]),
        (ISOMER, "A^2 - back", ["A^2", "back"]),
        (ISOMER, "(3 * A - B) / (1 + A + 2 * B)", ["3 * A / (1 + A + 2 * B)", "B / (1 + A + 2 * B)"]),
        (ISOMER, "3 * A * (1 - B / A / 4)", ["3 * A", "0.75 * B"]),
        (ISOMER, "free * A - B", ["(2 - B) * A", "B"]),
        (ISOMER, "2 * A - A * B - B", ["(2 - B) * A", "B"]),
        (ISOMER, "A - (2 - A) * B", ["A", "(2 - A) * B"]),
        (ISOMER, "gap * (2 - B)", ["2 * A * free", "B * free"]),
        (ISOMER, "t < 1 ? gap : 0", ["t < 1 ? 2 * A : 0", "t < 1 ? B : 0"]),
        (ISOMER, "gap + E * (A - B)", ["2.5 * A", "1.5 * B"]),
        (ISOMER, "(1 - exp(-A)) - B", ["1 - exp(-A)", "B"]),
        (catalysed, "E * (A - 3 * B)", ["E * A", "3 * E * B"]),
        ([r#"rules: ["A -> B", "B -> B"]"#, r#"rules: ["B -> A", "B -> B"]"#], "B * (A - B)", ["A * B", "B^2"]),
        ([r#"rules: ["A ->"]"#, r#"rules: ["-> A"]"#], "2 * (A - E)", ["2 * A", "2 * E"]),
        ([r#"rules: ["-> A"]"#, r#"rules: ["A ->"]"#], "3 * (E - A)", ["3 * E", "3 * A"]),
    ];
    for (effects, law, rates) in cases {
        for (own, other) in enclosures(&net(effects[0], law)).iter().zip(enclosures(&apart(effects, rates))) {
            let ((lo, hi), (other_lo, other_hi)) = (bounds(own), bounds(&other));
            assert!(lo <= other_hi && other_lo <= hi, "{law}: {own} and {other}");
        }
    }
}

#[test]
fn a_net_rate_with_no_evident_directions_moves_no_tagged_agent() {
    for law in ["A * ln(4 * A / B)", "tanh(gap)", "max(0, gap)", "A * (1 - B)", "3 * A - (0.9 - A)", "A - B + 0.1"] {
        let spec = net(ISOMER[0], law);
        on_spec("flow", &spec, &["--at", "0.01"]).exits(0);
        on_spec("check", &spec, &["--from", "E", "-f", "P=? [ F<=0.01 B ]"]).exits(0);
        for from in ["A", "B"] {
            on_spec("check", &spec, &["--from", from, "-f", "P=? [ X<=0.01 true ]"]).refuses("`r` is reversible");
        }
    }
}

#[test]
fn a_law_that_cannot_be_negative_has_one_direction() {
    for law in ["A * B / (A + B + E)", "A * (1 - E)", "A * exp(-B)"] {
        let (marked, plain) = (net(ISOMER[0], law), net(ISOMER[0], law).replace("true", "false"));
        assert_eq!(enclosures(&marked), enclosures(&plain));
    }
}

#[test]
fn a_complex_that_falls_apart_does_not_die() {
    let binding = net(r#"rules: ["-> B"], changes: {"A": -1, "E": -1}"#, "A * E - B");
    on_spec("check", &binding, &["--from", "B", "-f", "P=? [ F<=1 dead ]"]).refuses("the move is ambiguous");
    assert_encloses(&ask(&binding, "A", "P=? [ F<=1 dead ]", &[])["value"], "0", "1e-9");
}

#[test]
fn simulation_and_export_use_both_directions() {
    let (net, apart) = (net(ISOMER[0], "2 * A - B"), apart(ISOMER, ["2 * A", "B"]));
    for (command, flags) in
        [("simulate", &["-f", "R=? [ C<=2 ]", "--runs", "500"][..]), ("export", &["--both-directions"])]
    {
        let run = |spec| on_spec(command, spec, &[&["--size", "10", "--from", "B"], flags].concat()).exits(0).stdout;
        assert_eq!(run(&net), run(&apart));
    }
    on_spec("export", &net, &["--size", "10", "--from", "B"]).refuses("`--both-directions`");
}

#[test]
fn a_backward_term_of_doubtful_sign_or_form_is_not_read_as_one_way() {
    let from_b = ["--from", "B", "-f", "P<0.1 [ F<=1 A ]"];
    on_spec("check", &net(ISOMER[0], "A + minus * B"), &[&from_b[..], &["--set", "minus=-1..0"]].concat()).exits(1);
    on_spec("check", &net(ISOMER[0], "A + sin(t) * B"), &from_b).refuses("`r` is reversible");
    for law in ["A - ln(1 + B)", "A - (1 - 1 / (1 + B))"] {
        let unmarked = net(ISOMER[0], law).replace("true)]", "false)], split_net_rates: true");
        on_spec("check", &unmarked, &from_b).refuses("`r` is reversible");
    }
}

#[test]
fn a_crowded_birth_that_is_not_marked_kills_nobody() {
    for rules in [r#"rules: ["A -> A", "-> A"]"#, r#"rules: ["-> A"]"#] {
        let unmarked = net(rules, "A * (1 - A)").replace("true)]", "false)], split_net_rates: true");
        on_spec("check", &unmarked, &["--from", "A", "-f", "P>=1 [ G<=5 A ]"]).exits(0);
    }
}
