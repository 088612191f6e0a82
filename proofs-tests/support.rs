//! Runs the binary on a spec's text, and reads what it prints.

use std::path::{Path, PathBuf};
use std::process::Command;

use rug::Rational;
use rug::ops::Pow;
use serde_json::Value;
use tempfile::TempDir;

/// A finished run of `fluidcert`.
#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    fn of(command: &mut Command) -> Self {
        let output = command.output().expect("the binary starts");
        let text = |bytes| String::from_utf8(bytes).expect("the output is UTF-8");
        let code = output.status.code().unwrap_or_else(|| panic!("ended by a signal: {output:?}"));
        Self { code, stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// Asserts the exit code.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard output has `text` in it.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no {text:?} in\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts exit code 2, with `text` in the error.
    #[track_caller]
    pub fn refuses(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} in\n{}{}", self.stdout, self.stderr);
        self.exits(2)
    }

    /// Standard output as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}\n{}{}", self.stdout, self.stderr))
    }

    /// The only entry of `results`.
    #[track_caller]
    pub fn result(&self) -> Value {
        let json = self.json();
        assert_eq!(json["results"].as_array().map(Vec::len), Some(1), "{json:#}");
        json["results"][0].clone()
    }
}

/// The binary, with no colour or logging from the environment.
///
/// `FLUIDCERT_TEST_BINARY` is the full path of another one to test, such as an earlier release.
pub fn command(folder: &Path) -> Command {
    let other = std::env::var_os("FLUIDCERT_TEST_BINARY");
    let mut command = Command::new(other.unwrap_or_else(|| env!("CARGO_BIN_EXE_fluidcert").into()));
    command.current_dir(folder).env_remove("RUST_LOG").env_remove("CLICOLOR_FORCE");
    command
}

/// Runs in the project's root, where `specs/` is.
pub fn fluidcert(arguments: &[&str]) -> Run {
    Run::of(command(Path::new(env!("CARGO_MANIFEST_DIR"))).args(arguments))
}

/// Runs `fluidcert SUBCOMMAND spec.ron FLAGS` on a spec with this text.
pub fn on_spec(subcommand: &str, spec: &str, flags: &[&str]) -> Run {
    Folder::with("spec.ron", spec).run(&[&[subcommand, "spec.ron"], flags].concat())
}

/// The same, where `--timeout 1` stands for a thousand steps of the work, whatever the machine's speed.
pub fn by_steps(subcommand: &str, spec: &str, flags: &[&str]) -> Run {
    Folder::with("spec.ron", spec).run_by_steps(&[&[subcommand, "spec.ron"], flags].concat())
}

/// The JSON result of one formula from one start.
#[track_caller]
pub fn ask(spec: &str, from: &str, formula: &str, flags: &[&str]) -> Value {
    on_spec("check", spec, &[&["--json", "--from", from, "--formula", formula], flags].concat()).result()
}

/// A temporary folder to run in.
pub struct Folder(TempDir);

impl Folder {
    /// A new folder with one file.
    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = Self(TempDir::new().expect("a temporary folder"));
        folder.write(name, contents);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        Run::of(command(self.0.path()).args(arguments))
    }

    /// Runs with `input` on standard input.
    pub fn run_with(&self, input: &str, arguments: &[&str]) -> Run {
        let mut file = tempfile::tempfile().unwrap();
        std::io::Write::write_all(&mut file, input.as_bytes()).and_then(|()| std::io::Seek::rewind(&mut file)).unwrap();
        Run::of(command(self.0.path()).args(arguments).stdin(file))
    }

    /// The names of the files in it, in order.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs on one thread, by a clock that each step of the work moves by a millisecond and nothing else moves.
    pub fn run_by_steps(&self, arguments: &[&str]) -> Run {
        Run::of(command(self.0.path()).env("RAYON_NUM_THREADS", "1").env("FLUIDCERT_TEST_TICK", "1000").args(arguments))
    }

    /// Runs with this many threads.
    pub fn run_on(&self, threads: usize, arguments: &[&str]) -> Run {
        Run::of(command(self.0.path()).env("RAYON_NUM_THREADS", threads.to_string()).args(arguments))
    }
}

/// Reads `-0.25`, `1e-9` or `1/3` exactly, without the product's own parser.
#[track_caller]
pub fn exact(text: &str) -> Rational {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits: Rational = format!("{whole}{fraction}").parse().unwrap_or_else(|_| panic!("{text:?} is no number"));
    digits * Rational::from(10).pow(exponent.parse::<i32>().unwrap() - fraction.len() as i32)
}

/// The ends of `{"lo": "...", "hi": "..."}`.
#[track_caller]
pub fn bounds(enclosure: &Value) -> (Rational, Rational) {
    match (enclosure["lo"].as_str(), enclosure["hi"].as_str()) {
        (Some(lo), Some(hi)) => (exact(lo), exact(hi)),
        _ => panic!("{enclosure} is no enclosure"),
    }
}

/// Asserts that the enclosure holds `truth` and is at most `width * max(1, |truth|)` wide.
#[track_caller]
pub fn assert_encloses(enclosure: &Value, truth: &str, width: &str) {
    let ((lo, hi), value) = (bounds(enclosure), exact(truth));
    assert!(lo <= value && value <= hi, "{truth} is outside {enclosure}");
    assert!(hi - lo <= exact(width) * value.abs().max(Rational::from(1)), "{enclosure} is wider than {width}");
}

/// A spec with these `states` and further `fields`, and transitions written `rule; rule @ rate`.
pub fn spec(states: &str, transitions: &[&str], fields: &str) -> String {
    let transition = |text: &&str| {
        let (rules, rate) = text.split_once('@').unwrap();
        format!("(rules: {:?}, rate: {:?})", Vec::from_iter(rules.split(';').map(str::trim)), rate.trim())
    };
    format!(
        "(\nstates: {{{states}}},\ntransitions: [{}],\n{fields})",
        transitions.iter().map(transition).collect::<Vec<_>>().join(", ")
    )
}

/// An agent stays in `A` from time `s` to time `t` with probability `(1 + s) / (1 + t)`.
pub fn fading(fields: &str) -> String {
    spec(r#""A": 1, "B": 0"#, &["A -> B @ A / (1 + t)"], fields)
}

/// The project's own specs.
pub const CLIENTS: &str = include_str!("../specs/client-server.ron");
pub const CLOSED_FORMS: &str = include_str!("../specs/closed-forms.ron");
pub const SIRS: &str = include_str!("../specs/sirs.ron");

/// One field of each entry of a list, such as the kinds of the crossings.
pub fn each<'a>(list: &'a Value, field: &str) -> Vec<&'a str> {
    list.as_array().unwrap().iter().map(|entry| entry[field].as_str().unwrap()).collect()
}
