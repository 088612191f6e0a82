//! `verify` confirms what is honest, and names each claim that it cannot confirm.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::*;

fn certificate(spec: &str, flags: &[&str]) -> Value {
    on_spec("report", spec, &[&["--json", "-o", "-"], flags].concat()).json()
}

fn verify(certificate: &Value, flags: &[&str]) -> Run {
    Folder::with("out.json", certificate.to_string()).run(&[&["verify", "out.json"], flags].concat())
}

/// `A` is `exp(-t)`, which passes a half at 0.6931.
fn decay() -> String {
    spec(r#""A": 1, "B": 0"#, &["A -> B @ A"], "")
}

#[test]
fn a_verdict_must_hold_of_the_window_that_is_stated_too() {
    // The window ends at 0.6964, and the formula fails only after 0.6931.
    let flags = ["--from", "A", "-f", "A > 0.5", "--over", "0:sqrt(0.485)", "--time-width", "1"];
    let mut forged = certificate(&decay(), &flags);
    verify(&forged, &[]).exits(0);
    let result = &mut forged["results"][0];
    assert_eq!(result["verdict"], "false");
    result.as_object_mut().unwrap().remove("over_exactly");
    (result["over"], result["crossings"]) = (json!(["0", "0.69"]), json!([]));
    result["timeline"] = json!([{"lo": "0", "hi": "0.69", "verdict": "true"}]);
    verify(&forged, &[]).exits(1).prints("over the times in `over`, the verdict is false");
}

#[test]
fn an_infinite_spread_is_confirmed_where_it_is_true() {
    // In the end the probability is `k / (k + 1)`, which reaches a half only for `k > 1`.
    let leak = |k: &str| {
        spec(r#""A": 1, "B": 0, "C": 0"#, &["A -> B @ k * A", "A -> C @ A"], &format!(r#"parameters: {{"k": "{k}"}}"#))
    };
    let flags = ["--from", "A", "-f", "quantile(T, P>=0.5 [ F<=T B ])"];
    let honest = certificate(&leak("0.5..2"), &flags);
    assert_eq!(honest["results"][0]["ranges"]["spread"], "inf");
    verify(&honest, &[]).exits(0);
    let mut forged = certificate(&leak("1.9..2"), &flags);
    forged["results"][0]["ranges"]["spread"] = "inf".into();
    verify(&forged, &[]).exits(1).prints("differ by at least inf");
}

#[test]
fn a_value_that_is_the_same_at_every_start_time_is_confirmed() {
    for formula in ["P=? [ F<=5 I ]", "P=? [ G<=5 !I ]", "P=? [ F<=5 false ]", "R=? [ I=0 ]"] {
        verify(&certificate(SIRS, &["--from", "I", "-f", formula, "--over", "0:10"]), &[]).exits(0);
    }
    // An earlier version printed the bounds that doubles give.
    let mut older = certificate(SIRS, &["--from", "I", "-f", "P=? [ F<=5 I ]", "--over", "0:10"]);
    older["results"][0]["range"] = json!({"lo": "0.99999999999999988", "hi": "1"});
    verify(&older, &[]).exits(0);
}

/// The certificate with another spec in it, and digests that fit.
fn with_spec(mut certificate: Value, text: &str) -> Value {
    let digest = String::from_iter(Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")));
    let spec = &mut certificate["spec"];
    (spec["text"], spec["sha256"], spec["file_sha256"]) = (text.into(), digest.clone().into(), digest.into());
    certificate
}

#[test]
fn the_claims_about_a_spec_that_is_refused_are_named() {
    let labelled =
        |label: &str| spec(r#""A": 1, "B": 0"#, &["A -> B @ A"], &format!(r#"labels: {{"first": "{label}"}}"#));
    let older = with_spec(certificate(&labelled("B"), &["--from", "B,A", "-f", "first@2"]), &labelled("B@1"));
    verify(&older, &[]).exits(3).prints("the verdict is false").prints("cannot take `@`");
    assert_eq!(each(&verify(&older, &["--json"]).json()["failures"], "claim")[0], "the verdict is false");
}

#[test]
fn a_question_that_is_refused_leaves_the_others_confirmed() {
    let with_rate = |rate: &str| spec(r#""A": 1, "B": 0, "C": 1"#, &["A -> B @ A", &format!("C -> @ {rate}")], "");
    let honest = certificate(&with_rate("C"), &["--from", "A", "--from", "C", "-f", "P=? [ F<=1 B ]"]);
    let found = verify(&with_spec(honest, &with_rate("C * ln(t - 5)")), &["--json"]).exits(3).json();
    assert_eq!(found["confirmed"], 1);
    assert!(
        found["failures"].as_array().unwrap().iter().all(|it| it["result"] == 2 && it["holds"].is_null()),
        "{found:#}"
    );
}

#[test]
fn a_huge_number_in_a_certificate_is_finite() {
    let huge = format!("1{}", "0".repeat(700));
    let mut never = certificate(&decay(), &["--from", "B", "-f", "T=? [ F A ]"]);
    verify(&never, &[]).exits(0);
    never["results"][0]["value"] = json!({"lo": huge, "hi": "inf"});
    verify(&never, &[]).exits(0);
    never["results"][0]["value"] = json!({"lo": "0", "hi": huge});
    verify(&never, &[]).exits(1).prints("the value is in [0, 1e700]");

    let mut always = certificate(&decay(), &["--from", "A", "-f", "A < 2", "--over", "0:inf"]);
    verify(&always, &[]).exits(0);
    always["results"][0]["over"][1] = json!(huge);
    verify(&always, &[]).exits(1).prints("the start times are from 0 to 1e700");
}

#[test]
fn a_certificate_with_an_infinite_width_opens() {
    let mut wide = certificate(&decay(), &["--from", "A", "-f", "P>0.5 [ F<=1 B ]", "--width", "1e700"]);
    wide["settings"]["width"] = json!("inf");
    verify(&serde_json::from_str(&wide.to_string().replace("1e700", "inf")).unwrap(), &[]).exits(0);
}

#[test]
fn a_huge_time_width_keeps_crossings_apart() {
    let hump = spec(r#""A": 1, "B": 0, "C": 0"#, &["A -> B @ A", "B -> C @ B"], "");
    let crossings = certificate(&hump, &["--from", "A", "-f", "B > 0.3", "--over", "0:10", "--time-width", "1e700"]);
    verify(&crossings, &[]).exits(0);
}
