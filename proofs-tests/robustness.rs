//! `robust` is a proof of each hypothesis under which large finite populations share the verdict of the limit.

use serde_json::Value;

use crate::support::{CLIENTS, Folder, ask, fluidcert, on_spec, spec};

const DOSES: &str = r#"(states: {"S": 1, "V": 0, "Doses": 0.2},
    transitions: [(name: "vaccinate", rules: ["S -> V"], changes: {"Doses": -1}, rate: "S")])"#;

/// The result of a formula that is true in the limit.
#[track_caller]
fn holds(spec: &str, from: &str, formula: &str, flags: &[&str]) -> Value {
    let result = ask(spec, from, formula, flags);
    assert_eq!(result["verdict"], "true", "{spec}\n{result}");
    result
}

#[track_caller]
fn assert_robust(spec: &str, from: &str, formula: &str, flags: &[&str]) {
    let result = holds(spec, from, formula, flags);
    assert!(result["robust"] == true && result.get("unproved").is_none(), "{spec}\n{result}");
}

/// Asserts which hypothesis is not proved, and some `words` of the message.
#[track_caller]
fn assert_unproved(spec: &str, from: &str, formula: &str, flags: &[&str], (kind, words): (&str, &str)) {
    let result = holds(spec, from, formula, flags);
    let said = result["unproved"]["message"].as_str().is_some_and(|message| message.contains(words));
    assert!(result["robust"] == false && result["unproved"]["kind"] == kind && said, "{spec}\n{result}");
}

/// The simulated value of a query at size 1,000.
fn simulated(spec: &str, from: &str, query: &str) -> f64 {
    let flags = ["--json", "--size", "1000", "--runs", "200", "--from", from, "--formula", query];
    on_spec("simulate", spec, &flags).result()["estimate"]["mean"].as_str().unwrap().parse().unwrap()
}

#[test]
fn a_stock_that_runs_out_blocks_its_transition() {
    // The doses last until `1 - exp(-t) = 0.2`.
    let why = ("blocking", "`vaccinate` may be blocked for lack of `Doses` at about time 0.22314");
    assert_unproved(DOSES, "S", "P>0.5 [ F<=1 V ]", &[], why);
    assert_unproved(DOSES, "S", "V > 0.5", &["--at", "1"], why);
    assert_unproved(DOSES, "S", "P>0.1 [ F<=0.2 V ]", &["--over", "0:0.1"], why);
    assert_unproved(DOSES, "S", "P>0.05 [ F<=0.1 (V | P>0.9 [ F<=0.2 V ]) ]", &[], why);
    assert!(simulated(DOSES, "S", "P=? [ F<=1 V ]") < 0.3);
    assert_robust(DOSES, "S", "P>0.1 [ F<=0.2 V ]", &[]);
    assert_robust(&DOSES.replace("0.2", "0.7"), "S", "P>0.5 [ F<=1 V ]", &[]);
}

#[test]
fn a_stock_must_last_for_every_value_of_a_range() {
    let ranged = DOSES.replace("0.2", "\"d\"").replacen("(states", "(parameters: {\"d\": 1}, states", 1);
    assert_robust(&ranged, "S", "P>0.5 [ F<=1 V ]", &["--set", "d=0.7..2"]);
    assert_unproved(&ranged, "S", "P>0.5 [ F<=1 V ]", &["--set", "d=0.6..2"], ("blocking", "`Doses`"));
}

#[test]
fn a_partner_must_be_there_whether_or_not_the_rate_reads_it() {
    let cure = "Ill -> Well; Doctor -> Doctor @ Ill";
    let clinic = |doctors: &str, more: &[&str], fields: &str| {
        spec(&format!(r#""Ill": 1, "Well": 0, "Doctor": {doctors}, "Nurse": 0"#), &[&[cure], more].concat(), fields)
    };
    let formula = "P>0.5 [ F<=1 Well ]";
    for absent in [
        clinic("0", &[], ""),
        // The limit has doctors at once, but only a doctor can bring one.
        clinic("0", &["-> Doctor; Doctor -> Doctor @ 1"], ""),
        clinic("0", &["-> Doctor; Nurse -> Nurse @ 1", "-> Nurse; Doctor -> Doctor @ 1"], ""),
        clinic("0", &["-> Doctor @ t > 0.9 ? 1 : 0"], ""),
        clinic("1", &[], r#"events: [(at: 0.1, set: {"Doctor": 0})]"#),
    ] {
        assert_unproved(&absent, "Ill", formula, &[], ("blocking", "for lack of"));
        assert!(simulated(&absent, "Ill", "P=? [ F<=1 Well ]") < 0.2, "{absent}");
    }
    for present in [
        clinic("0.1", &[], ""),
        clinic("0.1", &["Doctor -> @ 5 * Doctor"], ""),
        clinic("0", &["-> Nurse @ 1", "Nurse -> Doctor @ Nurse"], ""),
        clinic("0", &["-> Doctor @ 2", "Doctor -> @ 1"], ""),
        clinic("0", &[], r#"events: [(at: 0, set: {"Doctor": 1})]"#),
    ] {
        assert_robust(&present, "Ill", formula, &[]);
    }
    let late = clinic("0", &[], r#"events: [(at: 0.1, set: {"Doctor": 1})]"#);
    assert_robust(&late.replace("rate: \"Ill\"", "rate: \"t < 0.2 ? 0 : Ill\""), "Ill", formula, &[]);
}

#[test]
fn what_a_partner_depends_on_counts_though_the_limit_ignores_it() {
    let with = |more: &[&str]| {
        let states = r#""Ill": 1, "Well": 0, "Doctor": 0.1, "Pay": 0.1"#;
        spec(states, &[&["Ill -> Well; Doctor -> Doctor @ Ill"], more].concat(), "")
    };
    let formula = "P>0.5 [ F<=1 Well ]";
    let unpaid = with(&["Doctor -> @ 1", "Pay -> Doctor @ 1"]);
    assert_unproved(&unpaid, "Ill", formula, &[], ("blocking", "lack of `Pay` at about time 0.1"));
    assert!(simulated(&unpaid, "Ill", "P=? [ F<=1 Well ]") < 0.4);
    assert_unproved(&with(&["-> Doctor @ Doctor > 0.15 ? 0 : 0.1"]), "Ill", formula, &[], ("switch", "time 0.5"));
    assert_unproved(&with(&["-> Doctor @ 20 * Doctor^2"]), "Ill", formula, &[], ("flow", "`Doctor`"));
    // Nothing that matters needs the pay here.
    assert_robust(&with(&["Pay -> @ 1"]), "Ill", formula, &[]);
}

#[test]
fn a_lone_agent_must_move_as_the_limit_says() {
    let states = r#""Client": 0, "Server": 0, "Done": 0, "Others": 1"#;
    let scaling = spec(states, &["-> Server @ Client", "Client -> Done @ min(Client, Server)"], "");
    assert_unproved(&scaling, "Client", "P<0.1 [ F<=1 Done ]", &[], ("agent", "lone agent in `Client`"));
    // One agent cannot be both of a pair, in its first state or in a later one.
    let pairs = spec(r#""A": 0, "B": 0, "C": 0"#, &["A -> B @ A", "B -> C; B -> C @ B"], "");
    assert_unproved(&pairs, "B", "P>0.5 [ F<=1 C ]", &[], ("agent", "the start `B` may be empty"));
    assert_unproved(&pairs, "A", "P>0.5 [ F<=3 C ]", &[], ("agent", "the start `A` may be empty"));
    assert_robust(&pairs.replace(r#""A": 0"#, r#""A": 1"#), "B", "P>0.5 [ F<=1 C ]", &[]);
    // Others come only at time 1.
    let late = spec(r#""B": 0, "C": 0"#, &["-> B @ t > 1 ? 1 : 0", "B -> C; B -> C @ B"], "");
    assert_unproved(&late, "B", "P>0.5 [ F<=2 C ]", &[], ("agent", "at about time 0"));
    assert_robust(&late, "B", "P>0.5 [ F<=2 C ]", &["--at", "1.5"]);
    // Under mass action one agent moves as any number do.
    let healthy = spec(r#""S": 1, "I": 0, "R": 0"#, &["S -> I; I -> I @ 3 * S * I", "I -> R @ I"], "");
    assert_robust(&healthy, "I,S", "P>0.5 [ F<=1 (R@1 & S@2) ]", &[]);
}

#[test]
fn one_start_that_is_not_robust_leaves_the_others_so() {
    let both = spec(r#""A": 1, "B": 1, "C": 0, "D": 0"#, &["A -> C @ A", "B -> C; D -> D @ B"], "");
    let json = on_spec("check", &both, &["--json", "--from", "A", "--from", "B", "-f", "P>0.5 [ F<=1 C ]"]).json();
    assert!(json["results"][0]["robust"] == true && json["results"][1]["robust"] == false, "{json}");
}

#[test]
fn the_rates_must_be_lipschitz_near_the_flow() {
    let fed = |start: &str, rate: &str| {
        spec(&format!(r#""A": 1, "B": 0, "X": {start}"#), &["-> X @ 1", &format!("A -> B @ {rate}")], "")
    };
    let formula = "P>0.01 [ F<=1 B ]";
    assert_unproved(&fed("0", "sqrt(X) * A"), "A", formula, &[], ("lipschitz", "the argument of a root"));
    assert_unproved(&fed("0", "X^0.75 * A"), "A", formula, &[], ("lipschitz", "the base of a power"));
    for (start, rate) in [("0.1", "sqrt(X) * A"), ("0", "X^1.5 * A"), ("0", "sqrt(2 - X) * A"), ("0", "A / (2 - X)")] {
        assert_robust(&fed(start, rate), "A", formula, &[]);
    }
    // One agent in `X` sets off the growth that the limit never begins.
    let seeded = spec(r#""X": 0, "Y": 0"#, &["-> X @ sqrt(X)", "X -> Y @ X * X"], "");
    assert_unproved(&seeded, "X", "P<0.1 [ F<=3 Y ]", &[], ("lipschitz", "root"));
}

#[test]
fn a_switch_counts_whichever_amounts_its_transition_changes() {
    let serve = "Queue -> Done; -> Queue @ (Queue > 1 ? 2 : 1) * Queue";
    let buffered = spec(r#""Queue": 0.5, "Done": 0"#, &["-> Queue @ 1", serve], "");
    assert_unproved(&buffered, "Queue", "P>0.5 [ F<=2 Done ]", &[], ("switch", "at about time 0.5"));
    assert_robust(&buffered, "Queue", "P>0.2 [ F<=0.4 Done ]", &[]);
}

#[test]
fn a_tie_supports_nothing() {
    let twins = |rules: &str| spec(r#""E": 0.5, "H": 0.5, "K": 0, "G": 0"#, &[&format!("{rules} @ min(E, H)")], "");
    assert_robust(&twins("E -> K; H -> K"), "E", "P>0.5 [ F<=1 K ]", &[]);
    assert_unproved(&twins("E -> K; H -> K; G -> G"), "E", "P>0.5 [ F<=1 K ]", &[], ("blocking", "`G`"));
}

#[test]
fn no_count_and_no_rate_is_negative() {
    let voltage = spec(r#""A": 1, "B": 0, "V": -1"#, &["A -> B @ exp(V) * A"], r#"may_be_negative: ["V"]"#);
    assert_unproved(&voltage, "A", "P>0.1 [ F<=1 B ]", &[], ("sign", "`V` may start below zero"));
    assert_unproved(&voltage, "A", "V < -0.5", &[], ("sign", "`V` may start below zero"));
    let fields = r#"negative_rates: true, events: [(at: 0, set: {"X": "X - 2"})]"#;
    let taken = |start: &str| spec(&format!(r#""A": 1, "B": 0, "X": {start}"#), &["A -> B @ A"], fields);
    assert_unproved(&taken("1"), "A", "X < -0.5", &[], ("sign", "may take the count of `X` below zero"));
    assert_robust(&taken("3"), "A", "X > 0.5", &[]);
    let net = |rate: &str| {
        spec(r#""A": 1, "B": 0, "X": 2"#, &["A -> B @ X * A", &format!("-> X @ {rate}")], "negative_rates: true")
    };
    assert_unproved(&net("1 - X"), "A", "P>0.1 [ F<=1 B ]", &[], ("sign", "the rate of `#2` may be negative"));
    assert_robust(&net("3 - X"), "A", "P>0.1 [ F<=1 B ]", &[]);
}

#[test]
fn an_event_must_come_at_the_same_time_in_every_population() {
    let with = |event: &str| {
        let fields = format!(r#"parameters: {{"k": 1}}, events: [({event})]"#);
        spec(r#""A": 1, "B": 0, "X": 1"#, &["A -> B @ k * X * A"], &fields)
    };
    let formula = "P>0.5 [ F<=2 B ]";
    for event in [r#"at: 1, set: {"k": "2 * B"}"#, r#"at: 1, every: 1, set: {"X": "X - 0.25"}"#] {
        assert_robust(&with(event), "A", formula, &[]);
    }
    assert_unproved(&with(r#"when: "B > 0.5", set: {"k": 2}"#), "A", formula, &[], ("switch", "0.693"));
    assert_unproved(&with(r#"at: 1, delay: "B", set: {"k": 2}"#), "A", formula, &[], ("event", "delay"));
    assert_unproved(&with(r#"at: 1, set: {"X": "X - 1"}"#), "A", formula, &[], ("sign", "below zero"));
}

#[test]
fn an_expected_number_of_moves_needs_rare_runs_to_be_tame() {
    let flips = |births: &str| {
        let rewards = r##"rewards: {"flips": (transitions: {"#1": 1}), "time": (states: {"A": 1})}"##;
        spec(r#""A": 1, "B": 0, "X": 0.1"#, &["A -> B @ X * A", "B -> A @ X * B", &format!("-> X @ {births}")], rewards)
    };
    assert_robust(&flips("1 + X"), "A", r#"R{"flips"}<5 [ C<=1 ]"#, &[]);
    assert_robust(&flips("X^2"), "A", r#"R{"time"}<5 [ C<=1 ]"#, &[]);
    assert_unproved(&flips("X^2"), "A", r#"R{"flips"}<5 [ C<=1 ]"#, &[], ("reward", "`#1`"));
}

#[test]
fn an_event_that_only_rare_runs_meet_must_not_compound() {
    let flips = |event: &str| {
        let fields = r##"parameters: {"k": 1}, rewards: {"flips": (transitions: {"#1": 1})}"##;
        let moves = ["A -> B @ k * A", "B -> A @ k * B", "X -> Y @ X", "Y -> X @ Y"];
        spec(r#""A": 1, "B": 0, "X": 0.5, "Y": 0.5"#, &moves, &format!("{fields}, events: [({event})]"))
    };
    // A run reaches the level with a chance near `exp(-N / 50)`. Each further crossing then costs a factor of 0.24.
    let formula = r#"R{"flips"}<5 [ C<=1 ]"#;
    assert_unproved(&flips(r#"when: "X > 0.6", set: {"k": "1000 * k"}"#), "A", formula, &[], ("reward", "`#1`"));
    assert_robust(&flips(r#"when: "X > 0.6", set: {"k": 1000}"#), "A", formula, &[]);
    assert_robust(&flips(r#"when: "mod(t, 0.4) > 0.3", set: {"k": "2 * k"}"#), "A", formula, &[]);

    // Once `Y` is kept above a half, `Z' >= Z^2 / 2`, which explodes.
    let fields = r##"rewards: {"flips": (transitions: {"#1": 1})}, events: [(when: "Y < 0.5", set: {"Y": 1})]"##;
    let moves = ["A -> B @ Z * A", "B -> A @ Z * B", "Y -> Z @ Y * Z^2"];
    let refilled = spec(r#""A": 1, "B": 0, "Y": 1, "Z": 0.2"#, &moves, fields);
    assert_unproved(&refilled, "A", r#"R{"flips"}<5 [ C<=4 ]"#, &[], ("reward", "`#1`"));
}

#[test]
fn a_move_that_an_agent_cannot_repeat_is_bounded_whatever_the_rates() {
    let moves = ["-> Prey @ Prey", "Prey -> ; Fox -> Fox @ Prey * Fox", "-> Fox @ Prey * Fox / 2", "Fox -> @ Fox"];
    let hunt = spec(r#""Prey": 1, "Fox": 0.5"#, &moves, r##"rewards: {"eaten": (transitions: {"#2": 1})}"##);
    assert_robust(&hunt, "Prey", r#"R{"eaten"}>0.5 [ C<=5 ]"#, &[]);
}

#[test]
fn each_condition_on_the_formula_is_named() {
    let decay = spec(r#""A": 1, "B": 0"#, &["A -> B @ A"], "");
    assert_unproved(&decay, "A", "P>0.5 [ F B ]", &[], ("horizon", "no time bound"));
    assert_unproved(&decay, "A", "P>=1 [ G<=1 (A | B) ]", &[], ("margin", "`P>=1 [ G<=1 (A | B) ]`"));
    assert_unproved(&decay, "A", "P>0.5 [ G<=1 B >= 0 ]", &[], ("crossing", "`B >= 0` in state A"));
    assert_unproved(&decay, "A", "P>0.3 [ A > 0.5 U<=1 (B | B > 0.5) ]", &[], ("coincidence", "0.693"));
}

#[test]
fn textbook_models_are_robust_from_every_state() {
    let epidemic = r#""S": 0.99, "E": 0.01, "I": 0, "Z": 0"#;
    let pepa = "A / (A + B) * min(A + B, Server)";
    let models = [
        spec(epidemic, &["S -> E; I -> I @ 3 * S * I / (S + E + I + Z)", "E -> I @ E", "I -> Z @ I"], ""),
        spec(epidemic, &["S -> E @ S * (I + E / 2) / (S + E + I + Z) * (t < 1 ? 3 : 1)", "E -> Z @ E"], ""),
        spec(r#""A": 1, "D": 0, "Z": 0"#, &["A -> D; A -> D @ A^2", "D -> A; D -> A @ D", "D -> Z @ D"], ""),
        spec(r#""S": 1, "P": 0, "Z": 0"#, &["S -> P @ 2 * S / (0.5 + S)", "P -> Z @ P^2.5 / (1 + P^2.5)"], ""),
        spec(r#""Q": 0, "Z": 0"#, &["-> Q @ 2 + sin(t)", "Q -> Z @ min(Q, 1)"], ""),
        spec(r#""Q": 0, "Z": 0"#, &["-> Q @ 1", "Q -> Z @ 1 - exp(-Q)"], ""),
        spec(r#""Q": 0, "P": 0, "Z": 0"#, &["-> Q @ 2 - Q", "Q -> P @ min(Q, 0.5)", "P -> Z @ min(P, 0.2)"], ""),
        // Each job joins the shorter of two queues.
        spec(
            r#""A": 1, "B": 0, "C": 0, "Z": 0"#,
            &[
                "A -> B @ (A + B + C + Z)^2 - (B + C + Z)^2",
                "B -> C @ (B + C + Z)^2 - (C + Z)^2",
                "C -> Z @ (C + Z)^2 - Z^2",
            ],
            "",
        ),
        spec(
            r#""A": 0, "B": 0, "Server": 0.5, "Z": 0"#,
            &["-> A @ 1", "-> B @ 1", &format!("A -> Z; Server -> Server @ {pepa}"), "B -> Z @ B"],
            "",
        ),
        spec(r#""S": 0, "I": 0, "Z": 0"#, &["-> S @ 1", "-> I @ 1", "S -> I @ S * I / (S + I)", "I -> Z @ I"], ""),
        CLIENTS
            .replace("Crc", "Z")
            .replace("properties: [", "properties: [ /*")
            .replace("expect: true),\n    ]", "*/ ]"),
    ];
    for model in models {
        let json = on_spec("check", &model, &["--json", "-f", "P<0.99 [ F=2 Z ] | P>0.5 [ F=2 Z ]"]).json();
        let results = json["results"].as_array().unwrap();
        assert!(results.len() > 1 && results.iter().all(|result| result["robust"] == true), "{model}\n{json}");
    }
}

#[test]
fn the_specs_without_a_switch_are_robust() {
    for (file, from, formula) in [
        ("ages.ron", "S[old]", "P<0.9 [ F<=40 I[old] ]"),
        ("bikes.ron", "B[7]", "P<0.9 [ F<=1 stuck ]"),
        ("dimer.ron", "Bound", "P<0.9 [ F<=2 Free ]"),
        ("doses.ron", "Gut", "P<0.9 [ F<=4 dead ]"),
        ("lockdown.ron", "S", "P<0.9 [ F<=5 dead ]"),
        ("receptor.ron", "Complex", "P<0.9 [ F<=1 Inside ]"),
        ("seir.xml", "S", "P<0.25 [ F<=120 I ]"),
        ("sirs.ron", "S", r#"R{"cost"}<40 [ C<=2 ]"#),
        ("work-stealing.ron", "Q[2]", "P<0.9 [ F<=1 Q[3] ]"),
    ] {
        let mut arguments = vec!["check", "--json", "--from", from, "-f", formula];
        let path = format!("specs/{file}");
        arguments.push(&path);
        arguments.extend(["--follow", "Ligand,Complex,Inside"].into_iter().filter(|_| file == "receptor.ron"));
        let result = fluidcert(&arguments).result();
        assert_eq!(result["robust"], true, "{file}: {result}");
    }
}

#[test]
fn the_hypothesis_is_named_in_text_in_a_report_and_in_the_library() {
    let (folder, words) = (Folder::with("spec.ron", DOSES), "may be blocked for lack of");
    let question = ["spec.ron", "--from", "S", "-f", "P>0.5 [ F<=1 V ]"];
    folder.run(&[&["check"], &question[..]].concat()).exits(0).prints("not proved robust").prints(words);
    folder.run(&[&["report"], &question[..], &["--output", "report.html"]].concat()).exits(0);
    assert!(folder.read("report.html").contains(words));

    let question = fluidcert::Question::new().formula("P>0.5 [ F<=1 V ]").start("S");
    let answers = fluidcert::Model::parse(DOSES).unwrap().check(&question, &fluidcert::Options::new()).unwrap();
    let unproved = answers.get(0).unwrap().unproved.unwrap();
    assert!(unproved.kind == "blocking" && unproved.message.contains(words), "{unproved:?}");
}

#[test]
fn verify_names_a_claim_of_robustness_that_an_earlier_release_made_wrongly() {
    let folder = Folder::with("old.json", include_str!("data/doses-run-out.json"));
    folder.run(&["verify", "old.json"]).exits(3).prints("the formula is robust").prints("lack of `Doses`");
}

#[test]
fn an_amount_that_goes_below_zero_is_warned_of() {
    let warned = |command: &str, spec: &str, flags: &[&str]| {
        let run = on_spec(command, spec, flags);
        assert_ne!(run.code, 2, "{run:?}");
        run.stderr.contains("the amount of `Doses` goes below zero by about time 0.22314")
    };
    assert!(warned("flow", DOSES, &["--at", "1"]) && !warned("flow", DOSES, &["--at", "0.2"]));
    for formula in ["P=? [ F<=1 V ]", "P>0.5 [ F<=1 V ]", "P=? [ F V ]", "P=? [ F<=1 Doses < -0.1 ]"] {
        assert!(warned("check", DOSES, &["--from", "S", "-f", formula]), "{formula}");
    }
    assert!(!warned("check", DOSES, &["--from", "S", "-f", "P=? [ F<=0.2 V ]"]));
    // The stock is made good again before the time that is asked.
    let refilled = DOSES.replace("])", r#"], events: [(at: 0.5, set: {"Doses": 5})])"#);
    assert!(warned("flow", &refilled, &["--at", "1"]));
    assert!(!warned("flow", &DOSES.replace("])", r#"], may_be_negative: ["Doses"])"#), &["--at", "1"]));
}
