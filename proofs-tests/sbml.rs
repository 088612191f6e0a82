//! SBML, construct by construct.

use crate::support::*;

const TIME: &str = r#"<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>"#;

pub fn math(inner: &str) -> String {
    format!(r#"<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>"#, inner.replace("TIME", TIME))
}

/// A model with `A` at 6 and `B` at 0 in a compartment of size 2, and the parameter `k` at 1.
pub fn model(level: u8, parameters: &str, more: &str) -> String {
    format!(
        r#"<sbml xmlns="http://www.sbml.org/sbml/level{level}" level="{level}" version="1"><model id="m">
        <listOfCompartments><compartment id="c" size="2"/></listOfCompartments>
        <listOfSpecies><species id="A" compartment="c" initialConcentration="3"/><species id="B" compartment="c" initialAmount="0"/>
        <species id="X" compartment="c" initialAmount="5" hasOnlySubstanceUnits="true" boundaryCondition="true"/></listOfSpecies>
        <listOfParameters><parameter id="k" value="1"/>{parameters}</listOfParameters>{more}</model></sbml>"#
    )
}

pub fn reaction(reactants: &[&str], products: &[&str], rate: &str, locals: &str) -> String {
    let side = |ids: &[&str]| {
        ids.iter().map(|id| format!(r#"<speciesReference species="{id}" stoichiometry="1"/>"#)).collect::<String>()
    };
    let (reactants, products, rate) = (side(reactants), side(products), math(rate));
    format!(
        r#"<listOfReactions><reaction id="r"><listOfReactants>{reactants}</listOfReactants><listOfProducts>{products}</listOfProducts>
        <kineticLaw>{rate}{locals}</kineticLaw></reaction></listOfReactions>"#
    )
}

fn event(trigger: &str, value: &str) -> String {
    let (trigger, value) = (math(trigger), math(value));
    format!(
        r#"<event><trigger>{trigger}</trigger><listOfEventAssignments><eventAssignment variable="k">{value}</eventAssignment></listOfEventAssignments></event>"#
    )
}

#[track_caller]
pub fn flows_to(sbml: &str, at: &str, name: &str, truth: &str) {
    let imported = on_spec("import", sbml, &[]).exits(0).stdout;
    for text in [sbml, &imported] {
        assert_encloses(&on_spec("flow", text, &["--at", at, "--json"]).exits(0).json()["states"][name], truth, "1e-9");
    }
}

#[test]
fn a_species_is_an_amount_and_its_symbol_a_concentration() {
    // `A' = -(A / 2)^2`, with a boundary species that the reaction leaves alone.
    let sbml = model(2, "", &reaction(&["A", "X"], &["B"], "<apply><power/><ci>A</ci><cn>2</cn></apply>", ""));
    flows_to(&sbml, "2", "A", "1.5");
    flows_to(&sbml, "2", "X", "5");
    assert_encloses(&ask(&sbml, "A", "P=? [ F<=2 B ]", &[])["value"], "0.75", "1e-9");
}

#[test]
fn local_parameters_functions_and_exact_numbers() {
    let body =
        r#"<lambda><bvar><ci>k</ci></bvar><bvar><ci>y</ci></bvar><apply><minus/><ci>k</ci><ci>y</ci></apply></lambda>"#;
    let function = format!(
        r#"<listOfFunctionDefinitions><functionDefinition id="f">{}</functionDefinition></listOfFunctionDefinitions>"#,
        math(body)
    );
    let rate = r#"<apply><ci>f</ci><ci>k</ci><apply><plus/><cn type="rational">1<sep/>3</cn><cn type="e-notation">1<sep/>-1</cn></apply></apply>"#;
    let locals = r#"<listOfLocalParameters><localParameter id="k" value="7"/></listOfLocalParameters>"#;
    flows_to(&model(3, "", &(function + &reaction(&[], &["B"], rate, locals))), "3", "B", "19.7");
}

#[test]
fn initial_assignments_and_rules_with_ids_that_shadow_builtins() {
    let parameters = r#"<parameter id="t" value="1e8"/><parameter id="pi"/><parameter id="total"/>"#;
    let assignments = [("pi", "<apply><plus/><ci>A</ci><ci>total</ci></apply>"), ("B", "<cn>1e-8</cn>")];
    let assignments = assignments
        .map(|(id, value)| format!(r#"<initialAssignment symbol="{id}">{}</initialAssignment>"#, math(value)))
        .concat();
    let total = math("<apply><plus/><ci>t</ci>TIME</apply>");
    let growth = math(
        "<piecewise><piece><ci>pi</ci><apply><lt/>TIME<cn>1</cn></apply></piece><otherwise><apply><cos/><pi/></apply></otherwise></piecewise>",
    );
    let rules = format!(
        r#"<assignmentRule variable="total">{total}</assignmentRule><rateRule variable="B">{growth}</rateRule>"#
    );
    let sbml = model(
        2,
        parameters,
        &format!(
            "<listOfInitialAssignments>{assignments}</listOfInitialAssignments><listOfRules>{rules}</listOfRules>"
        ),
    );
    flows_to(&sbml, "3", "B", "200000002.00000002");
    flows_to(&sbml, "3", "total", "100000003");
    on_spec("check", &sbml, &["--from", "B", "-f", "P=? [ F<=1 A ]"]).refuses("`rate rule for B`");
}

#[test]
fn events_set_parameters_in_order_of_time() {
    let events = [
        event("<apply><lt/><ci>late</ci>TIME</apply>", "<apply><times/><ci>k</ci>TIME</apply>"),
        event("<apply><geq/>TIME<cn>1</cn></apply>", "<cn>5</cn>"),
        event("<apply><geq/>TIME<cn>0</cn></apply>", "<cn>99</cn>"),
    ];
    let sbml = model(
        2,
        r#"<parameter id="late" value="2"/>"#,
        &format!("{}<listOfEvents>{}</listOfEvents>", reaction(&[], &["B"], "<ci>k</ci>", ""), events.concat()),
    );
    flows_to(&sbml, "3", "B", "16");
    flows_to(&sbml, "2", "k", "5");
    on_spec("flow", &sbml, &["--at", "3", "--set", "late=0.5"]).refuses("events_keep_their_order");
}

#[test]
fn an_event_may_depend_on_a_constant_and_set_a_species_that_no_reaction_changes() {
    let trigger = "<apply><and/><apply><eq/><ci>on</ci><cn>1</cn></apply><apply><geq/>TIME<cn>1</cn></apply></apply>";
    let dose = event(trigger, "<apply><plus/><ci>A</ci><cn>4</cn></apply>").replace("\"k\"", "\"A\"");
    let with = |reactants| {
        let parts = format!("{}<listOfEvents>{dose}</listOfEvents>", reaction(reactants, &["B"], "<ci>A</ci>", ""));
        model(2, r#"<parameter id="on" value="1"/>"#, &parts)
    };
    flows_to(&with(&[]), "3", "B", "17");
    flows_to(&with(&[]), "3", "A", "14");
    flows_to(&with(&[]).replace(r#""on" value="1""#, r#""on" value="0""#), "3", "B", "9");
    // `A` decays at the rate 1/2, and gains 8 at time 1.
    flows_to(&with(&["A"]), "3", "A", "4.28181649026211755");
}

#[test]
fn a_move_is_never_guessed() {
    let question = |from| ["--from", from, "-f", "P=? [ F<=9 B ]"];
    let split = model(2, "", &reaction(&["A"], &["B", "B"], "<ci>A</ci>", ""));
    on_spec("flow", &split, &["--at", "1"]).exits(0);
    on_spec("check", &split, &question("A")).exits(0).prints("following A,B");
    let parts =
        model(2, "", &reaction(&["A"], &["B", "X"], "<ci>A</ci>", "")).replace(r#" boundaryCondition="true""#, "");
    on_spec("check", &parts, &question("A")).refuses("the move is ambiguous: `r`").refuses("replace its `changes`");
    let reverses =
        model(2, "", &reaction(&["A"], &["B"], "<apply><times/><ci>A</ci><apply><cos/>TIME</apply></apply>", ""));
    for sbml in [reverses.replace("id=\"r\"", "id=\"r\" reversible=\"false\""), reverses] {
        on_spec("flow", &sbml, &["--at", "3"]).exits(0);
        for from in ["A", "B"] {
            on_spec("check", &sbml, &question(from)).refuses("`r` runs backwards from about time 1.570796");
        }
    }
}

#[test]
fn what_is_unsupported_is_refused_by_name() {
    let rate = |rate| reaction(&["A"], &[], rate, "");
    let cases = [
        (
            format!("<listOfRules><algebraicRule>{}</algebraicRule></listOfRules>", math("<ci>k</ci>")),
            "`algebraicRule`",
        ),
        (
            format!("<listOfConstraints><constraint>{}</constraint></listOfConstraints>", math("<true/>")),
            "`constraint`",
        ),
        (rate("<apply><arctan/>TIME</apply>"), "`arctan`"),
        (rate("<apply><factorial/>TIME</apply>"), "`factorial`"),
        (
            rate(
                r#"<apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/delay"/><ci>A</ci><cn>1</cn></apply>"#,
            ),
            "`delay`",
        ),
        (rate("<ci>A</ci>").replace("id=\"r\"", "id=\"r\" fast=\"true\""), "`fast`"),
        (rate("<ci>kk</ci>"), "did you mean `k`?"),
    ];
    cases.iter().for_each(|(part, name)| drop(on_spec("flow", &model(2, "", part), &["--at", "1"]).refuses(name)));
    on_spec("import", &model(1, "", ""), &[]).refuses("levels 2 and 3");
    on_spec(
        "import",
        &model(3, "", "").replace("<sbml ", "<sbml xmlns:comp=\"urn:comp\" comp:required=\"true\" "),
        &[],
    )
    .refuses("`comp`");
    on_spec("import", &model(2, "", "")[..200], &[]).refuses("not well-formed XML");
}

#[test]
fn the_sample_epidemic_is_certified() {
    fluidcert(&["check", "specs/seir.xml", "--from", "S", "-f", "P<0.25 [ F<=120 I ]"])
        .exits(0)
        .prints("true  [0.236896388");
}

#[test]
fn a_compartment_of_no_dimensions_counts_in_level_3_only() {
    let decay = reaction(&["B"], &[], "<ci>B</ci>", "");
    let with = |level, compartment: &str| {
        let sbml = model(level, "", &decay).replace(r#"initialAmount="0""#, r#"initialAmount="1""#);
        sbml.replace(r#"initialConcentration="3""#, r#"initialAmount="6""#).replace(r#"size="2""#, compartment)
    };
    for dimensions in ["0", "0.0"] {
        flows_to(&with(3, &format!(r#"size="2" spatialDimensions="{dimensions}""#)), "2", "B", "0.36787944117144232");
    }
    flows_to(&with(3, r#"spatialDimensions="0""#), "1", "B", "0.36787944117144232");
    flows_to(&with(2, r#"spatialDimensions="0""#), "1", "B", "0.36787944117144232");
}

#[test]
fn nothing_that_could_change_the_model_is_passed_over() {
    let sbml = model(3, "", &reaction(&["A"], &["B"], "<apply><times/><ci>k</ci><ci>A</ci></apply>", ""));
    let cases = [
        ("<reaction ", r#"<reaction xmlns="" "#, "not in the namespace"),
        ("<listOfReactions>", r#"<listOfReactions xmlns="urn:other">"#, "not in the namespace"),
        ("<listOfProducts>", r#"<listOfProducts xmlns="http://www.sbml.org/sbml/level2">"#, "not in the namespace"),
        ("<ci>k</ci>", r#"<ci xmlns="">k</ci>"#, "not in the namespace"),
        ("listOfProducts", "listOfProduct", "`listOfProduct`"),
        ("</kineticLaw>", "</kineticLaw><kineticLaw/>", "`kineticLaw` is repeated"),
        ("</math>", "<cn>2</cn></math>", "more than one expression"),
        ("<sbml ", r#"<!DOCTYPE sbml [<!ATTLIST reaction fast CDATA "true">]><sbml "#, "default attributes"),
    ];
    for (old, new, error) in cases {
        on_spec("flow", &sbml.replace(old, new), &["--at", "1"]).refuses(error);
    }
    let optional = sbml
        .replace("<sbml ", r#"<sbml xmlns:p="urn:p" p:required="false" "#)
        .replace("</model>", "<p:listOfReactions/></model>");
    flows_to(&optional, "2", "A", "2.2072766470286539");
}

#[test]
fn a_setting_that_changes_whether_an_event_fires_is_refused() {
    let with = |relation: &str, time: &str| {
        let event = event(&format!("<apply><{relation}/>TIME<ci>t0</ci></apply>"), "<cn>3</cn>");
        let parts = format!("{}<listOfEvents>{event}</listOfEvents>", reaction(&[], &["B"], "<ci>k</ci>", ""));
        model(3, &format!(r#"<parameter id="t0" value="{time}"/>"#), &parts)
    };
    let flow =
        |sbml: String, set: &str| on_spec("flow", &sbml, &["--at", "2", "--json", "--timeout", "5", "--set", set]);
    assert_encloses(&flow(with("gt", "1"), "t0=0").json()["states"]["B"], "6", "1e-9");
    assert_encloses(&flow(with("geq", "-1"), "t0=0").json()["states"]["B"], "2", "1e-9");
    for (relation, time, set) in [("gt", "-1", "t0=0"), ("geq", "1", "t0=0"), ("gt", "0", "t0=-1")] {
        flow(with(relation, time), set).refuses("events_keep_their_order");
    }
    // The event fires on a part of this range, and raises `B` to 6.
    let run = flow(with("gt", "-1"), "t0=-1..1");
    assert!(run.code == 2 || run.json()["states"]["B"].is_null(), "{run:?}");
}

#[test]
fn a_stoichiometry_that_is_set_is_followed_or_refused() {
    let with = |products: &[&str]| {
        model(3, "", &reaction(&["A"], products, "<apply><times/><ci>n</ci><ci>A</ci></apply>", ""))
            .replacen(r#"species="B""#, r#"id="n" species="B""#, 1)
            .replace(r#"id="r""#, r#"id="r" reversible="false""#)
    };
    let flags = ["--at", "40", "--json", "--set", "n=3"];
    assert_encloses(&on_spec("flow", &with(&["B", "B"]), &flags).json()["states"]["B"], "23.9999999999999", "1e-9");
    on_spec("flow", &with(&["B"]), &flags).refuses("stoichiometry_is_fixed");
    assert_encloses(&ask(&with(&["B"]), "A", "P=? [ F<=2 B ]", &[])["value"], "0.63212055882855768", "1e-9");
}

#[test]
fn a_function_that_reads_a_species_is_no_constant() {
    let function = format!(
        r#"<listOfFunctionDefinitions><functionDefinition id="f">{}</functionDefinition></listOfFunctionDefinitions>"#,
        math("<lambda><bvar><ci>x</ci></bvar><apply><times/><ci>x</ci><ci>B</ci></apply></lambda>")
    );
    let rule =
        format!(r#"<assignmentRule variable="y">{}</assignmentRule>"#, math("<apply><ci>f</ci><cn>4</cn></apply>"));
    let parts = format!("{function}<listOfRules>{rule}</listOfRules>{}", reaction(&[], &["B"], "<ci>k</ci>", ""));
    flows_to(&model(2, r#"<parameter id="y"/>"#, &parts), "3", "y", "6");
}

#[test]
fn a_net_rate_is_split_whatever_the_file_calls_it() {
    let net = "<apply><minus/><apply><times/><cn>2</cn><ci>x</ci></apply><ci>y</ci></apply>";
    let function = format!(
        r#"<listOfFunctionDefinitions><functionDefinition id="f">{}</functionDefinition></listOfFunctionDefinitions>"#,
        math(&format!("<lambda><bvar><ci>x</ci></bvar><bvar><ci>y</ci></bvar>{net}</lambda>"))
    );
    let call = "<apply><ci>f</ci><ci>A</ci><ci>B</ci></apply>";
    let rule = format!(r#"<listOfRules><assignmentRule variable="v">{}</assignmentRule></listOfRules>"#, math(call));
    for (law, flag) in [(call, "true"), (call, "false"), ("<ci>v</ci>", "false")] {
        let reaction = reaction(&["A"], &["B"], &format!("<apply><times/><ci>c</ci>{law}</apply>"), "");
        let parts =
            format!("{function}{rule}{}", reaction.replace(r#"id="r""#, &format!(r#"id="r" reversible="{flag}""#)));
        let sbml = model(3, r#"<parameter id="v"/>"#, &parts);
        assert_encloses(&ask(&sbml, "A", "P=? [ F<=1 B ]", &[])["value"], "0.86466471676338731", "1e-9");
        assert_encloses(&ask(&sbml, "B", "P=? [ F<=1 A ]", &[])["value"], "0.63212055882855768", "1e-9");
    }
}
