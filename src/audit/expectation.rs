//! Regression tests: a property's `expect` against what is proved.

use serde::Serialize;

use crate::model::Expect;
use crate::refine::{Enclosure, Outcome, Verdict};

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
