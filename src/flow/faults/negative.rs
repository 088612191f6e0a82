//! Proves that a rate is negative.

use rug::Rational;

use crate::arith::{Poly, Real, Zoom};
use crate::guess::kinks::{descent, sample, samples};

/// Roughly when `rate` turns negative on the step `span`, if it is proved negative anywhere.
pub fn turns_negative<F: Real>(rate: &Poly<F>, span: (&Rational, &Rational)) -> Option<f64> {
    if rate.bounds().0 >= -2.0 * rate.radius() {
        return None;
    }
    let rough: Vec<f64> = rate.coefficients().iter().map(F::rough).collect();
    let proved = |&tau: &f64| {
        let at = || Rational::from_f64(tau).map(|tau| rate.zoomed(&Zoom::new(&tau, &tau)));
        sample(&rough, tau) < -rate.radius() && at().is_some_and(|value| value.bounds().1 < 0.0)
    };
    let taus = || samples(3 * rough.len().max(1));
    let tau = taus().find(proved)?;
    // It may start at zero, and rise before it falls.
    let positive = taus().take_while(|&earlier| earlier < tau).filter(|&earlier| sample(&rough, earlier) > 0.0).last();
    let tau = positive.map_or(-1.0, |positive| descent(&rough, (positive, tau)));
    Some(span.0.to_f64() + Rational::from(span.1 - span.0).to_f64() * tau.midpoint(1.0))
}
