//! Tells a fault of the model from a lack of precision.

use rug::Rational;

use super::{Stepper, faults};
use crate::arith::bound::largest;
use crate::arith::{Poly, Real};
use crate::flow::values::{Known, Values};
use crate::flow::{Output, Role, Stop};

impl<F: Real> Stepper<'_, F> {
    /// Decides whether an output that has no enclosure is the model's fault, as opposed to the step's or the precision's.
    pub(super) fn excuse(&self, output: Output, value: &Poly<F>, values: &mut Values<'_, F>) -> Result<(), Stop> {
        match (values.unbounded, output.role) {
            (Some((flux, amount)), Role::Rate { state, transition }) => {
                // The amount has reached zero if it starts there, or if no shorter step would keep it away.
                let [flux, amount] = [flux, amount].map(|id| values.get(id).at_end(false).distance_from_zero() > 0.0);
                let passive = flux && (!amount || value.slack() == 0.0) && self.is_sharp();
                if passive { Err(faults::passive(self.model, transition, state, self.time.to_f64())) } else { Ok(()) }
            }
            _ if value.slack() > 0.0 => Ok(()),
            _ => Err(self.undefined(output)),
        }
    }

    /// The largest error, relative to the largest amount.
    fn uncertainty(&self) -> f64 {
        largest(self.error.radii.iter().copied()) / largest(self.ends.iter().map(Poly::norm)).max(self.initial)
    }

    /// Whether the enclosure is so narrow that a failure is the model's own.
    fn is_sharp(&self) -> bool {
        self.constants.is_point() && self.uncertainty() < 1e-7
    }

    pub(super) fn undefined(&self, output: Output) -> Stop {
        let transition = if let Role::Rate { transition, .. } = output.role { Some(transition) } else { None };
        let time = self.time.to_f64();
        if self.is_sharp() { faults::undefined(self.model, transition, time) } else { Stop::Lost(time) }
    }

    /// Why the flow cannot go on.
    pub(super) fn diagnose(&self) -> Stop {
        let (fluid, time) = (self.constants.fluid, self.time.to_f64());
        let largest = self.ends.iter().map(Poly::norm).zip(&fluid.states).max_by(|a, b| a.0.total_cmp(&b.0));
        let blown = |least: f64, slowest: f64| {
            let (size, &state) = largest.filter(|_| self.constants.is_point())?;
            let racing = size > least * self.initial && self.pace.length < slowest * time;
            (racing || size > 1e150).then(|| faults::blows_up(self.model, state, size, time))
        };
        if let Some(fault) = blown(1e6, 1e-4) {
            return fault;
        }
        // A slow singularity looks like a rate that has no value, so that is ruled out first.
        let otherwise = || blown(10.0, 1e-9).filter(|_| self.culprit.is_none()).unwrap_or(Stop::Lost(time));
        match self.culprit {
            _ if !self.is_sharp() => otherwise(),
            Some((Output { role: Role::Rate { state, transition }, .. }, true)) => {
                faults::passive(self.model, transition, state, time)
            }
            Some((output, _)) => self.undefined(output),
            None => {
                // The rate that a little more uncertainty leaves without a bound.
                let blur = |end: Poly<F>| end.widened(1e-6 * self.initial);
                let (states, later) = (
                    self.enclosures().into_iter().map(blur).collect::<Vec<_>>(),
                    Rational::from_f64(time * 1e-6 + 1e-9),
                );
                let later = later.unwrap_or_default() + &self.time;
                let mut values = Values::new(self.constants, (&self.time, &later), &states, Known::Nothing);
                let found = fluid.transitions.iter().find(|(_, flux)| !values.get(flux.rate).is_known());
                found.map_or_else(otherwise, |(index, _)| faults::undefined(self.model, Some(*index), time))
            }
        }
    }
}
