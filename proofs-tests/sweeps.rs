//! Sweeps of parameters and time bounds.

use rug::Rational;

use crate::support::*;

/// From `A`, the probability of `F<=T B` is `k T / (1 + k T)`.
fn pairs() -> String {
    spec(r#""A": 1, "B": 0"#, &["A -> B @ k * A^2"], r#"parameters: {"k": 1}"#)
}

fn truth(k: &str, time: &str) -> String {
    let product = exact(k) * exact(time);
    (Rational::from(&product + 1u8).recip() * product).to_string()
}

const QUESTION: [&str; 4] = ["--from", "A", "-f", "P>0.55 [ F<=T B ]"];
const SWEEPS: [&str; 4] = ["--sweep", "k=1:0.5:2.2", "--sweep", "T=2,1/3"];

#[test]
fn sweeps_multiply_in_order_on_any_number_of_threads() {
    let folder = Folder::with("spec.ron", pairs());
    let arguments = [&["check", "spec.ron", "--json"], &QUESTION[..], &SWEEPS].concat();
    let run = folder.run_on(3, &arguments).exits(1);
    assert_eq!(run.stdout, folder.run_on(1, &arguments).stdout);
    let results = run.json()["results"].as_array().unwrap().clone();
    let points = ["1", "1.5", "2"].into_iter().flat_map(|k| [(k, "2", "true"), (k, "1/3", "false")]);
    assert_eq!(results.len(), 6);
    for (result, (k, time, verdict)) in results.iter().zip(points) {
        assert_eq!(result["sweep"], serde_json::json!({"k": k, "T": time}));
        assert_eq!(result["verdict"], verdict);
        assert_encloses(&result["value"], &truth(k, time), "1e-9");
    }
}

#[test]
fn a_sweep_prints_as_a_table_and_as_csv() {
    let flags = [&QUESTION[..], &SWEEPS].concat();
    on_spec("check", &pairs(), &flags).prints("\n  k    T\n  1    2    true   [0.666666666").prints("3 true, 3 false");
    on_spec("check", &pairs(), &[&flags[..], &["--csv"]].concat())
        .prints("k,T,property,formula,from,at,over,verdict,lo,hi,margin,robust,reason\n")
        .prints("\n1,2,,P>0.55 [ F<=T B ],A,0,,true,0.666666666");
}

#[test]
fn a_curve_takes_a_sweep_as_its_axis_or_draws_one_for_each_value() {
    let flags = [&QUESTION[..], &SWEEPS].concat();
    let output = on_spec("curve", &pairs(), &[&flags[..], &["--json"]].concat()).exits(0).json();
    assert_eq!((&output["axis"], each(&output["curves"], "name")), (&"k".into(), vec!["A, T = 2", "A, T = 1/3"]));
    let point = &output["curves"][1]["points"][1];
    assert!(point["at"] == "1.5" && point["until_next"].is_null());
    assert_encloses(point, "1/3", "1e-9");
    let svg = on_spec("curve", &pairs(), &[&flags[..], &["--format", "svg"]].concat()).exits(0).stdout;
    assert_eq!(svg.matches("<circle").count(), 6);

    let flags = ["--flow", "0:1", "--state", "B", "--sweep", "k=1,3", "--points", "1", "--json"];
    let output = on_spec("curve", &pairs(), &flags).exits(0).json();
    assert_eq!(each(&output["curves"], "name"), ["B, k = 1", "B, k = 3"]);
    assert_encloses(&output["curves"][1]["points"][1], "3/4", "1e-9");
}

#[test]
fn the_flow_and_a_simulation_take_sweeps() {
    let output =
        on_spec("flow", &pairs(), &["--at", "T", "--sweep", "T=3:-2:1", "--state", "B", "--json"]).exits(0).json();
    assert_eq!(each(&output["results"], "at"), ["3", "1"]);
    assert_encloses(&output["results"][0]["states"]["B"], "3/4", "1e-9");
    assert!(output["results"][0]["states"]["A"].is_null());
    let flags =
        [&QUESTION[..], &["--sweep", "T=1,3", "--size", "200", "--runs", "2000", "--confidence", "0.999", "--json"]];
    let output = on_spec("simulate", &pairs(), &flags.concat()).exits(0).json();
    assert_encloses(&output["results"][1]["estimate"], "3/4", "0.1");
}

#[test]
fn a_faulty_sweep_is_refused() {
    let cases = [
        ("k", "expected `NAME=VALUES`"),
        ("k=", "expected `NAME=VALUES`"),
        ("kk=1,2", "did you mean `k`"),
        ("t=1,2", "unknown parameter `t`"),
        ("A=1,2", "unknown parameter `A`"),
        ("B=1,2", "declared already"),
        ("k=1:0:3", "never leads"),
        ("k=3:1:1", "never leads"),
        ("k=0:1e-9:1", "at most 100000 points"),
        ("k=1..3", "not ranges"),
        ("k=1,-1", "with k = -1"),
    ];
    for (sweep, message) in cases {
        on_spec("check", &pairs(), &["--from", "A", "-f", "P=? [ F<=0.5 B & t < 9 ]", "--sweep", sweep])
            .refuses(message);
    }
    on_spec("flow", &pairs(), &["--at", "1", "--sweep", "k=1", "--sweep", "k=2"]).refuses("swept twice");
}
