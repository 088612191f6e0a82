//! Many threads fit under a cap on address space, and threads that cannot start change no result.
#![cfg(target_os = "linux")]

use std::process::Command;

use crate::support::*;

/// What a command prints with so many threads, under a cap of so many MiB.
fn capped(threads: usize, mebibytes: usize, arguments: &[&str]) -> String {
    let mut shell = Command::new("sh");
    let script = format!("ulimit -v {} && exec \"$0\" \"$@\"", mebibytes * 1024);
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_fluidcert")]).args(arguments);
    let output = shell.env("RAYON_NUM_THREADS", threads.to_string()).output().unwrap();
    assert_eq!(output.status.code(), Some(0), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

const QUESTION: [&str; 5] = ["specs/sirs.ron", "--from", "S", "-f", "P=? [ F<=1 I ]"];

#[test]
fn sixteen_threads_run_in_four_gigabytes() {
    let commands: [(&str, &[&str]); 3] = [
        ("check", &["--sweep", "beta=1:0.05:3", "--timeout", "3000"]),
        ("check", &["--set", "beta=2..3", "--sweep", "gamma=1:0.1:2.5"]),
        ("simulate", &["--size", "100", "--runs", "2000"]),
    ];
    for (command, flags) in commands {
        let arguments = [&[command], &QUESTION[..], flags].concat();
        assert_eq!(capped(16, 4000, &arguments), fluidcert(&arguments).stdout);
    }
}

#[test]
fn a_pool_that_cannot_start_leaves_the_work_to_one_thread() {
    for flags in [&["--sweep", "beta=1,2,3", "--timeout", "3000"][..], &["--set", "beta=2..3"]] {
        let arguments = [&["check"], &QUESTION[..], flags].concat();
        assert_eq!(capped(1000, 2000, &arguments), fluidcert(&arguments).stdout);
    }
}
