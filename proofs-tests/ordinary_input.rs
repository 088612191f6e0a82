//! Files as people save them, and formulas as people type them.

use crate::support::*;

const SPEC: &str = "// Ça décroît.\n(\n    parameters: {\"µ\": 0.99},\n    states: {\"Né\": 1, \"B\": 0},\n    transitions: [(rules: [\"Né -> B\"], rate: \"µ * Né\")], // au fil du temps\n)\n";

fn risk(bytes: impl AsRef<[u8]>) -> serde_json::Value {
    Folder::with("spec.ron", bytes)
        .run(&["check", "spec.ron", "--json", "--from", "Né", "-f", "P=? [ F<=1 B ]"])
        .exits(0)
        .result()["value"]
        .clone()
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let clean = risk(SPEC);
    assert_encloses(&clean, "0.62842330897795430947", "1e-9");
    let marked = format!("\u{feff}{SPEC}");
    let files: [Vec<u8>; 7] = [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        SPEC.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        SPEC.chars().map(|c| c as u8).collect(),
        SPEC.replace('\n', "\r\n").into(),
        SPEC.replace('\n', "\r").into(),
    ];
    files.iter().for_each(|file| assert_eq!(risk(file), clean));
}

#[test]
fn spellings_change_nothing() {
    let changes = [
        ("0.99", ".99"),
        ("0.99", "9.9E-1"),
        ("0.99", "\"1 − 10⁻²\""),
        ("->", "→"),
        (" * ", " × "),
        ("\"µ * ", "\"μ * "),
        ("\"Né -> B\"", "“Ne\u{301}->B”"),
        (": 1,", ":\u{a0}1,"),
        ("// Ç", "#![enable(implicit_some)]\n/* a /* nested */ \"comment */ // Ç"),
    ];
    changes.iter().for_each(|(from, to)| assert_eq!(risk(SPEC.replace(from, to)), risk(SPEC), "{to}"));
}

#[test]
fn pasted_symbols_and_prism_habits_are_read() {
    let value = |formula| ask(SIRS, "S", formula, &[])["value"].clone();
    let formulas = [
        "P=?[F<=5I];",
        "P=? [ true U<=5 !!I ]",
        "P=? [ F<5 \"I\" ]",
        "P=? [ F≤5 ¬“well” ∧ (I ∨ R) ]",
        "P=? [ F[0,2+3] (S → false) & !R ]",
    ];
    formulas.iter().for_each(|formula| assert_eq!(value(formula), value("P=? [ F<=5 I ]"), "{formula}"));
}

#[test]
fn no_letter_is_reserved() {
    let spec = spec(r#""P": 1, "F": 0, "U": 0, "t": 2"#, &["P -> F @ t * P / (2 + 2 * time())"], "");
    for formula in ["P=? [ P U<=1 \"F\" ]", "P=? [ F<=1 F ]", "P=? [ F<=1 P>0.9 [ G<=1 \"F\" | \"U\" ] ]"] {
        assert_encloses(&ask(&spec, "P", formula, &[])["value"], "0.5", "1e-9");
    }
}

#[test]
fn numbers_are_exact_and_powers_bind_as_in_mathematics() {
    for formula in
        ["0.1 + 0.2 <= 0.3 & 0.1 + 0.2 >= 0.3", "-2^2 < -3", "2^3^2 > 511", "1 / 3 * 3 >= 1", "false => false => false"]
    {
        assert_eq!(ask(SIRS, "S", formula, &[])["verdict"], "true", "{formula}");
    }
}
