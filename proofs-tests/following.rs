//! Following a molecule through reactions that bind and split, against closed forms.

use fluidcert::{Model, Options, Question};
use serde_json::Value;

use crate::support::*;

/// A spec with these `states` and reactions, each written as its changes, `@` and its rate.
fn reactions(states: &str, reactions: &[&str], fields: &str) -> String {
    let reaction = |text: &&str| {
        let (changes, rate) = text.split_once('@').unwrap();
        format!("(changes: {{{changes}}}, rate: {:?}, reversible: {})", rate.trim(), rate.contains(" - "))
    };
    let all = reactions.iter().map(reaction).collect::<Vec<_>>().join(", ");
    format!("(states: {{{states}}}, transitions: [{all}], {fields})")
}

/// `L` and `R` are both `1 / (1 + t)`, so either is bound by the time `t` with the chance `t / (1 + t)`.
fn binding(fields: &str) -> String {
    reactions(r#""L": 1, "R": 1, "C": 0"#, &[r#""L": -1, "R": -1, "C": 1 @ L * R"#], fields)
}

#[track_caller]
fn refuses(spec: &str, from: &str, flags: &[&str], cause: &str) -> Run {
    on_spec("check", spec, &[&["--from", from, "-f", "P=? [ F<=1 dead ]"], flags].concat()).refuses(cause)
}

#[test]
fn the_one_conserved_total_is_followed_and_named() {
    let result = ask(&binding(""), "L", "P=? [ F<=3 C ]", &[]);
    assert_encloses(&result["value"], "0.75", "1e-9");
    assert_eq!((&result["follow"], &result["follow_inferred"]), (&"L,C".into(), &true.into()));
    on_spec("check", &binding(""), &["--from", "L", "--from", "R", "-f", "P=? [ F<=3 C ]"])
        .exits(0)
        .prints("following L,C, the one conserved total")
        .prints("following R,C, the one conserved total");
}

#[test]
fn an_open_choice_lists_flags_that_work() {
    // At this equilibrium a complex falls apart at the rate 2, and each part binds again at the rate 2.
    let both = reactions(r#""L": 1, "R": 1, "C": 1"#, &[r#""L": -1, "R": -1, "C": 1 @ 2 * L * R - 2 * C"#], "");
    refuses(&both, "C", &[], "`--follow L,C` or `--follow R,C`");
    assert_encloses(&ask(&both, "C", "P=? [ F=1 L ]", &["--follow", "L,C"])["value"], "0.49084218055563291", "1e-9");
    assert_encloses(&ask(&both, "C", "P=? [ F<=1 L ]", &["--follow", "R,C"])["value"], "0", "1e-9");
    refuses(&both, "C", &["--follow", "L,R,C"], "makes the followed forms `L` and `R`");
}

#[test]
fn a_molecule_that_is_made_and_destroyed_has_candidates_and_no_total() {
    let steps = [r#""L": -1, "R": -1, "C": 1 @ L * R"#, r#""L": 1 @ 2"#, r#""R": 1 @ 1"#, r#""L": -1 @ L"#];
    let open = reactions(r#""L": 1, "R": 1, "C": 0"#, &steps, "");
    refuses(&open, "L", &[], "with `--follow L,C`;");
    // `L` and `R` rest at 1, so the tagged `L` binds and dies at the rate 1 each.
    assert_encloses(
        &ask(&open, "L", "P=? [ F<=1 dead ]", &["--follow", "L,C"])["value"],
        "0.43233235838169365",
        "1e-9",
    );
    assert_encloses(&ask(&open, "L", "P=? [ F<=1 dead ]", &["--follow", "L"])["value"], "0.86466471676338731", "1e-9");
}

#[test]
fn a_molecule_moves_in_any_numbers() {
    let states = r#""M": 1, "D": 1"#;
    // `M = 1 / (1 + 2 t)`, and each firing takes two.
    for joins in [reactions(states, &[r#""M": -2, "D": 1 @ M^2"#], ""), spec(states, &["M -> D; M -> @ M^2"], "")] {
        assert_encloses(&ask(&joins, "M", "P=? [ F<=1.5 D ]", &["--follow", "M,D"])["value"], "0.75", "1e-9");
    }
    let splits = reactions(states, &[r#""M": 2, "D": -1 @ D"#], "");
    assert_encloses(&ask(&splits, "D", "P=? [ F<=1 M ]", &[])["value"], "0.63212055882855768", "1e-9");
    // At rest, a unit joins at the rate 2 and leaves at the rate 1.
    let both = reactions(states, &[r#""M": -2, "D": 1 @ M^2 - D"#], "");
    assert_encloses(&ask(&both, "M", "P=? [ F=1 D ]", &[])["value"], "0.63347528775475737", "1e-9");
}

#[test]
fn partners_stay_and_rules_between_forms_stand() {
    let states = r#""A": 1, "B": 1, "E": 1"#;
    let degraded = spec(states, &["A ->; E -> E @ A * E", "E -> B @ 0"], "");
    let dies = ask(&degraded, "A", "P=? [ F<=1 dead ]", &["--follow", "A,E"]);
    assert_encloses(&dies["value"], "0.63212055882855768", "1e-9");
    assert_encloses(&ask(&degraded, "E", "P=? [ G<=1 E ]", &["--follow", "A,E"])["value"], "1", "1e-9");
    let settled = spec(states, &["A -> B; -> E @ A"], "");
    let moves = ask(&settled, "A", "P=? [ F<=1 B ]", &["--follow", "A,B,E"]);
    assert_encloses(&moves["value"], "0.63212055882855768", "1e-9");
}

#[test]
fn a_question_that_the_rules_answer_keeps_its_answer() {
    let by_rules = r#"(rules: ["L -> C", "R ->"], rate: "L * R")"#;
    let idle = r#"(changes: {"R": -1, "X": 1}, rate: "0 * R")"#;
    for transitions in [by_rules.to_owned(), format!("{by_rules}, {idle}")] {
        let spec = format!(r#"(states: {{"L": 1, "R": 1, "C": 0, "X": 0}}, transitions: [{transitions}])"#);
        let result = ask(&spec, "R", "P=? [ F<=3 dead ]", &[]);
        assert_encloses(&result["value"], "0.75", "1e-9");
        assert!(result.get("follow").is_none(), "{result}");
    }
}

#[test]
fn what_no_list_of_forms_settles_is_refused() {
    let states = r#""A": 1, "B": 0, "X": 1"#;
    let follow = ["--follow", "A,B"];
    let rate_rules =
        r#"(changes: {"A": 1}, reversible: true, rate: "-A"), (changes: {"B": 1}, reversible: true, rate: "A")"#;
    refuses(&format!("(states: {{{states}}}, transitions: [{rate_rules}])"), "A", &follow, "`#1`");
    refuses(&reactions(states, &[r#""A": -0.5, "B": 1 @ A"#], ""), "A", &follow, "takes 0.5 of `A`");
    let unclear = reactions(states, &[r#""A": -1, "B": 2 @ ln(A + 1) - ln(B + 1) - 0.1"#], "");
    refuses(&unclear, "A", &follow, "its net rate does not say");
    let plain = reactions(states, &[r#""A": -1, "B": 2 @ A"#], "");
    refuses(&plain, "A", &["--follow", "A,B,X"], "no transition changes `X`");
    refuses(&plain, "X", &follow, "the start `X` is not among");
    refuses(&plain, "A", &["--follow", "A,Q"], "unknown state `Q`");
}

#[test]
fn properties_follow_their_own_forms_in_one_run() {
    let properties = r#"properties: [
        (from: "L", follow: ["L", "C"], formula: "P=? [ F<=3 C ]", expect: 0.750),
        (from: "L", follow: "L", formula: "P=? [ F<=3 C ]", expect: (0, 0.001)),
        (follow: "R", formula: "P=? [ F<=3 dead ]", expect: 0.750),
    ]"#;
    on_spec("test", &binding(properties), &[]).exits(0).prints("3 passed");
}

#[test]
fn a_certificate_holds_what_was_followed() {
    let folder = Folder::with("spec.ron", binding(""));
    for flags in [&["--follow", "L,C"][..], &[]] {
        let report = ["report", "spec.ron", "--from", "L", "-f", "P>0.7 [ F<=3 C ]"];
        folder.run(&[&report, flags, &["-o", "out.json"]].concat()).exits(0);
        folder.run(&["verify", "out.json"]).exits(0);
        let mut edited: Value = serde_json::from_str(&folder.read("out.json")).unwrap();
        edited["results"][0]["follow"] = "R,C".into();
        folder.write("edited.json", edited.to_string());
        folder.run(&["verify", "edited.json"]).exits(1).prints("it follows other forms");
        folder.run(&[&report, flags, &["-o", "out.html"]].concat()).exits(0);
        assert!(folder.read("out.html").contains("L → C"));
    }
}

#[test]
fn curves_finite_populations_and_the_library_follow_too() {
    let (spec, question) = (binding(""), ["--from", "L", "-f", "P=? [ F<=3 C ]"]);
    on_spec("curve", &spec, &[&question[..], &["--json"]].concat()).exits(0).prints("L (following L,C)");
    let simulate = [&question[..], &["--size", "100", "--runs", "1000", "--json"]].concat();
    let (lo, hi) = bounds(&on_spec("simulate", &spec, &simulate).exits(0).result()["estimate"]);
    assert!(exact("0.68") < lo && hi < exact("0.82"), "{lo} {hi}");
    on_spec("export", &spec, &["--size", "2", "--from", "R"]).exits(0).prints("through R,C").prints("(agent1'=2)");
    let dimers = reactions(r#""M": 1, "D": 0"#, &[r#""M": -2, "D": 1 @ M^2"#], "");
    on_spec("export", &dimers, &["--size", "4", "--from", "M,M"]).refuses("can join two tagged molecules");

    let question = Question::new().formula("P=? [ F<=3 dead ]").start("L").follow("L");
    let answers = Model::parse(&spec).unwrap().check(&question, &Options::new()).unwrap();
    let answer = answers.iter().next().unwrap();
    let (lo, hi) = answer.value.unwrap().to_f64();
    assert!(lo <= 0.75 && 0.75 <= hi && answer.follow.as_deref() == Some("L"));
}

#[test]
fn the_forms_do_not_overrule_a_rule_that_sends_the_molecule_elsewhere() {
    let handed_on = spec(r#""S": 1, "I": 1, "R": 0"#, &["S -> I; I -> R @ S * I"], "");
    on_spec("check", &handed_on, &["--from", "I", "--follow", "I", "-f", "P=? [ G<=1 I ]"]).refuses("not followed");
    let swapped = spec(r#""A": 1, "X": 1, "B": 0, "Y": 0"#, &["A -> Y; X -> B @ A * X"], "");
    on_spec("check", &swapped, &["--from", "A", "--follow", "A,B", "-f", "P=? [ F<=1 B ]"]).refuses("not followed");
}

#[test]
fn a_molecule_leaves_the_end_of_a_line_whatever_is_followed() {
    let states = r#""A": 1, "B": 1, "C": 1"#;
    // Only `A` falls, as `exp(-t)`, and so does the rate at which the last stage empties.
    let line = spec(states, &["A -> B; B -> C; C -> @ A * B * C"], "");
    // Where the line is fed, that rate stays 1.
    let fed = spec(states, &["-> A; A -> B; B -> C; C -> @ A * B * C"], "");
    for forms in ["A,B,C", "B,C", "C"] {
        for (spec, truth) in [(&line, "0.46853639461338433"), (&fed, "0.63212055882855768")] {
            assert_encloses(&ask(spec, "C", "P=? [ F<=1 dead ]", &["--follow", forms])["value"], truth, "1e-9");
        }
    }
    let by_changes = line.replace(r#", "C ->"]"#, r#"], changes: {"C": -1}"#);
    refuses(&by_changes, "C", &["--follow", "A,B,C"], "may die there or be in `B`");
}

#[test]
fn a_death_that_may_be_half_of_a_binding_is_refused_with_both_readings() {
    let (states, all) = (r#""A": 1, "B": 0, "C": 1"#, ["--follow", "A,B,C"]);
    let dies = |spec: &str, forms| ask(spec, "C", "P=? [ F<=3 dead ]", &["--follow", forms])["value"].clone();
    let paired = spec(states, &["A -> B; C -> @ A * C"], "");
    refuses(&paired, "C", &all, r#""C -> dead""#).refuses(r#"`changes: {"C": -1}`"#);
    for forms in ["A,B,C", "B,C"] {
        assert_encloses(&dies(&paired.replace("C ->", "C -> dead"), forms), "0.75", "1e-9");
    }
    assert_encloses(&dies(&paired.replace(r#", "C ->"]"#, r#"], changes: {"C": -1}"#), "A,B,C"), "0", "1e-9");
    // Nothing else leads from `C` to `B`, so this list can only mean that it binds.
    assert_encloses(&dies(&paired, "B,C"), "0", "1e-9");
    // A newborn takes the place of one who dies.
    refuses(&spec(states, &["A -> C @ A * C", "C ->; -> A @ C"], ""), "C", &["--follow", "A,C"], "may die there");
    refuses(&spec(states, &["C ->; -> C @ C"], ""), "C", &["--follow", "C"], r#"the partner "C -> C""#);
}
