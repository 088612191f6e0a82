//! The flow between two steps, and the search for the next step.

mod attempt;
mod diagnosis;
mod kinks;
mod resume;
mod search;

use rug::Rational;

use self::attempt::Tried;
pub use self::diagnosis::enclosed;
pub use self::resume::{Blame, Habits, Start};
use self::search::Search;
use super::proof::{Equations, Error};
use super::values::{Known, Values};
use super::{Constants, Method, Output, Role, Step, Stop, faults};
use crate::arith::{Poly, Real};
use crate::guess::kinks::Kink;
use crate::guess::pace::Pace;
use crate::guess::{Field, Newton};
use crate::model::Model;
use crate::symbolic::{Fact, Facts, Region, Times};

/// The flow between two steps.
pub struct Stepper<'a, F: Real> {
    model: &'a Model,
    constants: &'a Constants<'a, F>,
    outputs: &'a [Output],
    method: &'a Method<F::Plain>,
    field: Field<F>,
    newton: Newton,
    equations: Equations<'a, F>,
    search: Search<'a>,
    /// The time reached.
    pub time: Rational,
    /// Who answers for a negative rate.
    pub blame: Blame,
    /// Chooses the steps.
    pub pace: Pace,
    /// Encloses the last guess at that time, and the solution's distance from it.
    ends: Vec<Poly<F>>,
    error: Error,
    /// What the structure of the model proves of the states at that time.
    now: Vec<Fact>,
    /// The next switch, or the horizon, and what the structure proves until then.
    until: Rational,
    facts: Facts,
    /// Amounts below this are given the error of this one.
    floor: f64,
    /// Each state's largest amount so far.
    peaks: Vec<f64>,
    /// Lengths to take next, last first, to span a kink and then go on.
    planned: Vec<f64>,
    /// The longest step so far, and how many far shorter ones a wide error has forced.
    crawl: (f64, usize),
    /// How many steps in a row had no Jacobian.
    steep_steps: usize,
    /// Whether the last step left no point in going on.
    hopeless: bool,
    /// Whether each state is read under a root.
    rooted: Vec<bool>,
}

impl<'a, F: Real> Stepper<'a, F> {
    /// At time 0.
    pub fn new(
        model: &'a Model,
        constants: (&'a Constants<'a, F>, &'a Constants<'a, f64>),
        outputs: &'a [Output],
        method: &'a Method<F::Plain>,
    ) -> Result<Self, Stop> {
        let ends = constants.0.fluid.start.iter().map(|&amount| constants.0.value(amount).clone()).collect();
        Self::starting_from(ends, model, constants, outputs, method)
    }

    /// At time 0, where `ends` enclose the amounts.
    pub fn starting_from(
        ends: Vec<Poly<F>>,
        model: &'a Model,
        (constants, rough): (&'a Constants<'a, F>, &'a Constants<'a, f64>),
        outputs: &'a [Output],
        method: &'a Method<F::Plain>,
    ) -> Result<Self, Stop> {
        let fluid = constants.fluid;
        if !ends.iter().all(Poly::is_known) {
            return Err(Stop::Lost(0.0));
        }
        let start = fluid.facts_at_start(constants.ranges);
        let least = ends.iter().map(Poly::norm).filter(|&size| size > 0.0).fold(1.0, f64::min);
        let (field, pattern) =
            Field::new(fluid, &|id| constants.value(id).head(), &|id| rough.value(id).head(), method.level.degree);
        Ok(Self {
            model,
            constants,
            outputs,
            method,
            field,
            newton: Newton::new(pattern),
            equations: Equations::new(constants, rough),
            search: Search::new::<F>(fluid, &method.collocation),
            time: Rational::new(),
            blame: Blame::Model,
            pace: Pace::new(
                if ends.is_empty() && outputs.is_empty() { f64::INFINITY } else { 1.0 },
                method.level.degree,
            ),
            error: Error::new(vec![0.0; ends.len()]),
            now: start.into_iter().zip(&ends).map(|(fact, end)| fact.and(diagnosis::enclosed(end))).collect(),
            until: Rational::new(),
            facts: Facts::default(),
            floor: least.max(1e-100) * method.level.floor,
            peaks: vec![0.0; ends.len()],
            ends,
            planned: Vec::new(),
            crawl: (0.0, 0),
            steep_steps: 0,
            hopeless: false,
            rooted: fluid.rooted_states(),
        })
    }

    /// Refuses constant rates that are negative or undefined.
    pub fn check_constants(&self, outputs: &[Output]) -> Result<(), Stop> {
        for output in outputs.iter().filter(|output| self.constants.fluid.graph.is_constant(output.node)) {
            let value = self.constants.value(output.node);
            match output.role {
                Role::Slope => {}
                _ if !value.is_known() => return Err(self.undefined(output)),
                Role::Rate { transition, .. } if value.bounds().1 < 0.0 => {
                    return Err(faults::negative(self.model, transition, 0.0));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Works out the facts `until` the next switch.
    pub fn begin_epoch(&mut self, until: &Rational) -> &Facts {
        let region = Region { times: Times::Between(&self.time, until), ranges: self.constants.ranges };
        (self.facts, self.until) = (self.constants.fluid.facts(region, &self.now), until.clone());
        &self.facts
    }

    /// The facts at the present instant.
    fn facts_now(&self) -> Facts {
        let region = Region { times: Times::At(&self.time), ranges: self.constants.ranges };
        self.constants.fluid.facts_given(region, self.now.clone())
    }

    /// Whether the state at the place `at` is proved not to be negative at the present instant.
    pub fn is_not_negative(&self, at: usize) -> bool {
        self.now[at].is_never_negative()
    }

    /// What the structure of the model proves of the states at the present instant.
    pub fn state_facts(&self) -> &[Fact] {
        &self.now
    }

    /// Encloses the amounts at the present instant.
    pub fn enclosures(&self) -> Vec<Poly<F>> {
        let state = |i: usize| {
            if self.now[i].is_zero() { Poly::ZERO } else { self.ends[i].clone().widened(self.error.radii[i]) }
        };
        (0..self.ends.len()).map(state).collect()
    }

    /// Encloses the curves at the present instant, and if it is the `last`, the outputs that are needed only there.
    pub fn instant(&self, outputs: &[Output], last: bool) -> Result<Vec<Poly<F>>, Stop> {
        if !outputs.iter().any(|output| output.role == Role::Curve || (last && output.role == Role::Last)) {
            return Ok(vec![Poly::UNKNOWN; outputs.len()]);
        }
        let (states, facts) = (self.enclosures(), self.facts_now());
        let mut values = Values::new(self.constants, (&self.time, &self.time), &states, Known::Solution(&facts));
        let value = |output: &Output| match output.role_during(&self.time, &self.time) {
            Role::Rate { .. } | Role::Slope => Ok(Poly::UNKNOWN),
            Role::Last if !last => Ok(Poly::UNKNOWN),
            _ => Some(values.get(output.node).clone()).filter(Poly::is_known).ok_or_else(|| self.undefined(output)),
        };
        outputs.iter().map(value).collect()
    }

    /// Takes one step towards `end`, before which nothing switches.
    pub fn step(&mut self, end: &Rational, epoch: usize) -> Result<Step<F>, Stop> {
        let left = Rational::from(end - &self.time);
        self.hold_sides();
        loop {
            let length = self.pace.propose(&left, !self.planned.is_empty());
            let (to, rough) = (Rational::from(&self.time + &length), length.to_f64());
            let (fit, kink) = match self.attempt(&to, &length)? {
                Tried::Taken(values, smooth) => {
                    self.pace.length = self.planned.pop().unwrap_or(self.pace.length);
                    let from = std::mem::replace(&mut self.time, to.clone());
                    return if self.hopeless {
                        Err(self.diagnose())
                    } else {
                        Ok(Step { from, to, smooth, values, epoch })
                    };
                }
                Tried::Rejected(fit, kink) => (fit, kink),
            };
            log::trace!("rejected {rough:.3e} at {}: {fit:?} {kink:?}", self.time.to_f64());
            let resume = self.planned.first().copied().unwrap_or(rough / 2.0);
            let hopeful =
                self.pace.reject(rough, fit) && self.pace.length > self.time.to_f64() * F::Plain::unit() / 4.0;
            self.planned.clear();
            match kink {
                _ if !hopeful => return Err(self.diagnose()),
                Some(Kink { ahead, near, .. }) if ahead > 2.0 * near => {
                    (self.pace.length, self.planned) = (ahead - near, vec![resume, 2.0 * near])
                }
                Some(Kink { ahead, near, .. }) if rough > 2.0 * (ahead + near) => {
                    (self.pace.length, self.planned) = (ahead + near, vec![resume])
                }
                _ => {}
            }
            self.method.tick("flow", f64::NAN).map_err(|stop| stop.at(self.time.to_f64()))?;
        }
    }
}
