//! Regression tests: a property's `expect` against what is proved.

use serde::Serialize;

use crate::model::Expect;
use crate::refine::{Enclosure, Outcome, Verdict};
use crate::report::Record;
use crate::report::text::{self, BAD, GOOD, OPEN, paint, plain};

/// How a test went, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Grade {
    /// The expectation is proved.
    Passed,
    /// It is neither proved nor refuted.
    Undecided,
    /// It is refuted.
    Failed,
    /// The spec could not be checked.
    Error,
}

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

/// Whether `outcome` meets `expect`.
pub fn grade(expect: &Expect, outcome: &Outcome) -> Grade {
    let verdict = match expect {
        Expect::Within(lo, hi) => Err(Enclosure { lo: lo.clone(), hi: hi.clone() }),
        Expect::True => Ok(Verdict::True),
        Expect::False => Ok(Verdict::False),
        Expect::Mixed => Ok(Verdict::Mixed),
        Expect::Undecided => Ok(Verdict::Undecided),
    };
    let holds = match verdict {
        Ok(verdict) => {
            outcome.verdict.filter(|&own| own == verdict || own != Verdict::Undecided).map(|own| own == verdict)
        }
        Err(range) => outcome.is_within(&range),
    };
    holds.map_or(Grade::Undecided, |holds| if holds { Grade::Passed } else { Grade::Failed })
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
