//! Births and deaths whose rates subtract: a pool that runs low, or an exchange with a bath.
//!
//! Each value is `1 - exp(-k)`, for an agent that dies at a constant rate `k` under the reading in hand.

use serde_json::Value;

use crate::sbml::math;
use crate::support::*;

const DIES: &str = "P=? [ F<=1 dead ]";
const AT_1: &str = "0.63212055882855768";
const AT_2: &str = "0.86466471676338731";
const AT_3: &str = "0.95021293163213606";

/// MathML for a formula in prefix form, such as `(* 2 (- 1 X))`.
pub fn prefix(formula: &str) -> String {
    let operators = [("+", "plus"), ("-", "minus"), ("*", "times"), ("/", "divide"), ("^", "power"), (">", "gt")];
    let word = |word: &str| match word {
        "(" => "<apply>".to_owned(),
        ")" => "</apply>".to_owned(),
        "TIME" => word.to_owned(),
        _ if let Some((_, name)) = operators.iter().find(|it| it.0 == word) => format!("<{name}/>"),
        _ if word.parse::<f64>().is_ok() => format!("<cn>{word}</cn>"),
        _ => format!("<ci>{word}</ci>"),
    };
    formula.replace('(', " ( ").replace(')', " ) ").split_whitespace().map(word).collect()
}

/// A level 2 model with `X` and `Y`, the boundary species `Out` at 1 and `Free = 1 - X`, the parameters `gap = 1 - X`,
/// `one` and `two`, the function `left(x) = 1 - x`, and one `reaction` with this `reversible` attribute, or none if it is
/// empty.
fn model(reaction: &str, law: &str, reversible: &str) -> String {
    let side = |ids: &str| {
        String::from_iter(ids.split_whitespace().map(|id| format!(r#"<speciesReference species="{id}"/>"#)))
    };
    let (reactants, products) = reaction.split_once("->").map(|(a, b)| (side(a), side(b))).unwrap();
    let mark = if reversible.is_empty() { String::new() } else { format!(r#"reversible="{reversible}""#) };
    let (law, rule) = (math(&prefix(law)), math(&prefix("(- 1 X)")));
    let left = math(&format!("<lambda><bvar><ci>x</ci></bvar>{}</lambda>", prefix("(- 1 x)")));
    format!(
        r#"<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model id="m">
        <listOfFunctionDefinitions><functionDefinition id="left">{left}</functionDefinition></listOfFunctionDefinitions>
        <listOfCompartments><compartment id="c" size="1"/></listOfCompartments><listOfSpecies>
        <species id="X" compartment="c" initialAmount="0.5"/><species id="Y" compartment="c" initialAmount="0.5"/>
        <species id="Out" compartment="c" initialAmount="1" boundaryCondition="true"/>
        <species id="Free" compartment="c" boundaryCondition="true"/></listOfSpecies>
        <listOfParameters><parameter id="gap" constant="false"/>
        <parameter id="one" value="1"/><parameter id="two" value="2"/></listOfParameters><listOfRules>
        <assignmentRule variable="Free">{rule}</assignmentRule><assignmentRule variable="gap">{rule}</assignmentRule>
        </listOfRules><listOfReactions><reaction id="r" {mark}><listOfReactants>{reactants}</listOfReactants>
        <listOfProducts>{products}</listOfProducts><kineticLaw>{law}</kineticLaw></reaction></listOfReactions></model></sbml>"#
    )
}

fn from_x(spec: &str) -> Run {
    on_spec("check", spec, &["--json", "--from", "X", "-f", DIES])
}

/// The imported spec, with `field` added to its transition.
fn choosing(sbml: &str, field: &str) -> String {
    on_spec("import", sbml, &[]).exits(0).stdout.replace(r#"name: "r""#, &format!(r#"name: "r", {field}"#))
}

fn warnings(result: &Value) -> String {
    result.get("warnings").and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str).collect()
}

#[test]
fn what_may_be_a_pool_is_refused_wherever_the_subtraction_hides() {
    let pools = [
        ("-> X", "(* 2 (- 1 X))"),
        ("-> X", "(- 2 (* 2 X))"),
        ("-> X", "(* 2 gap)"),
        ("-> X", "(* 2 (left X))"),
        ("-> X", "(* 2 (- Out X))"),
        ("X ->", "(* 2 (- X 0.25))"),
        ("-> X", "(* two (- one X))"),
        ("-> X", "(* c (- (* two one) (* two X)))"),
        ("-> X", "(/ (* 2 (- 1 X)) (- 1.5 X))"),
        ("-> X", "(- (* 2 (- 1 X)) X)"),
        ("-> X", "(- (* 2 gap) X)"),
        ("X ->", "(- X (* 2 (- 1 X)))"),
        ("Out -> X", "(* 2 Out (- 1 X))"),
        ("Out -> X", "(/ (- Out X) (- (+ 1 Out) X))"),
    ];
    for (reaction, law) in pools {
        for mark in ["false", "", "true"] {
            from_x(&model(reaction, law, mark)).refuses("the rate of `r` is ambiguous").refuses("`backward: 0`");
        }
    }
}

#[test]
fn a_mark_splits_mass_action_in_sbml_and_any_difference_in_a_spec() {
    for (reaction, law) in [("-> X", "(- one (* two X))"), ("X ->", "(* c (- (* two X) one))")] {
        let result = from_x(&model(reaction, law, "true")).result();
        assert_encloses(&result["value"], AT_2, "1e-9");
        assert!(warnings(&result).contains("difference of two directions"), "{law}: {result}");
        from_x(&model(reaction, law, "")).refuses("the rate of `r` is ambiguous");
    }
    let spec = r#"(states: {"X": 0.5}, transitions: [(rules: ["-> X"], reversible: true, rate: "2 * (1 - X)")])"#;
    assert_encloses(&from_x(spec).result()["value"], AT_2, "1e-9");
}

#[test]
fn each_reading_that_a_refusal_names_can_be_chosen_and_keeps_the_flow() {
    let sbml = model("-> X", "(- (* 2 (- 1 X)) X)", "true");
    let error = from_x(&sbml).exits(2).stderr;
    let fields: Vec<_> = error.split('`').filter(|part| part.starts_with("backward: ")).collect();
    assert_eq!(fields.len(), 3, "{error}");
    let chosen = fields.into_iter().zip(["0", AT_1, AT_3]).chain([(r#"backward: "X + X""#, AT_2)]);
    for (field, value) in chosen {
        let spec = choosing(&sbml, field);
        let result = from_x(&spec).result();
        assert_encloses(&result["value"], value, "1e-9");
        assert_eq!(warnings(&result), "");
        // `X = 2/3 - exp(-3 t) / 6`.
        for text in [&spec, &sbml] {
            let flow = on_spec("flow", text, &["--at", "1", "--json"]).exits(0).json();
            assert_encloses(&flow["states"]["X"], "0.65836882193868934", "1e-9");
        }
    }
}

#[test]
fn the_rule_of_a_boundary_species_is_never_opened() {
    for mark in ["false", "", "true"] {
        for reaction in ["Free -> X", "-> X"] {
            assert_encloses(&from_x(&model(reaction, "(* 2 Free)", mark)).result()["value"], "0", "1e-9");
        }
    }
    for mark in ["", "true"] {
        for (reaction, law) in [("Free -> X", "(- (* 2 Free) X)"), ("X -> Free", "(- X (* 2 Free))")] {
            assert_encloses(&from_x(&model(reaction, law, mark)).result()["value"], AT_1, "1e-9");
        }
    }
}

#[test]
fn a_reversible_exchange_with_a_boundary_species_is_split() {
    let exchanges = [
        ("Out -> X", "(* 2 (- Out X))"),
        ("X -> Out", "(- (* 2 X) Out)"),
        ("X -> Out", "(* 2 X (- 1 (/ Out (* 4 X))))"),
        // Reversible Michaelis-Menten, at rest.
        ("Out -> X", "(/ (- (* 2.5 Out) (* 5 X)) (+ 1 Out X))"),
    ];
    for (reaction, law) in exchanges {
        for mark in ["", "true"] {
            let result = from_x(&model(reaction, law, mark)).result();
            assert_encloses(&result["value"], AT_2, "1e-9");
            assert_eq!(warnings(&result), "");
        }
    }
}

#[test]
fn logistic_growth_kills_only_where_the_backward_rate_is_stated() {
    // At rest, with `X = 0.5`.
    let logistic = |mark| model("-> X", "(* X (- 1 (* 2 X)))", mark);
    let slowed = from_x(&logistic("false")).result();
    assert_encloses(&slowed["value"], "0", "1e-9");
    assert!(warnings(&slowed).contains("removes no agent"), "{slowed}");
    for sbml in [logistic(""), logistic("true"), model("-> X", "(* two X (- 1 (/ X one)))", "true")] {
        from_x(&sbml).refuses("the rate of `r` is ambiguous");
    }
    let stated = choosing(&logistic("true"), r#"backward: "2 * X * X""#);
    assert_encloses(&from_x(&stated).result()["value"], AT_1, "1e-9");
}

#[test]
fn an_agent_that_meets_a_split_law_without_a_mark_is_told() {
    let isomer = |mark| model("X -> Y", "(- (* 2 X) Y)", mark);
    let question = ["--from", "Y", "-f", "P=? [ F<=1 X ]"];
    let finite = ["--size", "2", "--runs", "10"];
    let commands =
        [("check", question.to_vec()), ("curve", question.to_vec()), ("simulate", [question, finite].concat())];
    for (command, flags) in commands.into_iter().chain([("export", vec!["--from", "Y", "--size", "2"])]) {
        for mark in ["false", "", "true"] {
            let said = on_spec(command, &isomer(mark), &flags).exits(0).stderr;
            assert_eq!(said.contains("`r` is not marked reversible"), mark == "false", "{command} {mark}: {said}");
        }
    }
    assert_encloses(&ask(&isomer("false"), "Y", "P=? [ F<=1 X ]", &[])["value"], AT_1, "1e-9");
    assert!(!warnings(&ask(&isomer("false"), "Out", DIES, &[])).contains("`r`"));
}

#[test]
fn a_finite_population_invents_no_death() {
    let pool = model("-> X", "(* 2 (- 1 X))", "false");
    let simulate = |from| on_spec("simulate", &pool, &["--from", from, "-f", DIES, "--size", "4", "--runs", "10"]);
    let export = |from| on_spec("export", &pool, &["--from", from, "--size", "4", "--cap", "4"]);
    simulate("X").refuses("the rate of `r` is ambiguous");
    export("X").refuses("the rate of `r` is ambiguous");
    for run in [simulate("Y"), export("Y")] {
        assert!(run.exits(0).stderr.contains("fires only forwards"));
    }
    let squeezed = export("Y").stdout.replace(' ', "");
    assert!(squeezed.contains("n_X'=n_X+1") && !squeezed.contains("n_X'=n_X-1"), "{squeezed}");
}

#[test]
fn a_species_that_nothing_changes_gets_a_warning() {
    let sbml = model("Out X -> Y", "(* Out X)", "false");
    assert!(warnings(&ask(&sbml, "Out", "P=? [ F<=1 Y ]", &[])).contains("no transition changes `Out`"));
    assert!(warnings(&ask(&sbml, "X", "P=? [ F<=1 Out ]", &[])).contains("no agent enters it"));
    assert_eq!(warnings(&ask(&sbml, "X", "P=? [ F<=1 Y ]", &[])), "");
    let rule = format!(r#"<listOfRules><rateRule variable="Out">{}</rateRule>"#, math(&prefix("1")));
    let rising = model("X -> Out", "X", "false").replace("<listOfRules>", &rule);
    assert!(warnings(&ask(&rising, "X", "P=? [ F<=1 Out ]", &[])).contains("no agent enters it"));
    on_spec("check", &sbml, &["--from", "Free", "-f", DIES]).refuses("`Free`");
}

#[test]
fn the_fields_that_choose_a_reading_are_checked() {
    let with = |field: &str, more: &str| {
        format!(r#"(states: {{"X": 1}}, transitions: [(rules: ["X ->"], rate: "X", {field})], {more})"#)
    };
    from_x(&with(r#"backward: "k""#, "")).refuses("unknown name `k`");
    from_x(&with(r#"boundary: ["2 * X"]"#, "")).refuses("a state or a definition");
    from_x(&with(r#"reversible: "perhaps""#, "")).refuses("`true` or `false`");
    from_x(&with("backward: 0", r#"ruled_species: ["X"]"#)).refuses("`X` is not a definition");
}

#[test]
fn a_certificate_that_rests_on_an_invented_move_opens_and_is_not_confirmed() {
    let verify = |text: &str| Folder::with("old.json", text).run(&["verify", "old.json"]);
    verify(include_str!("data/invented-death.json")).exits(3).prints("the rate of `r1` is ambiguous");
    verify(include_str!("data/backward-line.json")).exits(1).prints("0.468536394");
}
