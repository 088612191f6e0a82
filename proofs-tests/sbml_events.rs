//! SBML's events, switches and changing compartments, against closed forms.

use crate::sbml::{flows_to, math, model, reaction};
use crate::support::*;

fn apply(operator: &str, operands: &[&str]) -> String {
    let operand = |text: &&str| match text.chars().next() {
        Some('<') => text.to_string(),
        _ if *text == "TIME" => text.to_string(),
        Some(first) if first.is_alphabetic() => format!("<ci>{text}</ci>"),
        _ => format!("<cn>{text}</cn>"),
    };
    format!("<apply><{operator}/>{}</apply>", operands.iter().map(operand).collect::<String>())
}

fn number(text: &str) -> String {
    format!("<cn>{text}</cn>")
}

/// An event with some `more` children.
fn event(trigger: &str, more: &str, sets: &[(&str, &str)]) -> String {
    let set =
        |(id, value): &(&str, &str)| format!(r#"<eventAssignment variable="{id}">{}</eventAssignment>"#, math(value));
    let (trigger, sets) = (math(trigger), String::from_iter(sets.iter().map(set)));
    let event = format!("<trigger>{trigger}</trigger>{more}<listOfEventAssignments>{sets}</listOfEventAssignments>");
    format!("<listOfEvents><event>{event}</event></listOfEvents>")
}

fn child(name: &str, value: &str) -> String {
    format!("<{name}>{}</{name}>", math(&number(value)))
}

fn rule(kind: &str, id: &str, value: &str) -> String {
    format!(r#"<listOfRules><{kind}Rule variable="{id}">{}</{kind}Rule></listOfRules>"#, math(value))
}

/// The amount of `B` grows at the rate `k`, and its concentration is half of that.
fn filling(more: &str) -> String {
    model(3, "", &(reaction(&[], &["B"], "<ci>k</ci>", "") + more))
}

#[test]
fn an_event_reads_and_sets_concentrations() {
    let full = apply("gt", &["B", "1"]);
    flows_to(&filling(&event(&full, "", &[("B", &number("0.25"))])), "4", "B", "1");
    let faster = filling(&event(&full, "", &[("k", &apply("times", &["k", "3"]))]));
    flows_to(&faster, "3", "B", "5");
    assert_encloses(
        &on_spec("flow", &faster, &["--at", "2", "--set", "k=2", "--json"]).json()["states"]["B"],
        "8",
        "1e-9",
    );
}

#[test]
fn a_delayed_event_reads_its_values_and_is_called_off_as_the_file_says() {
    let window = apply("and", &[&apply("gt", &["B", "0.5"]), &apply("lt", &["B", "1"])]);
    let sbml = filling(&event(&window, &child("delay", "2"), &[("X", "<ci>B</ci>")]));
    flows_to(&sbml, "2.5", "X", "5");
    flows_to(&sbml, "4", "X", "0.5");
    flows_to(&sbml.replace("<event>", r#"<event useValuesFromTriggerTime="false">"#), "4", "X", "1.5");
    flows_to(&sbml.replace("<trigger>", r#"<trigger persistent="false">"#), "4", "X", "5");
}

#[test]
fn priorities_order_events_and_a_trigger_may_fire_at_the_start() {
    let holds = apply("gt", &["A", "1"]);
    let with = |first, second| {
        let events = event(&holds, &child("priority", first), &[("X", &apply("times", &["X", "2"]))])
            + &event(&holds, &child("priority", second), &[("X", &apply("plus", &["X", "1"]))]);
        filling(&events).replace("<event>", r#"<event useValuesFromTriggerTime="false">"#)
    };
    let at_start = |sbml: String| sbml.replace("<trigger>", r#"<trigger initialValue="false">"#);
    flows_to(&with("2", "1"), "1", "X", "5");
    flows_to(&at_start(with("2", "1")), "1", "X", "11");
    flows_to(&at_start(with("1", "2")), "1", "X", "12");
    let random = on_spec("flow", &at_start(with("1", "1")), &["--at", "1", "--json"]).prints("coincide");
    assert!(random.json()["states"]["X"].is_null(), "{random:?}");
}

#[test]
fn a_value_at_the_start_is_not_changed_by_later_events() {
    let start = format!(r#"<initialAssignment symbol="X">{}</initialAssignment>"#, math("<ci>twice</ci>"));
    let more = format!("<listOfInitialAssignments>{start}</listOfInitialAssignments>")
        + &rule("assignment", "twice", &apply("times", &["k", "2"]))
        + &event(&apply("gt", &["B", "0.5"]), "", &[("k", &number("4"))]);
    let sbml = filling(&more).replace("</listOfParameters>", r#"<parameter id="twice"/></listOfParameters>"#);
    flows_to(&sbml, "2", "X", "2");
    flows_to(&sbml, "2", "twice", "8");
}

#[test]
fn rounding_and_remainders_follow_mathml() {
    let late = apply("minus", &["TIME", "2.5"]);
    let cases = [
        (apply("floor", &["TIME"]), "3"),
        (apply("ceiling", &["TIME"]), "6"),
        (apply("rem", &["TIME", "2"]), "2.5"),
        (apply("rem", &[&late, "2"]), "-2"),
        (apply("quotient", &[&late, "2"]), "-0.5"),
        (apply("factorial", &["4"]), "72"),
        (apply("arcsinh", &["-0.75"]), "-2.07944154167983593"),
        (apply("arctanh", &["0.6"]), "2.07944154167983593"),
        (apply("arcsech", &["0.8"]), "2.07944154167983593"),
        (apply("xor", &["<true/>", "<true/>", &apply("lt", &["TIME", "1"])]), "1"),
    ];
    for (rate, integral) in cases {
        flows_to(&model(3, "", &reaction(&[], &["B"], &rate, "")), "3", "B", integral);
    }
}

#[test]
fn a_law_may_switch_on_a_species() {
    let law = format!(
        "<piecewise><piece><cn>1</cn>{}</piece><otherwise><cn>3</cn></otherwise></piecewise>",
        apply("lt", &["B", "1"])
    );
    flows_to(&model(3, "", &reaction(&[], &["B"], &law, "")), "3", "B", "5");
}

#[test]
fn hill_terms_and_fractional_powers_start_at_zero() {
    // The concentration of `B` is `t`, and the law fills `A` from 6.
    let with = |law: &str| model(3, "", &(rule("rate", "B", &number("1")) + &reaction(&[], &["A"], law, "")));
    let inverse = |n| {
        let power = apply("power", &[&apply("divide", &["k", "B"]), n]);
        apply("divide", &["1", &apply("plus", &["1", &power])])
    };
    // The integrals of `t^2 / (1 + t^2)`, `sqrt(t) / (1 + sqrt(t))` and `t^1.5`.
    flows_to(&with(&inverse("2")), "1", "A", "6.21460183660255169");
    flows_to(&with(&inverse("0.5")), "1", "A", "6.38629436111989062");
    flows_to(&with(&apply("power", &["B", "1.5"])), "1", "A", "6.4");
    on_spec("flow", &with(&apply("divide", &["k", "B"])), &["--at", "1"]).refuses("divides by zero");
}

#[test]
fn a_quantity_may_be_negative_and_holds_no_agents() {
    let voltage = model(3, r#"<parameter id="V" value="-70"/>"#, &rule("rate", "V", &apply("minus", &["V"])));
    flows_to(&voltage, "1", "V", "-25.7515608820009625");
    let species = model(3, "", &reaction(&["B"], &["A"], "<ci>B</ci>", "")).replace(r#"Amount="0""#, r#"Amount="-1""#);
    flows_to(&species, "2", "B", "-0.36787944117144232");
    on_spec("check", &species, &["--from", "B", "-f", "P=? [ F<=1 A ]"]).refuses("`B` may be negative");
}

#[test]
fn a_species_keeps_its_amount_while_its_compartment_changes() {
    let (by_rate, by_value) =
        (rule("rate", "c", &number("1")), rule("assignment", "c", &apply("plus", &["2", "TIME"])));
    for size in [by_rate, by_value] {
        // `A' = -A / (2 + t)`.
        flows_to(&model(3, "", &(size.clone() + &reaction(&["A"], &[], "<ci>A</ci>", ""))), "2", "A", "3");
        // The concentration is `3 + t`.
        flows_to(&model(3, "", &(size + &rule("rate", "A", &number("1")))), "2", "A", "20");
    }
    // The new concentration counts in the old size.
    let both = event(&apply("geq", &["TIME", "1"]), "", &[("c", &number("10")), ("A", &number("1"))]);
    flows_to(&model(3, "", &both), "2", "A", "2");
}

#[test]
fn a_size_that_would_be_read_at_the_wrong_time_is_refused() {
    let late = event(&apply("geq", &["TIME", "1"]), &child("delay", "1"), &[("A", "<ci>B</ci>")]);
    let sbml = model(3, "", &(rule("rate", "c", &number("1")) + &late));
    on_spec("import", &sbml, &[]).refuses("sets the concentration `A` while its compartment changes");
    let steps = rule("assignment", "c", &apply("ceiling", &[&apply("plus", &["TIME", "1"])]));
    on_spec("import", &model(3, "", &(steps + &rule("rate", "A", &number("1")))), &[]).refuses("whose rule can jump");
}

#[test]
fn conversion_factors_and_changing_stoichiometries_scale_each_species() {
    let factor = r#"<parameter id="f" value="3"/>"#;
    let plain = model(3, factor, &reaction(&["A"], &["B"], "<ci>k</ci>", ""));
    let converted = plain.replace(r#"<species id="B""#, r#"<species conversionFactor="f" id="B""#);
    flows_to(&converted, "2", "B", "6");
    flows_to(&converted, "2", "A", "4");
    on_spec("check", &converted, &["--from", "A", "--follow", "A,B", "-f", "P=? [ F<=1 B ]"]).refuses("`r on A`");
    let growing = plain.replace(r#"species="B""#, r#"id="n" species="B""#);
    flows_to(&growing.replace("</model>", &(rule("rate", "n", &number("1")) + "</model>")), "2", "B", "4");
}
