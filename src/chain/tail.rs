//! The value of a path with no latest time, for every start time after the flow has settled.

use super::balance::Balance;
use super::outlook::{Outlook, Pull, not};
use super::{Earnings, Fate, Solver};
use crate::arith::bound::{largest, up};
use crate::arith::{Poly, Real};
use crate::flow::Later;
use crate::model::agents::Jump;
use crate::symbolic::Sign;

/// The value in each state.
pub struct Tail<F> {
    /// Encloses it where it is `bounded`. Elsewhere, if nothing earned is negative, it encloses a lower bound.
    pub values: Vec<Poly<F>>,
    /// Where it is proved finite.
    pub bounded: Vec<bool>,
    /// Where it is proved infinite.
    pub infinite: Vec<bool>,
}

impl<F: Real> Tail<F> {
    fn finite(values: Vec<Poly<F>>) -> Self {
        Self { bounded: vec![true; values.len()], infinite: vec![false; values.len()], values }
    }

    fn unknown(size: usize) -> Self {
        Self { values: vec![Poly::ZERO; size], bounded: vec![false; size], infinite: vec![false; size] }
    }
}

/// The states that are in `set`, but not in `others`.
fn apart(set: &[bool], others: &[bool]) -> Vec<usize> {
    (0..set.len()).filter(|&state| set[state] && !others[state]).collect()
}

/// Encloses each of some constants, and every mixture of them.
fn hull<'a, F: Real>(values: impl IntoIterator<Item = &'a Poly<F>>) -> Poly<F> {
    let values: Vec<&Poly<F>> = values.into_iter().collect();
    if values.iter().all(|value| value.is_same(values[0])) {
        return values.first().map_or(Poly::ZERO, |&value| value.clone());
    }
    let centre = values[0].clone().without_remainder();
    let offsets = values.iter().map(|&value| value.clone().minus(&centre).bounds());
    let (lo, hi) = offsets.fold((f64::INFINITY, f64::NEG_INFINITY), |all, one| (all.0.min(one.0), all.1.max(one.1)));
    centre.plus(&Poly::between(lo, hi))
}

impl<F: Real> Solver<'_, F> {
    fn rate_count(&self) -> usize {
        self.chain.jumps.iter().flatten().map(|jump| jump.rate + 1).max().unwrap_or(0)
    }

    /// Encloses each rate of the chain on the flow's last step, which has no end.
    fn last_rates(&self) -> Vec<Poly<F>> {
        let step = &self.flow.steps[self.flow.steps.len() - 1];
        (0..self.rate_count()).map(|rate| self.flow.value(step, rate).clone()).collect()
    }

    /// What is proved of each rate on that step.
    pub fn pulls(&self) -> Vec<Pull> {
        let step = &self.flow.steps[self.flow.steps.len() - 1];
        let pull = |(rate, value): (usize, &Poly<F>)| match self.flow.later(rate) {
            Later::Unknown => Pull::Unknown,
            _ if value.is_zero() || self.flow.sign(step, rate) == Sign::ZERO => Pull::None,
            _ if !value.is_known() => Pull::Unbounded,
            Later::Fading(integral) => Pull::Fading(integral),
            Later::Finite if value.bounds().0 > 0.0 => Pull::Firm,
            Later::Finite => Pull::Weak,
        };
        self.last_rates().iter().enumerate().map(pull).collect()
    }

    fn until_exit(
        &self,
        outlook: &Outlook<'_>,
        states: &[usize],
        worth: Vec<Poly<F>>,
        earnings: Option<&Earnings<F>>,
    ) -> Option<Vec<Poly<F>>> {
        Balance { outlook, rates: &self.last_rates(), kind: Pull::is_possible, states }.until_exit(worth, earnings)
    }

    /// The probability of winning.
    ///
    /// A state that can win only by a fading jump is worth at most the expected number of those. One that is not proved
    /// to be left is worth anything from 0 to 1. The others follow from these.
    pub fn chance_of_winning(&self, outlook: &Outlook<'_>) -> Tail<F> {
        let wins = outlook.states(|state| outlook.fates[state] == Fate::Win);
        let (possible, faint) = (outlook.reaching(wins.clone(), Pull::is_possible), outlook.escaping(Fate::Win));
        let fading = outlook.fading_jumps().min(1.0);
        let worth = |state: usize| match () {
            () if wins[state] => Poly::exact(1.0),
            () if !possible[state] => Poly::ZERO,
            () => Poly::between(0.0, if faint[state] { fading } else { 1.0 }),
        };
        let worth: Vec<Poly<F>> = (0..wins.len()).map(worth).collect();
        let ends = outlook.states(|state| wins[state] || faint[state]);
        let states = apart(&outlook.draining(ends.clone()), &ends);
        let mut values = self.until_exit(outlook, &states, worth.clone(), None).unwrap_or(worth);
        values.truncate(self.chain.states.len());
        Tail::finite(values)
    }

    /// What is earned until the path loses. It is infinite unless that is certain.
    pub fn earned_until_the_end(&self, outlook: &Outlook<'_>, earnings: &Earnings<F>) -> Tail<F> {
        let (size, lingering) = (outlook.fates.len(), outlook.lingering());
        let states = apart(&outlook.states(|state| outlook.fates[state] == Fate::Go), &lingering);
        let infinite = outlook.escaping(Fate::Lose);
        match self.until_exit(outlook, &states, vec![Poly::ZERO; size], Some(earnings)) {
            Some(values) => Tail { values, bounded: not(outlook.reaching(lingering, Pull::is_possible)), infinite },
            None => Tail {
                bounded: outlook.states(|state| outlook.fates[state] != Fate::Go),
                infinite,
                ..Tail::unknown(size)
            },
        }
    }

    /// What is earned over all time. `not_negative` tells whether every earning is proved so.
    ///
    /// A state is idle if it can come to earn only by a fading jump. Each such jump brings at most its own gain and what
    /// is then earned until the next idle state. The total is infinite where a path is sure to earn again and again.
    pub fn earned_for_ever(&self, outlook: &Outlook<'_>, earnings: &Earnings<F>, not_negative: bool) -> Tail<F> {
        let size = outlook.fates.len();
        let earns = |kind: fn(Pull) -> bool, counts: fn(&Poly<F>) -> bool| {
            let gains = |jump: &Jump| counts(&earnings.transitions[jump.transition]);
            outlook.states(|state| counts(&earnings.states[state]) || outlook.jumps_from(state, kind).any(gains))
        };
        let some = |amount: &Poly<F>| !amount.is_zero();
        let idle = not(outlook.reaching(earns(Pull::is_lasting, some), Pull::is_lasting));
        let spent = not(outlook.reaching(earns(Pull::is_possible, some), Pull::is_possible));

        let recurring = outlook.recurring(&earns(|pull| pull == Pull::Firm, |amount| amount.bounds().0 > 0.0));
        let infinite = outlook.states(|state| not_negative && recurring[state]);

        let draining = outlook.draining(idle.clone());
        let solved = self.until_exit(outlook, &apart(&draining, &idle), vec![Poly::ZERO; size], Some(earnings));
        let Some(values) = solved else { return Tail { bounded: spent, infinite, ..Tail::unknown(size) } };
        let most = largest(values.iter().map(Poly::sup)) + largest(earnings.transitions.iter().map(Poly::sup));
        let extra = if outlook.fading_jumps() == 0.0 { 0.0 } else { up(outlook.fading_jumps() * most) };
        let widened = |(state, value): (usize, Poly<F>)| if spent[state] { value } else { value.widened(extra) };
        Tail {
            values: values.into_iter().enumerate().map(widened).collect(),
            bounded: not(outlook.reaching(not(draining), Pull::is_possible)),
            infinite,
        }
    }

    /// What is earned for each unit of time in the long run.
    ///
    /// Only finitely many fading jumps fire, so a path ends in a closed class of the lasting ones, or among states that
    /// are not proved to be left. Each class has its average. The chance that a fading jump takes a path out of its class
    /// is at most their expected number.
    pub fn earned_on_average(&self, outlook: &Outlook<'_>, earnings: &Earnings<F>) -> Tail<F> {
        let (size, limits) = (outlook.fates.len(), &self.flow.limits);
        // An average is also between the least and the most that a state earns for each unit of time.
        let pace = |state: usize| {
            let mut sum = earnings.states[state].clone();
            for jump in outlook.jumps_from(state, Pull::is_lasting) {
                let gain = &earnings.transitions[jump.transition];
                if !gain.is_zero() {
                    sum.add_product(&limits[jump.rate], gain);
                }
            }
            sum
        };
        let paces: Vec<Poly<F>> = (0..size).map(pace).collect();
        let (mut worth, mut closed) = (vec![hull(&paces); size], vec![false; size]);
        for states in outlook.closed_classes() {
            let crude = hull(states.iter().map(|&state| &paces[state]));
            let average = Balance { outlook, rates: limits, kind: Pull::is_lasting, states: &states }.average(earnings);
            let average = average.filter(|average| average.radius() < crude.radius()).unwrap_or(crude);
            states.iter().for_each(|&state| (worth[state], closed[state]) = (average.clone(), true));
        }
        let states = apart(&outlook.draining(closed.clone()), &closed);
        let mut ends = vec![true; size];
        states.iter().for_each(|&state| ends[state] = false);
        let all = hull((0..size).filter(|&state| ends[state]).map(|state| &worth[state]));
        if !all.is_known() {
            return Tail::unknown(size);
        }
        let leaks = outlook.reaching(
            outlook.states(|state| outlook.jumps_from(state, |pull| matches!(pull, Pull::Fading(_))).next().is_some()),
            Pull::is_possible,
        );
        let extra = up(outlook.fading_jumps().min(1.0) * 2.0 * all.radius());
        for state in 0..size {
            match closed[state] {
                true if leaks[state] => worth[state] = worth[state].clone().widened(extra),
                true => {}
                false => worth[state] = all.clone(),
            }
        }
        let values = self.until_exit(outlook, &states, worth.clone(), None).unwrap_or(worth);
        let narrower = |value: Poly<F>| if value.radius() < all.radius() { value } else { all.clone() };
        Tail::finite(values.into_iter().map(narrower).collect())
    }
}
