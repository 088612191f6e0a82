//! Random models against the finite population that they stand for, in a simulator that shares none of the product's
//! code and knows nothing of the limit.
//!
//! Both tests start with a cheap sample, and go on to larger ones only for what it disagrees with. So a case costs
//! little, and a failure takes `SURE` standard errors in the largest sample, which is drawn afresh.

mod cases;
mod claims;
mod gillespie;
mod model;
mod questions;
mod sample;

use self::cases::{Case, LEAST_SIZE};
use self::claims::Claim;
use self::sample::{Effort, Estimate, estimate};
use crate::seeded::{Dice, ends, for_seeds};

/// A normal mean errs by this many standard errors in one direction once in a billion times. With the error itself
/// estimated from 40 runs, it does so once in four million.
const SURE: f64 = 6.0;

/// The samples where the start has a crowd to tag, a tenth of the size. The groups of a run average out its noise.
const CROWDS: &[Effort] = &[
    Effort { size: 2_000, runs: 8, groups: 200 },
    Effort { size: 10_000, runs: 8, groups: 1_000 },
    Effort { size: 50_000, runs: 40, groups: 2_000 },
];
/// The samples where an agent starts in an empty state. To tag more there would be to change the model.
const LONE_AGENTS: &[Effort] = &[
    Effort { size: 100, runs: 800, groups: 1 },
    Effort { size: 200, runs: 1_500, groups: 1 },
    Effort { size: 800, runs: 1_500, groups: 1 },
    Effort { size: 3_200, runs: 1_500, groups: 1 },
];

/// What came of one case.
#[derive(PartialEq)]
enum Finding {
    Refused,
    NothingClaimed,
    RobustAndRight,
    /// Not robust, but its values are those of a large population, as the manual promises.
    Converges,
    /// The largest sample neither agrees nor refutes.
    Unresolved,
    Wrong(String),
}

fn describe(seed: u64, case: &Case) -> String {
    format!("seed {seed}, {}:\n{}", case.flags().join(" "), case.model.spec())
}

/// Simulates ever larger populations until each claim has held in one. Returns the others, each with its estimates in
/// the smallest and in the largest.
fn doubted(case: &Case, claims: Vec<Claim>, dice: &mut Dice) -> Vec<(Claim, Estimate, Estimate)> {
    let mut open = Vec::from_iter(claims.into_iter().map(|claim| (claim, Vec::new())));
    for &effort in if case.starts_alone() { LONE_AGENTS } else { CROWDS } {
        if open.is_empty() {
            break;
        }
        let estimates = estimate(case, &Vec::from_iter(open.iter().map(|(claim, _)| claim.question)), effort, dice);
        open.iter_mut().zip(estimates).for_each(|((_, history), estimate)| history.push(estimate));
        open.retain(|(claim, history)| history[history.len() - 1].distance(claim.bounds) > 0.0);
    }
    open.into_iter().map(|(claim, history)| (claim, history[0], history[history.len() - 1])).collect()
}

/// Whether the estimates show that no larger population will meet the claim either.
///
/// The theorem does not say how large is enough. A state that fills like `t^4` has its first agent at a time of order
/// `N^(-1/4)`, and a gap of that order is less than halved only if the size grows less than 16-fold. Ours grows more.
fn refutes(claim: &Claim, smallest: Estimate, largest: Estimate) -> bool {
    let gap = |estimate: Estimate| estimate.distance(claim.bounds) + claims::MARGIN;
    largest.distance(claim.bounds) > SURE * largest.error && gap(largest) > 0.7 * gap(smallest)
}

fn judge_the_limit(seed: u64) -> Finding {
    let case = Case::random(seed);
    let claims = match claims::claims(&case) {
        Ok(claims) if claims.is_empty() => return Finding::NothingClaimed,
        Ok(claims) => claims,
        Err(refusal) => {
            println!("{refusal}in {}", describe(seed, &case));
            return Finding::Refused;
        }
    };
    let is_robust = claims[0].is_robust;
    let doubted = doubted(&case, claims, &mut Dice::new(!seed));
    if doubted.is_empty() {
        return if is_robust { Finding::RobustAndRight } else { Finding::Converges };
    }
    let line = |(claim, smallest, largest): &(Claim, Estimate, Estimate)| {
        format!("{}, but populations give {:.3} and then {:.3}\n", claim.text, smallest.mean, largest.mean)
    };
    let report = format!("{}in {}", String::from_iter(doubted.iter().map(line)), describe(seed, &case));
    if doubted.iter().any(|(claim, first, last)| refutes(claim, *first, *last)) && !claims::grazes_a_level(&case) {
        return Finding::Wrong(report);
    }
    println!("unresolved: {report}");
    Finding::Unresolved
}

/// Compares the product's simulation with ours at a small size, where blocked transitions and levels matter most.
fn judge_the_simulation(seed: u64) -> Finding {
    // `simulate` tags only agents that the population has.
    let mut cases = (1..).map(|round| Case::random(seed + (round << 32)));
    let case = cases.find(|case| !case.starts_alone()).expect("the seeds do not run out");
    let (mut open, mut dice, mut report) = (case.questions.clone(), Dice::new(!seed), String::new());
    // The confidence of the product's interval, and how many of our standard errors are allowed beyond it.
    for (runs, confidence, errors) in [(1_000, "0.9", 1.5), (4_000, "0.9", 1.5), (30_000, "0.999999999", SURE)] {
        let flags = [("size", LEAST_SIZE), ("runs", runs), ("seed", runs)].map(|(flag, n)| format!("--{flag}={n}"));
        let flags = [&flags[..], &[format!("--confidence={confidence}")]].concat();
        let theirs = match claims::results(&case, "simulate", &claims::queries(&case, &open), &flags) {
            Ok(results) => results,
            Err(refusal) => {
                println!("{refusal}in {}", describe(seed, &case));
                return Finding::Refused;
            }
        };
        if theirs.iter().any(|result| result["estimate"].is_null()) {
            return Finding::NothingClaimed;
        }
        let ours = estimate(&case, &open, Effort { size: LEAST_SIZE, runs: 2 * runs, groups: 1 }, &mut dice);
        let compared = open.iter().zip(theirs.iter().map(|result| ends(&result["estimate"])).zip(ours));
        let apart = Vec::from_iter(compared.filter(|(_, (theirs, ours))| ours.distance(*theirs) > errors * ours.error));
        if apart.is_empty() {
            return Finding::Converges;
        }
        report = String::from_iter(apart.iter().map(|(question, (theirs, ours))| {
            format!("{} is in {theirs:?}, but we find {ours:?}\n", question.formula("=?", case.horizon))
        }));
        open = apart.iter().map(|(question, _)| **question).collect();
    }
    Finding::Wrong(format!("{report}in {}", describe(seed, &case)))
}

/// Fails on any wrong case, and returns a count of the findings of each kind.
fn assert_none_wrong(findings: &[Finding]) -> impl Fn(Finding) -> usize {
    let wrong = findings.iter().filter_map(|it| if let Finding::Wrong(report) = it { Some(&**report) } else { None });
    let wrong = Vec::from_iter(wrong);
    let count = |kind: Finding| findings.iter().filter(|&finding| *finding == kind).count();
    println!(
        "{} cases: {} robust, {} agree otherwise, {} with no claim, {} refused, {} unresolved, {} wrong",
        findings.len(),
        count(Finding::RobustAndRight),
        count(Finding::Converges),
        count(Finding::NothingClaimed),
        count(Finding::Refused),
        count(Finding::Unresolved),
        wrong.len(),
    );
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
    count
}

#[test]
fn what_is_called_robust_holds_in_a_large_population() {
    let findings = for_seeds(60, judge_the_limit);
    let (count, cases) = (assert_none_wrong(&findings), findings.len());
    assert!(count(Finding::RobustAndRight) >= cases / 3, "too few are called robust");
    assert!(count(Finding::Converges) >= cases / 20, "too few slides and levels have a value");
    assert!(count(Finding::Refused) <= cases / 10 + 2, "too many are refused");
    assert!(count(Finding::Unresolved) <= cases / 50 + 1, "too many are unresolved");
}

#[test]
fn simulate_agrees_with_a_plain_simulator() {
    let findings = for_seeds(20, judge_the_simulation);
    let count = assert_none_wrong(&findings);
    assert!(count(Finding::Converges) + 2 >= findings.len() * 8 / 10, "too few are simulated");
}
