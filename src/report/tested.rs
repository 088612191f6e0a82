//! The results of `test`, for a person to read.

use serde::Serialize;

use super::text::{self, BAD, GOOD, OPEN, paint, plain};
use crate::audit::Record;
use crate::audit::expectation::Grade;
use crate::model::Expect;

/// One test and its result.
#[derive(Clone, Debug, Serialize)]
pub struct Tested {
    /// The spec's path.
    pub file: String,
    /// The property and its start.
    pub name: String,
    /// How it went.
    pub status: Grade,
    /// What was expected and what was proved, or the error.
    pub message: String,
    /// The result.
    pub result: Option<Record>,
    /// Its share of the time that its spec took.
    pub seconds: f64,
}

/// What was expected at `place`, and what was proved.
pub fn comparison(expect: &Expect, place: &crate::syntax::Place, record: &Record) -> String {
    let range = if let Expect::Within(lo, hi) = expect {
        format!(", that is, a value in [{}, {}]", text::number(lo), text::number(hi))
    } else {
        String::new()
    };
    let details: String = text::details(record).iter().map(|line| format!("\n          {line}")).collect();
    let message = format!(
        "{place}: {}\nexpected  {}{range}\nproved    {}{details}",
        text::heading(record),
        plain(place.text()),
        text::answer(record, 0)
    );
    anstream::adapter::strip_str(&message).to_string()
}

/// A line for each test, the failures in full, and a tally.
pub fn summary(tests: &[Tested], filtered: usize, seconds: f64) -> String {
    let full = |test: &Tested| plain(&format!("{}::{}", test.file, test.name));
    let mut out = format!("\nrunning {}\n", text::count(tests.len(), "test"));
    for test in tests {
        let (style, word) = match test.status {
            Grade::Passed => (GOOD, "ok"),
            Grade::Undecided => (OPEN, "UNDECIDED"),
            Grade::Failed => (BAD, "FAILED"),
            Grade::Error => (BAD, "ERROR"),
        };
        out += &format!("test {} ... {}\n", full(test), paint(style, word));
    }
    let failures: String = tests
        .iter()
        .filter(|test| test.status != Grade::Passed)
        .map(|test| format!("\n---- {} ----\n{}\n", full(test), test.message))
        .collect();
    let with = |grade| tests.iter().filter(|test| test.status == grade).count();
    let (heading, result) =
        if failures.is_empty() { ("", paint(GOOD, "ok")) } else { ("\nfailures:\n", paint(BAD, "FAILED")) };
    let (passed, failed, open) =
        (with(Grade::Passed), with(Grade::Failed) + with(Grade::Error), with(Grade::Undecided));
    format!(
        "{out}{heading}{failures}\ntest result: {result}. {passed} passed; {failed} failed; {open} undecided; {filtered} filtered out; finished in {seconds:.2}s\n"
    )
}
