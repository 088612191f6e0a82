//! Warnings of likely slips, and hints that fit the mistake.

use crate::support::*;

fn head_counts(rate: &str) -> String {
    let fields = r#"parameters: {"beta": 3, "N": 1000}"#;
    spec(r#""S": 990, "I": 10, "R": 0"#, &[&format!("S -> I @ {rate}"), "I -> R @ I"], fields)
}

const QUESTION: [&str; 4] = ["--from", "S", "-f", "P=? [ F<=5 I ]"];

#[test]
fn a_per_capita_rate_is_warned_of_on_standard_error_and_in_the_report() {
    let folder = Folder::with("spec.ron", head_counts("beta * I / N"));
    let warning = "the rate of `#1` does not vanish when its source `S` is empty";
    let run = folder.run(&[&["check", "spec.ron", "--json"], &QUESTION[..]].concat()).exits(0);
    assert!(run.stderr.starts_with("warning: ") && run.stderr.contains(warning) && run.stderr.contains("spec.ron:3:"));
    assert!(run.result()["value"].is_object());
    folder.run(&[&["report", "spec.ron", "-o", "out.html"], &QUESTION[..]].concat()).exits(0);
    assert!(folder.read("out.html").contains(warning));
    assert_eq!(folder.run(&["flow", "spec.ron", "--at", "1", "--quiet"]).exits(0).stderr, "");
}

#[test]
fn a_binder_that_hides_a_name_is_warned_of_once_and_in_the_report() {
    let rate = "A -> B @ sum(k in 1..2, k * A) + sum(k in 1..3, A)";
    let folder = Folder::with("spec.ron", spec(r#""A": 1, "B": 0"#, &[rate], r#"parameters: {"k": 5}"#));
    let (warning, question) = ("the binder `k` hides the parameter `k`", ["--from", "A", "-f", "P=? [ F<=1 B ]"]);
    let run = folder.run(&[&["report", "spec.ron", "-o", "out.html"], &question[..]].concat()).exits(0);
    assert!(run.stderr.starts_with("warning: ") && run.stderr.matches(warning).count() == 1, "{}", run.stderr);
    assert!(folder.read("out.html").contains(warning));

    let run = on_spec("check", SIRS, &["--from", "S", "-f", "P=? [ F<=sum(beta in 1..2, beta) I ]"]).exits(0);
    assert!(run.stderr.contains("the binder `beta` hides the parameter `beta`"), "{}", run.stderr);

    // It may explain an error.
    let faulty = spec(r#""A[i in 1..k]": 1"#, &["A[1] -> @ sum(k in 0..2, A[k])"], r#"parameters: {"k": 3}"#);
    assert!(on_spec("flow", &faulty, &["--at", "1"]).exits(2).stderr.contains(warning));
}

#[test]
fn a_rate_that_vanishes_in_any_spelling_gets_no_warning() {
    for rate in ["beta * I / N * S", "min(S, I)", "I * (1 - exp(-S / N))", "I * (1 - 1 / (1 + S))", "I * ln(1 + S)"] {
        assert_eq!(on_spec("flow", &head_counts(rate), &["--at", "0.1"]).exits(0).stderr, "", "{rate}");
    }
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/specs")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "ron" || ending == "xml") {
            assert_eq!(fluidcert::Model::load(&path).unwrap().warnings(), [""; 0], "{path:?}");
        }
    }
}

#[test]
fn a_repeated_setting_is_warned_of() {
    let run = on_spec("flow", SIRS, &["--at", "1", "--set", "beta=1", "--set", "beta=2"]).exits(0);
    assert!(run.stderr.contains("`--set` is repeated for `beta`") && run.stderr.contains("beta=2"), "{run:?}");
}

#[test]
fn a_simulation_says_how_many_agents_it_runs() {
    let flags = ["--size", "1000", "--runs", "1", "--from", "S", "-f", "P=? [ F<=0.001 I ]"];
    let run = on_spec("simulate", &head_counts("beta * S * I / N"), &flags).exits(0).prints("1000000 agents");
    assert!(run.stderr.contains("1000000 agents"));
}

#[test]
fn each_hint_fits_its_mistake() {
    for inner in ["F<=1 I", "G<=gamma (I)", "F<=1 !I", "F[1,2] I"] {
        let run = on_spec("check", SIRS, &["-f", &format!("P=? [ F<=1 (S & {inner}) ]")]).refuses("`P`");
        assert!(!run.stderr.contains("`*`"), "{run:?}");
    }
    for value in ["2 * A", "sin(t)"] {
        let spec = fading(&format!(r#"parameters: {{"k": "{value}"}}"#));
        on_spec("flow", &spec, &["--at", "1"]).refuses("belongs in `definitions`");
    }
    for set in ["beta=1,2,5", "beta=1:0.5:3", "beta=2,5"] {
        on_spec("check", SIRS, &["--set", set]).refuses(&format!("`--sweep {set}`"));
    }
    let files = [
        ("queue.prism", "// A queue\nctmc\nmodule q endmodule", "is a PRISM model"),
        ("queue.txt", "ctmc\nmodule q endmodule", "is a PRISM model"),
        ("queue.csl", "const double T;\nP=? [ F<=T full ]", "`--properties`"),
    ];
    for (name, text, message) in files {
        Folder::with(name, text).run(&["check", name]).refuses(message);
    }
    Folder::with("sirs.prism", SIRS).run(&["flow", "sirs.prism", "--at", "1"]).exits(0);
}

#[test]
fn a_suggested_threshold_is_near_the_one_asked_about() {
    let peak = "P>=(1 - exp(-1)) [ F<=1 B ]";
    let hump = spec(r#""A": 1, "B": 0"#, &["A -> B @ k * (2 - k) * A"], r#"parameters: {"k": "0.1..1"}"#);
    let result = by_steps("check", &hump, &["--json", "--from", "A", "-f", peak, "--timeout", "2"]).result();
    let suggestions = result["reason"]["suggestions"].as_array().unwrap();
    assert!(!suggestions.is_empty(), "{result:#}");
    assert!(suggestions.iter().all(|it| (exact(it.as_str().unwrap()) - exact("0.632")).abs() < 0.06), "{result:#}");
}

#[test]
fn answers_that_are_there_to_be_had_are_given() {
    for window in ["0:1.5", "0:2", "0:4"] {
        let result = ask(&fading(""), "A", "max(t-1,0) > 0", &["--over", window]);
        assert_eq!(result["timeline"][0]["verdict"], "false", "{result:#}");
        assert!(bounds(&result["timeline"][0]).1 > 0.999, "{result:#}");
    }
    let seeded = spec(r#""S": "1 - i0", "I": "i0""#, &["S -> I @ 3 * S * I", "I -> S @ I"], r#"parameters: {"i0": 0}"#);
    assert_eq!(ask(&seeded, "S", "P>0 [ F<=5 I ]", &["--set", "i0=0..0.1"])["verdict"], "mixed");
}
