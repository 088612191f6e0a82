//! Input past a limit is refused, and input just inside one does not exhaust the stack.

use crate::support::*;

fn with_rate(rate: &str, fields: &str) -> Run {
    on_spec(
        "check",
        &spec(r#""A": 1, "B": 0"#, &[&format!("A -> B @ {rate}")], fields),
        &["--from", "A", "-f", "P=? [ F<=1 B ]"],
    )
}

#[test]
fn huge_numbers_are_refused() {
    with_rate("1e999999999 * A", "").refuses("past the limit");
    with_rate("9^9^9^9 * A", "").refuses("past the limit");
    let squares: String = (1..99).map(|k| format!(", \"p{k}\": \"p{0} * p{0}\"", k - 1)).collect();
    with_rate("A", &format!("parameters: {{\"p0\": 1.1{squares}}}")).refuses("past the limit");
}

#[test]
fn deep_nesting_is_refused() {
    with_rate(&format!("{}A{}", "(".repeat(100_000), ")".repeat(100_000)), "").refuses("deeper than 256");
    with_rate(&"-".repeat(100_000), "").refuses("deeper than 256");
    with_rate(&["A"; 100_000].join("*"), "").refuses("deeper than 2000");
    with_rate("A", &format!("title: {}", "[".repeat(100_000))).refuses("nest too deeply");
}

#[test]
fn the_deepest_expressions_allowed_are_solved() {
    with_rate(&format!("A{}", " * (A + B)".repeat(1900)), "").exits(0).prints("0.632120558");
    let chain: String = (1..450).map(|k| format!(", \"d{k}\": \"sin(d{}) + 0.01\"", k - 1)).collect();
    with_rate("A * d449", &format!("definitions: {{\"d0\": \"B\"{chain}}}")).exits(0);
    let nested = format!("{}B{}", "P>0.1 [ F<=0.5 ".repeat(100), " ]".repeat(100));
    on_spec("check", &fading(""), &["-f", &nested]).exits(0);
}

#[test]
fn labels_that_double_are_refused() {
    let labels: String = (1..60).map(|k| format!(", \"l{k}\": \"l{0} | l{0}\"", k - 1)).collect();
    with_rate("A", &format!("labels: {{\"l0\": \"A\"{labels}}}")).refuses("limit of 3000000 terms");
}

#[test]
fn too_many_states_steps_or_bytes_are_refused() {
    on_spec("check", SIRS, &["--from", &["S"; 20].join(","), "-f", "P=? [ F<=1 I ]"]).refuses("limit of 100000 states");
    on_spec("flow", include_str!("../specs/cycle.ron"), &["--at", "1e12"]).refuses("limit of 1000000 steps");
    on_spec("check", SIRS, &["-f", "P=? [ F<=9 P>0.5 [ F<=1e-9 I ] ]"]).refuses("limit of 1000000 steps");
    on_spec("check", &" ".repeat((16 << 20) + 1), &[]).refuses("limit of 16 MiB");
}

#[test]
fn xml_entities_and_depth_are_refused() {
    on_spec("import", "<!DOCTYPE sbml [<!ENTITY a \"aa\">]><sbml>&a;</sbml>", &[]).refuses("entities");
    on_spec("import", &"<a><!-- </a> -->".repeat(100_000), &[]).refuses("may nest 1024 deep");
}
