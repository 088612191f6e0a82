//! `--timeout` and Ctrl-C. Each hard question here would take minutes or more.
//!
//! Where something must be finished in time, the clock counts steps of the work, so the speed of the machine plays no part.

use crate::support::*;

const LOCKDOWN: &str = include_str!("../specs/lockdown.ron");
const HARD_THEN_EASY: [&str; 6] = ["--from", "S", "-f", "P=? [ F<=1e6 dead ]", "-f", "P=? [ F<=20 dead ]"];

fn width(result: &serde_json::Value) -> rug::Rational {
    let (lo, hi) = bounds(&result["value"]);
    hi - lo
}

#[test]
fn a_hard_question_does_not_wipe_out_an_easy_one() {
    let output =
        by_steps("check", LOCKDOWN, &[&HARD_THEN_EASY[..], &["--timeout", "8", "--json"]].concat()).exits(3).json();
    let (hard, easy) = (&output["results"][0], &output["results"][1]);
    assert!(hard["reason"]["message"].as_str().unwrap().contains("timeout"), "{hard:#}");
    assert!(easy["reason"].is_null() && width(easy) < 1e-8, "{easy:#}");

    let flags = ["--from", "S", "-f", "P=? [ F<=T dead ]", "--sweep", "T=1e6,2e6,20", "--timeout", "8", "--json"];
    let output = by_steps("check", LOCKDOWN, &flags).exits(3).json();
    assert!(width(&output["results"][2]) < 1e-8, "{output:#}");
}

#[test]
fn with_a_timeout_a_question_that_is_too_large_is_left_open() {
    let huge = ["--from", "S", "-f", "P=? [ F<=9 P>0.5 [ F<=1e-9 I ] ]", "--json"];
    let with = |more: &[&str]| on_spec("check", SIRS, &[&huge[..], more].concat());
    let output = with(&["-f", "P=? [ F<=5 I ]", "--timeout", "600"]).exits(3).json();
    assert!(output["results"][0]["reason"]["message"].as_str().unwrap().contains("limit of 1000000 steps"));
    assert_encloses(&output["results"][1]["value"], "0.94017603725", "1e-9");
    with(&["-f", "P=? [ F<=5 I ]"]).refuses("limit of 1000000 steps");
    with(&["--timeout", "600"]).refuses("limit of 1000000 steps");
}

#[test]
fn with_a_timeout_a_flow_that_blows_up_is_still_an_error() {
    let growing = spec(r#""A": 1, "B": 0, "X": 1"#, &["-> X @ X", "A -> B @ A * X / (1 + X)"], "");
    let flags = ["--from", "A", "-f", "P=? [ F<=1 B ]", "-f", "P=? [ F<=400 B ]"];
    on_spec("check", &growing, &flags).refuses("blown up");
    on_spec("check", &growing, &[&flags[..], &["--timeout", "600"]].concat()).refuses("blown up");
}

#[test]
fn a_long_sweep_answers_its_first_points_and_ends_at_a_fault() {
    let sweep = |values: &str, more: &[&str]| {
        let flags = ["--from", "A", "-f", "P=? [ F<=T B ]", "--json", "--sweep", values];
        by_steps("check", &spec(r#""A": 1, "B": 0"#, &["A -> B @ (2 + sin(t)) * A"], ""), &[&flags[..], more].concat())
    };
    let output = sweep("T=0.1,1:1:9999", &["--timeout", "6"]).exits(3).json();
    assert!(output["results"][0]["reason"].is_null() && output["results"][9999]["sweep"]["T"] == "9999");
    sweep("T=1,-1,1:1:9999", &[]).refuses("with T = -1");
}

#[test]
fn a_certificate_from_a_run_that_timed_out_is_confirmed_without_finishing_it() {
    let flags = ["--from", "S", "-f", "P=? [ F<=1e6 dead ]", "--timeout", "1", "-o", "-", "--json"];
    let certificate = by_steps("report", LOCKDOWN, &flags).exits(3).stdout;
    assert_eq!(Folder::with("out.json", certificate).run(&["verify", "out.json", "--json"]).exits(0).json()["bits"], 0);
}

#[test]
fn a_result_that_timed_out_keeps_its_fields() {
    let flags = ["--from", "S", "--over", "0:1e5", "--set", "beta=2..3", "--timeout", "1", "--json"];
    let result =
        by_steps("check", SIRS, &[&flags[..], &["-f", "P>0.5 [ F<=2 sin(9 * t) > 0.99 & I ]"]].concat()).result();
    assert!(["over", "timeline", "crossings"].iter().all(|&field| result[field].is_array()), "{result:#}");
    assert!(result["ranges"]["parameters"]["beta"].is_object() && result["reason"]["kind"] == "limit", "{result:#}");
}

#[test]
fn a_window_that_timed_out_has_its_ends_in_order() {
    for window in ["pi:pi", "0:exp(40)+1-exp(40)"] {
        let flags = ["--from", "S", "-f", "P>0.5 [ F<=1e6 dead ]", "--over", window, "--timeout", "1", "--json"];
        let certificate = by_steps("report", LOCKDOWN, &[&flags[..], &["-o", "-"]].concat()).exits(3);
        let [lo, hi] = [0, 1].map(|end| exact(certificate.json()["results"][0]["over"][end].as_str().unwrap()));
        assert!(0 <= lo && lo <= hi, "{window}: {lo} to {hi}");
        let verified = Folder::with("out.json", certificate.stdout).run(&["verify", "out.json", "--json"]).json();
        assert_ne!(verified["status"], "refuted", "{window}");
    }
}

#[test]
fn loading_and_product_states_give_way_to_the_timeout() {
    // The time is up during loading. An easy question could still be answered in the second after it.
    let flags = [&HARD_THEN_EASY[..4], &["--timeout", "1e-9", "--json"]].concat();
    let output = on_spec("check", LOCKDOWN, &flags).exits(3).json();
    assert!(
        output["results"].as_array().unwrap().iter().all(|result| result["reason"]["kind"] == "limit"),
        "{output:#}"
    );
    let result = ask(SIRS, &["S"; 10].join(","), "P=? [ F<=500 I & I@10 ]", &["--timeout", "1"]);
    assert!(result["reason"]["kind"] == "limit" && width(&result) == 1, "{result:#}");
}

#[test]
fn a_simulation_that_is_cut_short_says_so() {
    let flags = ["-p", "timeout_risk", "--timeout", "1"];
    let with = |more: &[&str]| by_steps("simulate", CLIENTS, &[&flags[..], more].concat()).exits(3);
    let result = with(&["--size", "150000000", "--max-events", "1e15", "--json"]).result();
    assert!(result["estimate"].is_null() && result["skipped"].as_str().unwrap().contains("timeout"), "{result:#}");
    with(&["--size", "15", "--runs", "1e12"]).prints("of 1000000000000 runs");

    let folder = Folder::with("spec.ron", CLIENTS);
    let run = folder.run_by_steps(
        &[&["report", "spec.ron", "-o", "out.html", "--size", "15", "--runs", "1e12"], &flags[..]].concat(),
    );
    assert!(run.exits(3).stderr.contains("fewer runs") && folder.read("out.html").contains("fewer runs"));
}

#[test]
fn a_hard_spec_does_not_starve_the_tests_of_another() {
    let with = |formula: &str| {
        let properties = format!(r#"properties: [(from: "A", formula: "{formula}", expect: true)]"#);
        spec(r#""A": 1, "B": 0"#, &["A -> B @ (2 + sin(t)) * A", "B -> A @ B"], &properties)
    };
    let folder = Folder::with("a.ron", with("P>0.1 [ F=3e5 B ]"));
    folder.write("b.ron", with("P>0.1 [ F=1 B ]"));
    folder.run_by_steps(&["test", ".", "--timeout", "5"]).exits(3).prints("1 passed; 0 failed; 1 undecided");
}

/// Presses Ctrl-C, and gives what the program then prints.
#[cfg(unix)]
fn interrupted(child: std::process::Child) -> serde_json::Value {
    // SAFETY: it only sends a signal, to a child that has not been waited for.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGINT) }, 0);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The same once the first line of the log shows that the work has begun.
#[cfg(unix)]
fn interrupted_at_work(folder: &Folder, arguments: &[&str]) -> serde_json::Value {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let mut command = command(&folder.path("."));
    command.args(arguments).args(["--json", "-v"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap());
    log.read_line(&mut String::new()).unwrap();
    interrupted(child)
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_what_is_proved_and_leaves_no_file() {
    let folder = Folder::with("spec.ron", LOCKDOWN);
    folder.write("out.html", "kept");
    let arguments = [&["report", "spec.ron", "-o", "out.html", "-o", "out.json"], &HARD_THEN_EASY[..]].concat();
    let results = &interrupted_at_work(&folder, &arguments)["results"];
    assert!(results[0]["reason"]["message"].as_str().unwrap().contains("cancelled"), "{results:#}");
    assert!(results[1]["value"].is_object());
    assert!(folder.files() == ["out.html", "spec.ron"] && folder.read("out.html") == "kept");
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_a_small_model_between_its_steps() {
    let folder = Folder::with("spec.ron", spec(r#""A": 1, "B": 0"#, &["A -> B @ (2 + sin(t)) * A", "B -> A @ B"], ""));
    let output = interrupted_at_work(&folder, &["check", "spec.ron", "--from", "A", "-f", "P=? [ F=3e5 B ]"]);
    let message = output["results"][0]["reason"]["message"].as_str().unwrap();
    assert!(message.contains("cancelled with the flow at") && !message.contains("timeout"), "{message}");
}

/// Nobody writes to the pipe, so the program ends only if it leaves the reading behind.
#[cfg(unix)]
#[test]
fn ctrl_c_leaves_behind_work_that_never_comes_back() {
    let folder = Folder::with("other", "");
    let pipe = std::ffi::CString::new(folder.path("pipe").into_os_string().into_encoded_bytes()).unwrap();
    // SAFETY: the path ends in a zero.
    assert_eq!(unsafe { libc::mkfifo(pipe.as_ptr(), 0o600) }, 0);
    let mut command = command(&folder.path("."));
    let child = command
        .args(["check", "pipe", "--json"])
        .stderr(std::process::Stdio::null())
        .stdout(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    // This returns once the program has opened the other end, by when it catches Ctrl-C.
    let _silent = std::fs::File::options().write(true).open(folder.path("pipe")).unwrap();
    assert_eq!(interrupted(child)["reason"]["message"], "the check was cancelled before there was a result");
}
