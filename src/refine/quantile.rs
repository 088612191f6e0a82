//! The least time bound for which an until reaches a probability.
//!
//! The probability never falls as the bound grows. So the quantile is at least any bound at which the comparison is
//! proved false, and at most any at which it is proved true. It is infinite if the comparison fails with no bound at all.

use rug::Rational;

use super::answer::{excess, unsettled};
use super::levels::{Answer, Standing};
use super::{Bounded, Cause, Enclosure, Outcome, Reason, Settings, Truth};
use crate::arith::ExtRational;
use crate::chain::Pull;
use crate::flow::Stop;
use crate::logic::clues::Clues;
use crate::logic::demand::Demands;
use crate::logic::engine::{Arithmetic, Horizons, ParameterBox};
use crate::logic::graph::{Extreme, Quantile};
use crate::logic::sample::Sample;
use crate::logic::{self, Evaluation, Plan};
use crate::model::Relation;

/// The bound is tried at the powers of 4, up to this one.
const LAST_POWER: u32 = 50;
/// After this power, it is asked whether any bound is enough. That needs the whole of the long run.
const DOUBTFUL_POWER: u32 = 3;

/// The tries between a bound that is too short and one that the flow does not reach.
const HALVINGS: usize = 8;

/// The search for one task's quantile.
pub struct QuantileSearch<'a> {
    pub plan: &'a Plan<'a>,
    pub arithmetic: &'a dyn Arithmetic,
    pub sides: &'a ParameterBox,
    pub task: usize,
    pub quantile: Quantile,
    pub settings: &'a Settings,
}

/// What the path with no bound shows.
struct Prospect {
    /// Whether the comparison holds for some bound.
    reached: Truth,
    /// The time from which the flow is known no better.
    settled: Rational,
    /// The reason and the standing, if the flow is not proved to settle.
    unsettled: Option<(Reason, Standing)>,
    answer: Answer<Outcome>,
}

impl QuantileSearch<'_> {
    /// Encloses the quantile.
    pub fn run(&self) -> Result<Answer<Outcome>, Stop> {
        let mut prospect: Option<Prospect> = None;
        for power in 0..=LAST_POWER {
            let bound = Rational::from(1) << (2 * power);
            let mut answer = match self.with_bound((&bound).into(), |all| self.bracket(all, &bound)) {
                Err(stop @ (Stop::Fault(_) | Stop::Steps(_) | Stop::Lost(_) | Stop::Unclear(_))) => {
                    return self.short_of(&bound).ok_or(stop);
                }
                answer => answer?,
            };
            if answer.samples[0].outer.hi <= bound {
                return Ok(answer);
            }
            if power == DOUBTFUL_POWER {
                prospect = match self.with_bound(ExtRational::Infinity, |all| self.prospect(all)) {
                    // The quantile may come before whatever stopped the flow. If not, a later bound meets that too.
                    Err(Stop::Fault(_) | Stop::Steps(_) | Stop::Lost(_) | Stop::Unclear(_)) => None,
                    prospect => Some(prospect?),
                };
            }
            match prospect.take() {
                Some(Prospect { reached: Truth::False, answer, .. }) => return Ok(answer),
                Some(it) if power == LAST_POWER || (it.reached == Truth::Unknown && bound > it.settled) => {
                    let (reason, standing) = it.unsettled.unwrap_or_else(|| match it.reached {
                        Truth::True => self.too_late("is finite, but", &bound),
                        _ => (self.tie(), Standing::Open),
                    });
                    (answer.result.reason, answer.standing) = (Some(reason), standing);
                    answer.clues.hindrance = it.answer.clues.hindrance;
                    return Ok(answer);
                }
                None if power == LAST_POWER => {
                    let (reason, standing) = self.too_late("is not found, and", &bound);
                    (answer.result.reason, answer.standing) = (Some(reason), standing);
                    return Ok(answer);
                }
                kept => prospect = kept,
            }
        }
        unreachable!("the last power gives an answer")
    }

    /// Looks for the quantile below a `bound` that the flow does not reach, by halving.
    fn short_of(&self, bound: &Rational) -> Option<Answer<Outcome>> {
        let mut open = Bounded { lo: Rational::new(), hi: bound.clone() };
        for _ in 0..HALVINGS {
            let middle = Rational::from(&open.lo + &open.hi) >> 1u32;
            match self.with_bound((&middle).into(), |all| self.bracket(all, &middle)) {
                Ok(answer) if answer.samples[0].outer.hi <= middle => return Some(answer),
                Ok(_) => open.lo = middle,
                Err(_) => open.hi = middle,
            }
        }
        None
    }

    fn with_bound<T>(
        &self,
        bound: ExtRational,
        read: impl FnOnce(&Evaluation<'_>) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let mut numbers = self.arithmetic.numbers(self.plan, self.sides);
        numbers.sought = Some(bound);
        let demands = Demands::new(self.plan, numbers, &[self.task])?;
        let engine = self.arithmetic.integrate(self.plan, self.sides, &demands.horizon)?;
        read(&logic::evaluate(self.plan, &*engine, demands)?)
    }

    fn answer(&self, all: &Evaluation<'_>, value: Enclosure) -> Result<Answer<Outcome>, Stop> {
        let (sample, starts) = (Sample::within(value.clone()), all.numbers.starts(self.plan.roots[self.task].starts)?);
        let outcome = Outcome {
            value: Some(value),
            attained: Some(sample.attained.clone()),
            window: Some(starts.domain.span().clone()),
            bits: self.arithmetic.level().bits,
            trap: all.engine.settling().and_then(|settling| settling.trap.clone()),
            ..Outcome::default()
        };
        let standing = Standing::of(excess(&sample, &self.settings.width_for(self.plan.model), false));
        Ok(Answer {
            result: outcome,
            samples: vec![sample],
            standing,
            doubt: all.engine.doubt(),
            clues: Clues::of_flow(all.engine),
            warnings: all.engine.warnings(),
        })
    }

    /// From the last bound up to `bound` that is proved too short, to the first that is proved enough.
    fn bracket(&self, all: &Evaluation<'_>, bound: &Rational) -> Result<Answer<Outcome>, Stop> {
        let (root, Quantile { relation, level, extreme }) = (self.plan.roots[self.task], self.quantile);
        if (extreme, relation) == (Some(Extreme::Zero), Relation::AtLeast) {
            return self.answer(all, Enclosure::point(Rational::ZERO));
        }
        let starts = all.numbers.starts(root.starts)?;
        let horizons =
            Horizons { time: starts.domain.span().start(), state: root.state, least: Rational::ZERO, moving: false };
        let solution = all.solution(root.top.node).expect("a query is solved");
        let signs = solution.signs_against_horizon(all.operands(root.top.node), &horizons, level)?;
        let truth = signs.map(|&sign| Truth::of(sign, relation));
        let mut found = Enclosure::from_on(Rational::ZERO);
        let times = truth.within(Rational::ZERO, bound).iter().map(|change| &change.time);
        for time in [Rational::ZERO].into_iter().chain(times).chain([bound]) {
            if *truth.at(time) == Truth::False || (time.is_positive() && *truth.before(time) == Truth::False) {
                found.lo = time.into();
            }
            if *truth.at(time) == Truth::True || (time < bound && *truth.after(time) == Truth::True) {
                found.hi = time.into();
                break;
            }
        }
        self.answer(all, found)
    }

    fn prospect(&self, all: &Evaluation<'_>) -> Result<Prospect, Stop> {
        let (root, Quantile { relation, level, extreme }) = (self.plan.roots[self.task], self.quantile);
        let (time, level) = (all.numbers.starts(root.starts)?.domain, all.numbers.get(level)?);
        let value = all.reading(root.top.node, root.state).expect("a query is solved").at(time.span())?.outer;
        // With a positive probability an agent stays where it is for any given time, if its rates there stay finite.
        let (jumps, pulls) = (&self.plan.chain(root.top.node).jumps[root.state], all.engine.pulls(root.top.node));
        let goal = &all.operands(root.top.node).goal[root.state];
        let waits = jumps.iter().all(|jump| pulls[jump.rate] != Pull::Unknown)
            && goal.values(&time.span().lo, &ExtRational::Infinity).all(|&truth| truth == Truth::False);
        let reached = match relation {
            _ if value.hi < level.lo || (extreme == Some(Extreme::One) && waits) => Truth::False,
            Relation::Greater if value.hi <= level.lo => Truth::False,
            _ if value.lo > level.hi => Truth::True,
            _ => Truth::Unknown,
        };
        let settled = all.engine.settling().map(|settling| settling.from.clone()).unwrap_or_default();
        let answer = self.answer(all, Enclosure::point(&ExtRational::Infinity))?;
        Ok(Prospect { reached, settled, unsettled: unsettled(all.engine), answer })
    }

    /// For a quantile that is not proved to be within the last `bound`, and of which this is `known`.
    fn too_late(&self, known: &str, bound: &Rational) -> (Reason, Standing) {
        let (text, bound) = (self.plan.roots[self.task].top.text, bound.to_f64());
        let message = format!("`{text}` {known} no time bound past {bound:.1e} is tried");
        // A sub-box that is stuck counts as one on which the flow does not settle.
        (Reason::limit(message), if self.plan.model.has_ranges() { Standing::Open } else { Standing::Stuck })
    }

    fn tie(&self) -> Reason {
        let text = self.plan.roots[self.task].top.text;
        let message = format!("`{text}`: with no time bound, the threshold is inside the enclosure of the probability");
        Reason { cause: Cause::Threshold, message, suggestions: Vec::new() }
    }
}
