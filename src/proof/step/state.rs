//! What is proved of the amounts at one time.

use rug::Rational;

use super::Error;
use crate::arith::{Interval, Poly, Real};
use crate::symbolic::Fact;

/// What is proved of the amounts at one time.
#[derive(Clone)]
pub struct ReachSet<F> {
    /// The time.
    pub time: Rational,
    /// The amounts are members of these, plus an error.
    pub ends: Vec<Poly<F>>,
    /// Encloses that error.
    pub error: Error,
    /// What else is known of each.
    pub facts: Vec<Fact>,
}

/// The fact that an enclosure proves.
pub fn enclosed<F: Real>(amount: &Poly<F>) -> Fact {
    let (lo, hi) = amount.bounds();
    if amount.is_known() { Fact::within(Interval::new(lo, hi)) } else { Fact::NOTHING }
}

impl<F: Real> ReachSet<F> {
    /// From an enclosure of each amount.
    pub fn of_box(time: Rational, ends: Vec<Poly<F>>, facts: Vec<Fact>) -> Self {
        Self { time, error: Error::new(vec![0.0; ends.len()]), ends, facts }
    }

    /// Encloses each amount.
    pub fn enclosures(&self) -> Vec<Poly<F>> {
        let state = |((end, radius), fact): ((&Poly<F>, &f64), &Fact)| match fact.is_zero() {
            true => Poly::ZERO,
            false => end.clone().widened(*radius),
        };
        self.ends.iter().zip(&self.error.radii).zip(&self.facts).map(state).collect()
    }

    /// The facts, with what the enclosures add to them.
    pub fn all_facts(&self) -> Vec<Fact> {
        self.facts.iter().zip(self.enclosures()).map(|(fact, amount)| fact.and(enclosed(&amount))).collect()
    }
}
