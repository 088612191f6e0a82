//! Says why a result is undecided or too wide.

use rug::Rational;

use super::crossings::Event;
use super::session::{Scope, Session, atoms};
use super::{Cause, CrossingKind, Enclosure, Reason};
use crate::arith::Real;
use crate::arith::decimal::{self, Toward};
use crate::flow::{Stop, moment};
use crate::model::{Claim, Formula, Measure};

/// An event that may be to blame.
struct Suspect<'a> {
    scope: Scope<'a>,
    atom: &'a Formula,
    state: usize,
    event: &'a Event,
    depth: usize,
}

impl Suspect<'_> {
    /// An operand that is unknown only for a moment, at an end of the time that matters, may be crossing just there.
    fn cause(&self) -> Cause {
        let width = self.event.crossing.time.width();
        match self.event.cause {
            Cause::Threshold if self.depth > 0 && width > 0 && width < 1e-3 => Cause::Coincidence,
            cause => cause,
        }
    }
}

impl<'a, F: Real> Session<'a, F> {
    /// Collects the events of `formulas` and of all below them that are not certified.
    fn suspects<'s>(
        &'s self,
        scope: Scope<'a>,
        formulas: Vec<&'a Formula>,
        states: &[usize],
        span: &Enclosure,
        depth: usize,
    ) -> Result<Vec<Suspect<'s>>, Stop> {
        let mut found = Vec::new();
        for atom in formulas.into_iter().flat_map(atoms) {
            for &state in states {
                let events = self.atoms[&(scope, &atom.claim)].of(state).events.iter();
                let open = events
                    .filter(|event| event.crossing.kind == CrossingKind::Unresolved && event.crossing.time.meets(span));
                found.extend(open.map(|event| Suspect { scope, atom, state, event, depth }));
            }
            if let Claim::Threshold(quantity, ..) = &atom.claim {
                found.extend(self.suspects_below(scope, &quantity.measure, states, span, depth)?);
            }
        }
        Ok(found)
    }

    /// The same for the operands of a path, unless their unknown pieces make next to no difference to its value.
    fn suspects_below<'s>(
        &'s self,
        scope: Scope<'a>,
        measure: &'a Measure,
        states: &[usize],
        span: &Enclosure,
        depth: usize,
    ) -> Result<Vec<Suspect<'s>>, Stop> {
        if let Some(valued) = self.values.get(&(scope, measure)).filter(|_| scope.is_instant())
            && valued.reading(states[0]).at(span)?.outer.width() < 1e-12
        {
            return Ok(Vec::new());
        }
        let reached = self.solver(scope).chain.closure(states, |_| true);
        self.suspects(scope.inner(), measure.operands(), &reached, &self.numbers.reach(measure, span)?, depth + 1)
    }

    /// Why a formula is undecided, or a crossing of it too wide.
    pub fn why_open(
        &self,
        scope: Scope<'a>,
        formula: &'a Formula,
        state: usize,
        span: &Enclosure,
    ) -> Result<Option<Reason>, Stop> {
        self.blame(self.suspects(scope, vec![formula], &[state], span, 0)?)
    }

    /// Why a value is too wide, if an operand is to blame.
    pub fn why_wide(
        &self,
        scope: Scope<'a>,
        measure: &'a Measure,
        state: usize,
        span: &Enclosure,
    ) -> Result<Option<Reason>, Stop> {
        let suspects = self.suspects_below(scope, measure, &[state], span, 0)?;
        let times = self.values[&(scope, measure)].operator.times.clone().map(|time| span.plus(&time));
        let at_end = |event: &Event| times.iter().chain([span]).any(|time| time.meets(&event.crossing.time));
        match suspects.iter().find(|suspect| suspect.depth == 1 && suspect.event.flips && at_end(suspect.event)) {
            Some(suspect) => self.describe(suspect, Cause::Coincidence).map(Some),
            None => self.blame(suspects),
        }
    }

    fn blame(&self, suspects: Vec<Suspect<'_>>) -> Result<Option<Reason>, Stop> {
        let suspects = suspects.iter().filter(|suspect| suspect.event.cause != Cause::Limit);
        let worst = suspects.max_by_key(|suspect| (suspect.depth, suspect.event.crossing.time.width()));
        worst.map(|suspect| self.describe(suspect, suspect.cause())).transpose()
    }

    fn describe(&self, suspect: &Suspect<'_>, cause: Cause) -> Result<Reason, Stop> {
        let Suspect { scope, atom, state, event, .. } = *suspect;
        let [from, to] = [&event.crossing.time.lo, &event.crossing.time.hi].map(|time| moment(time.to_f64()));
        let when = if from == to { format!("at time {from}") } else { format!("from time {from} to {to}") };
        let what = match cause {
            Cause::Threshold | Cause::Limit => "the threshold is inside the enclosure",
            Cause::Tangency => "the value may touch the threshold without crossing it",
            Cause::Coincidence => "a crossing may coincide with another, or with an end of a path's window",
        };
        let (mut place, mut suggestions) = (String::new(), Vec::new());
        if let Claim::Threshold(quantity, _, threshold) = &atom.claim {
            place =
                format!(" in state {}", self.numbers.plan.model.start_name(&self.solver(scope).chain.states[state]));
            let mut near = self.numbers.enclosure(threshold)?;
            if let Some(valued) = self.values.get(&(scope, &quantity.measure)).filter(|_| scope.is_instant()) {
                near = near.hull(&valued.reading(state).at(&event.crossing.time)?.outer);
            }
            suggestions = beside(&near, quantity.measure.reward().is_none());
        }
        Ok(Reason { cause, message: format!("`{}`{place} {when}: {what}", atom.text), suggestions })
    }
}

/// Short decimals just below and just above `near`.
pub fn beside(near: &Enclosure, probability: bool) -> Vec<String> {
    let least = near.scale() * decimal::power_of_ten(-6);
    let places = -decimal::exponent(&(near.width() / 10u8).max(least)).unwrap_or(0);
    let step = decimal::power_of_ten(-places);
    let ends = [(Rational::from(&near.lo - &step), Toward::Down), (step + &near.hi, Toward::Up)];
    let ends = ends.into_iter().map(|(end, toward)| decimal::round(&end, places, toward));
    ends.filter(|end| !probability || (*end > 0 && *end < 1)).map(|end| decimal::show(&end)).collect()
}
