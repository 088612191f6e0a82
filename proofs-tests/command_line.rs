//! Exit codes, streams, help and completions.

use crate::support::*;

#[test]
fn exit_codes_rank_false_above_undecided() {
    let (holds, fails, open) = ("P>0.4 [ F<=1 B ]", "P>0.6 [ F<=1 B ]", "P>0.5 [ F<=1 B ]");
    for (second, third, code) in [(holds, holds, 0), (open, holds, 3), (open, fails, 1)] {
        let run = on_spec("check", &fading(""), &["--from", "A", "-f", holds, "-f", second, "-f", third]).exits(code);
        assert_eq!(run.stderr, "");
    }
}

#[test]
fn text_shows_the_verdict_the_enclosure_and_the_timeline() {
    fluidcert(&["check", "specs/client-server.ron"])
        .exits(1)
        .prints("from Crq  [0.1816369602, 0.1816369603]")
        .prints("from Crq  true  [0.0855087920, 0.0855087921]  margin 0.114, robust")
        .prints("one simple crossing");
}

#[test]
fn results_keep_the_order_of_the_spec_and_each_state_is_a_start() {
    let output = on_spec("check", SIRS, &["--json", "--formula", "P=? [ F<=1 I ]"]).json();
    assert_eq!((each(&output["results"], "from"), &output["format"]), (vec!["S", "I", "R"], &1.into()));
    let flow = on_spec("flow", SIRS, &["--json", "--at", "0.10"]).json();
    assert!(flow["states"].as_object().unwrap().keys().eq(["S", "I", "R"]) && flow["at"] == "0.1");
}

#[test]
fn logs_go_to_standard_error_unless_it_is_quiet() {
    assert!(on_spec("flow", SIRS, &["--at", "1", "-v"]).stderr.contains("53 bits"));
    assert_eq!(on_spec("flow", SIRS, &["--at", "1", "--quiet", "--max-bits", "2000"]).exits(0).stderr, "");
}

#[test]
fn every_command_has_an_example_and_a_completion() {
    let script = fluidcert(&["completions", "bash"]).exits(0).stdout;
    for name in ["check", "flow", "curve", "report", "verify", "test", "simulate", "export", "import", "completions"] {
        fluidcert(&[name, "--help"]).exits(0).prints(&format!("  fluidcert {name} "));
        assert!(script.contains(name));
    }
    fluidcert(&["chek"]).refuses("check");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = command(env!("CARGO_MANIFEST_DIR").as_ref())
        .args(["flow", "specs/sirs.ron", "--at", "1"])
        .stdout(writer)
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
