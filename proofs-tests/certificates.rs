//! Certificates, and proving them again.

use serde_json::{Value, json};

use crate::support::*;

const PROPERTIES: &str = r#"parameters: {"p": 0.25}, properties: [
    (from: "A", formula: "P>0.4 [ F<=1 B ]"),
    (from: "A", formula: "P>p [ F<=1 B ]", over: (0, 5)),
    (from: "A", formula: "P>0.2 [ F<=1 A & P>0.4 [ F<=1 B ] ]", over: (0, 2)),
    (from: "A", formula: "P=? [ F<=1 B ]", over: (0, 2)),
    (from: "A", formula: "P>0.5 [ F<=1 B ]"),
]"#;

fn certificate(spec: &str, flags: &[&str]) -> Value {
    let folder = Folder::with("spec.ron", spec);
    assert_ne!(folder.run(&[&["report", "spec.ron", "--output", "out.json"], flags].concat()).code, 2);
    serde_json::from_str(&folder.read("out.json")).unwrap()
}

fn verify(certificate: impl ToString) -> Run {
    Folder::with("out.json", certificate.to_string()).run(&["verify", "out.json"])
}

fn altered(certificate: &Value, changes: &[(&str, Value)]) -> Value {
    let mut copy = certificate.clone();
    changes
        .iter()
        .for_each(|(path, value)| *copy.pointer_mut(path).unwrap_or_else(|| panic!("{path}")) = value.clone());
    copy
}

#[test]
fn a_certificate_is_the_output_of_check_and_is_confirmed() {
    for (spec, flags) in
        [(fading(PROPERTIES), &[][..]), (SIRS.into(), &[]), (include_str!("../specs/hump.ron").into(), &["--map"])]
    {
        let certificate = certificate(&spec, flags);
        assert_eq!(certificate["results"], on_spec("check", &spec, &[flags, &["--json"]].concat()).json()["results"]);
        verify(certificate).exits(0).prints("confirmed");
    }
}

#[test]
fn a_released_certificate_still_verifies() {
    verify(include_str!("data/format-1.json")).exits(0);
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let folder = Folder::with("spec.ron", SIRS);
    for flags in [&[][..], &["--property", "outbreak", "--set", "beta=2.5..3", "--map"]] {
        let [one, many] = [1, 5].map(|threads| {
            (
                folder.run_on(threads, &[&["report", "spec.ron", "-o", "out.json"], flags].concat()),
                folder.read("out.json"),
            )
                .1
        });
        assert_eq!(one, many);
    }
}

#[test]
fn tampering_is_refuted_at_the_first_false_claim() {
    let honest = certificate(&fading(PROPERTIES), &[]);
    let text = honest["spec"]["text"].as_str().unwrap();
    let cases = [
        (vec![("/results/0/verdict", json!("false"))], "the verdict is false"),
        (vec![("/results/0/verdict", json!("undecided"))], "well-formed"),
        (vec![("/results/0/value", json!({"lo": "0.500000000001", "hi": "0.6"}))], "the value is in"),
        (vec![("/results/0/margin", json!("0.2"))], "the margin"),
        (vec![("/results/0/formula", json!("P>0.3 [ F<=1 B ]"))], "it answers"),
        (vec![("/results/0/from", json!("B"))], "it answers"),
        (vec![("/results/1/timeline/0/verdict", json!("false"))], "it is false throughout"),
        (
            vec![
                ("/results/1/timeline/0/hi", json!("2.1")),
                ("/results/1/timeline/1", json!({"lo": "2.1", "hi": "2.2", "verdict": "undecided"})),
                ("/results/1/timeline/2/lo", json!("2.2")),
            ],
            "it is true throughout",
        ),
        (vec![("/results/1/timeline/0/hi", json!("1"))], "tiles"),
        (vec![("/results/1/crossings/0/kind", json!("jump"))], "one jump crossing"),
        (vec![("/results/1/crossings", json!([]))], "crossings are listed"),
        (vec![("/results/1/over/1", json!("6"))], "the start times"),
        (vec![("/results/3/range/hi", json!("0.49"))], "the value is in"),
        (vec![("/settings/sets", json!(["p=0.2"]))], "result 2"),
        (vec![("/spec/text", json!(text.replace("1 + t", "2 + t")))], "SHA-256"),
        (vec![("/results", json!([]))], "there are 0 results"),
    ];
    for (changes, claim) in cases {
        verify(altered(&honest, &changes)).exits(1).prints("refuted").prints(claim);
    }
    verify(altered(&honest, &[("/results/4/verdict", json!("true"))])).exits(3).prints("result 5");
    verify(altered(&honest, &[("/results/4/robust", json!(true))])).exits(3).prints("robust");
}

#[test]
fn false_claims_about_a_box_are_refuted() {
    let honest = certificate(include_str!("../specs/hump.ron"), &["--property", "across_the_peak", "--map"]);
    let cases = [
        ("/results/0/ranges/false_at/k", "0.3", "it is false at"),
        ("/results/0/ranges/true_at/k", "7", "outside the box"),
        ("/results/0/ranges/spread", "0.5", "differ by"),
        ("/results/0/ranges/map/0/verdict", "false", "it is false for"),
        ("/results/0/value/hi", "0.63", "the value is in"),
    ];
    cases.into_iter().for_each(|(path, value, claim)| {
        drop(verify(altered(&honest, &[(path, json!(value))])).exits(1).prints(claim))
    });
}

#[test]
fn the_claims_about_three_ranges_are_confirmed() {
    let ranges = ["--set", "beta=2.8..3.2", "--set", "gamma=0.9..1.1", "--set", "wane=0.1..0.3", "--from", "S"];
    for question in [&["-f", "P>0.3 [ F<=2 I ]"][..], &["-f", "P>0.3 [ F<=1 I ]", "--over", "0:2"]] {
        verify(certificate(SIRS, &[&ranges[..], question].concat())).exits(0);
    }
}

#[test]
fn a_certificate_of_the_first_release_with_ranges_is_confirmed() {
    verify(include_str!("data/format-1-ranges.json")).exits(0);
}

#[test]
fn a_cut_foreign_or_newer_certificate_is_bad_input() {
    let whole = include_str!("data/format-1.json");
    verify(&whole[..whole.len() / 2]).refuses("cut short");
    verify(whole.replace("\"format\": 1", "\"format\": 2")).refuses("newer format 2");
    verify(r#"{"format": 1, "results": []}"#).refuses("not a certificate");
}

#[test]
fn the_recorded_command_gives_the_certificates_results() {
    let folder = Folder::with("spec.ron", SIRS);
    let ranges = ["--set", "beta=2..3", "--set", "gamma=0.5..1", "--set", "wane=0.1..0.3"];
    for flags in [&ranges[..], &["--width", "1e-4"], &["--over", "0:1/3", "--timeout", "600"]] {
        let question = ["report", "spec.ron", "--from", "S", "-f", "P>0.01 [ F<=2 I ]", "-o", "out.json"];
        folder.run(&[&question[..], flags].concat()).exits(0);
        let certificate: Value = serde_json::from_str(&folder.read("out.json")).unwrap();
        let words = shlex::split(certificate["command"].as_str().unwrap()).unwrap();
        assert_eq!(words.contains(&"--width".into()), flags.contains(&"--width"));
        let again = folder.run(&Vec::from_iter(words[1..].iter().map(String::as_str))).json();
        assert_eq!(again["results"], certificate["results"]);
    }
}

#[test]
fn an_instant_beside_a_piece_of_its_own_verdict_is_checked() {
    let folder = Folder::with("spec.ron", fading(""));
    folder.run(&["report", "spec.ron", "--from", "A", "-f", "t<1", "--over", "0:2", "--output", "c.json"]).exits(1);
    let mut certificate: serde_json::Value = serde_json::from_str(&folder.read("c.json")).unwrap();
    let instant = serde_json::json!({"lo": "1", "hi": "1", "verdict": "true"});
    certificate["results"][0]["timeline"].as_array_mut().unwrap().insert(1, instant);
    folder.write("c.json", certificate.to_string());
    folder.run(&["verify", "c.json"]).exits(1).prints("at time 1");
}

#[test]
fn with_ranges_verify_names_the_precision_of_its_single_models() {
    let flags = ["-p", "outbreak", "--set", "beta=2.9..3.1", "-o", "-", "--json"];
    let folder = Folder::with("out.json", on_spec("report", SIRS, &flags).exits(0).stdout);
    assert_eq!(folder.run(&["verify", "out.json", "--json"]).exits(0).json()["bits"], 96);
    assert_eq!(folder.run(&["verify", "out.json", "--json", "--max-bits", "64"]).exits(0).json()["bits"], 64);
}

/// The certificate for one formula about an agent that leaves `A` at rate 1, in a folder as `c.json`.
fn decay_certificate(formula: &str, flags: &[&str]) -> Folder {
    let decay = spec(r#""A": 1, "B": 0"#, &["A -> B @ A"], r#"parameters: {"p": 0.5}"#);
    let flags = [&["--from", "A", "-f", formula, "-o", "-", "--json"], flags].concat();
    Folder::with("c.json", on_spec("report", &decay, &flags).stdout)
}

fn edit(folder: &Folder, change: impl FnOnce(&mut Value)) {
    let mut certificate: Value = serde_json::from_str(&folder.read("c.json")).unwrap();
    change(&mut certificate["results"][0]);
    folder.write("c.json", certificate.to_string());
}

#[test]
fn a_true_margin_is_not_refuted_where_the_threshold_is_known_only_roughly() {
    // The margins are `1 - 1/e - 0.6 = 0.03212...` and `exp(-40) = 4.248...e-18`.
    let folder = decay_certificate("P>0.3 + 0.3 * sin(11 * p) [ F<=1 B ]", &["--set", "p=0..1"]);
    folder.run(&["verify", "c.json"]).exits(0);
    edit(&folder, |result| result["margin"] = json!("0.7"));
    folder.run(&["verify", "c.json"]).exits(1).prints("the margin");

    let folder = decay_certificate("P>1 - exp(-40) [ F<=1 A ]", &[]);
    folder.run(&["verify", "c.json", "--max-bits", "64"]).exits(3);
}

#[test]
fn a_window_with_an_irrational_end_is_not_refuted() {
    for window in ["0:2*pi", "pi:4", "pi:pi+1e-14", "pi:pi", "1:1+1e-20*pi", "sqrt(2)*sqrt(2):2"] {
        for time_width in ["1e-6", "1e-13"] {
            let folder = decay_certificate("P>0.5 [ F<=1 B ]", &["--over", window, "--time-width", time_width]);
            let status = folder.run(&["verify", "c.json", "--json"]).json()["status"].clone();
            let is_thin = !["0:2*pi", "pi:4"].contains(&window);
            assert!(status == "confirmed" || (is_thin && status == "undecided"), "{window} {time_width}: {status}");
        }
    }
}

#[test]
fn a_rounded_end_is_confirmed_only_inside_the_window() {
    let verify = |window: &str, end: &str, named: bool| {
        let folder = decay_certificate("P=? [ F<=1 B ]", &["--over", window]);
        edit(&folder, |result| {
            result["over"][1] = json!(end);
            result.as_object_mut().unwrap().retain(|field, _| named || field != "over_exactly");
        });
        folder.run(&["verify", "c.json"])
    };
    verify("0:pi", "3.141592653", false).exits(0);
    verify("0:pi", "3.141592654", true).exits(1);
    verify("0:pi", "3", true).exits(0);
    verify("0:pi", "3", false).exits(1);
    verify("0:1e12*pi", "3141592653587.5", false).exits(3);
    verify("1/3:1/3", "0.3333333333335", false).exits(3);
    // This end is 1, and doubles do not show it to be below 20.
    verify("0:exp(40)+1-exp(40)", "20", false).exits(3);
}
