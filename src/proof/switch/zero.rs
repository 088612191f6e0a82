//! Proves that a guard stays positive on a step, or brackets the one zero at which it first fails.

use rug::Rational;

use crate::arith::bound::{magnitude, up};
use crate::arith::{Grid, Poly, Real, Zoom};
use crate::symbolic::{Guard, Purpose, Sign};

/// The most pieces into which one step is cut. Finding a zero takes about two for each bit.
const PIECES: usize = 8192;
/// A piece is not halved once it varies by less than this share of its uncertainty.
const FLAT: f64 = 1.0 / 16.0;
/// The far end of a bracket is sought this many times, each time a quarter as far again.
const TRIES: usize = 48;
/// The most times that the zero within a bracket is narrowed. Each gains an order in the length of the bracket.
const REFINEMENTS: usize = 8;

/// A closed stretch of time.
pub type TimeSpan<'a> = (&'a Rational, &'a Rational);

/// What is proved of a guard at one time.
#[derive(Clone, Copy)]
pub struct GuardSigns {
    /// It is not negative.
    pub holds: bool,
    /// Its slope is not negative.
    pub rises: bool,
}

/// Encloses a continuous function of time on a stretch, and its first two derivatives. Those may be unknown.
#[derive(Clone)]
pub struct GuardModel<F> {
    pub value: Poly<F>,
    pub slope: Poly<F>,
    pub second_derivative: Poly<F>,
}

/// A stretch of time that holds a zero.
pub struct Zero<F> {
    pub from: Rational,
    pub to: Rational,
    /// Encloses the zero's `τ` on the stretch, for each value of the parameters.
    tau: Poly<F>,
    /// Encloses the function's slope on the stretch.
    pub slope: Poly<F>,
}

/// Proves a guard on a `span`, from the `models` of its outputs and the signs that the structure of the mode leaves to it,
/// and moves its `known` signs as far as that goes. Fails with the time up to which it holds.
pub fn is_proved<F: Real>(
    guard: &Guard,
    models: &[Poly<F>],
    sign: Sign,
    span: TimeSpan<'_>,
    known: &mut GuardSigns,
) -> Result<(), (Rational, Box<GuardModel<F>>)> {
    let needed = match guard.purpose {
        Purpose::Wall(_) => Sign::POSITIVE,
        Purpose::Push(_) => Sign::NOT_NEGATIVE,
        Purpose::Rest => Sign::ZERO,
    };
    if if models[0].is_zero() { Sign::ZERO } else { sign }.within(needed) {
        *known = GuardSigns { holds: true, rises: false };
        return Ok(());
    }
    let second_derivative = if guard.second_derivative.is_some() { models[2].clone() } else { Poly::UNKNOWN };
    let model = GuardModel { value: models[0].clone(), slope: models[1].clone(), second_derivative };
    let doubt = if guard.purpose == Purpose::Rest { Some(span.0.clone()) } else { model.first_doubt(span, known) };
    doubt.map_or(Ok(()), |time| Err((time, model.into())))
}

/// Whether a shorter stretch would narrow the range of a model.
fn varies<F: Real>(model: &Poly<F>) -> bool {
    F::norm(model.coefficients().get(1..).unwrap_or_default()) > FLAT * (model.radius() + model.head().spread())
}

/// Encloses the members of `model` at the members of `tau` that lie in `[-1, 1]`, by Clenshaw's recurrence.
fn at<F: Real>(model: &Poly<F>, tau: &Poly<F>) -> Poly<F> {
    let (mut next, mut after) = (Poly::ZERO, Poly::ZERO);
    for (degree, coefficient) in model.coefficients().iter().enumerate().rev() {
        let turned = next.times(tau).shifted(if degree == 0 { 1.0 } else { 2.0 });
        (next, after) = (turned.minus(&after).plus(&Poly::exactly(vec![coefficient.clone()])), next);
    }
    let (value, anywhere) = (next.widened(model.radius()), model.flattened());
    if value.radius() < anywhere.radius() { value } else { anywhere }.with_slack(0.0)
}

/// Roughly the integral of a polynomial over the time, on a stretch of this `length`. It has no remainder.
fn guess_integral<F: Real>(model: &Poly<F>, length: f64) -> Poly<F> {
    let coefficient = |degree: usize| model.coefficients().get(degree).cloned().unwrap_or_else(F::zero);
    let term = |degree: usize| {
        let mut term = coefficient(degree - 1).times(if degree == 1 { 2.0 } else { 1.0 });
        term.sub(&coefficient(degree + 1));
        term.times(length / (4 * degree) as f64)
    };
    Poly::exactly([F::zero()].into_iter().chain((1..=model.coefficients().len()).map(term)).collect())
}

impl<F: Real> GuardModel<F> {
    fn zoomed(&self, zoom: &Zoom<F::Plain>) -> Self {
        Self {
            value: self.value.zoomed(zoom),
            slope: self.slope.zoomed(zoom),
            second_derivative: self.second_derivative.zoomed(zoom),
        }
    }

    /// Whether the function is positive on the whole stretch but for its start, where it has these `known` signs. If so, that
    /// moves to the end. A function that starts at or above zero and rises is, and its slope rises where it bends upwards.
    pub fn clears(&self, known: &mut GuardSigns) -> bool {
        let positive = |model: &Poly<F>| model.range().0 > 0.0;
        let rises = positive(&self.slope) || (known.rises && positive(&self.second_derivative));
        let clear = positive(&self.value) || (known.holds && rises);
        if clear {
            *known = GuardSigns { holds: true, rises };
        }
        clear
    }

    /// The time up to which the function is proved positive, unless that is the end of the `span`.
    pub fn first_doubt(&self, span: TimeSpan<'_>, known: &mut GuardSigns) -> Option<Rational> {
        let (mut pending, mut from) = (vec![(self.clone(), span.1.clone())], span.0.clone());
        for _ in 0..PIECES {
            let (piece, to) = pending.pop()?;
            if piece.clears(known) {
                from = to;
                continue;
            }
            let may_rise = piece.slope.range().1 > 0.0
                && (varies(&piece.slope) || (known.rises && varies(&piece.second_derivative)));
            if !varies(&piece.value) && !may_rise {
                break;
            }
            let middle = Rational::from(&from + &to) >> 1u32;
            pending.extend([(piece.zoomed(&Zoom::half(true)), to), (piece.zoomed(&Zoom::half(false)), middle)]);
        }
        Some(from)
    }

    /// A bracket from `from`, where the function is positive, to a time in the `span` where it is negative, on which it
    /// falls. So it has exactly one zero there, strictly inside.
    pub fn zero(&self, span: TimeSpan<'_>, from: &Rational, grid: &Grid<F::Plain>) -> Option<Zero<F>> {
        let then = |model: &Poly<F>, time: &Rational| model.zoomed(&Zoom::within(span, (time, time)));
        let speed = -then(&self.slope, from).head().rough();
        let mut width = 1.05 * then(&self.value, from).sup().max(1e-300) / speed;
        for _ in 0..TRIES {
            let to = (Rational::from_f64(width).filter(Rational::is_positive)? + from).min(span.1.clone());
            if to > *from && then(&self.value, &to).bounds().1 < 0.0 {
                let piece = self.zoomed(&Zoom::within(span, (from, &to)));
                return (piece.slope.range().1 < 0.0).then(|| Zero {
                    from: from.clone(),
                    to,
                    tau: piece.tau(grid),
                    slope: piece.slope.flattened(),
                });
            }
            width *= 1.25;
        }
        None
    }

    /// Write the function as `c τ - rest(τ)`, for its linear coefficient `c`. At a zero `τ = rest(τ) / c`, so that takes
    /// any enclosure of the zero to another.
    fn tau(&self, grid: &Grid<F::Plain>) -> Poly<F> {
        let (mut tau, linear) =
            (Poly::between(-1.0, 1.0), self.value.coefficients().get(1).cloned().unwrap_or_else(F::zero));
        let rest = Poly::exactly(vec![F::zero(), linear.clone()]).minus(&self.value);
        let linear = Poly::exactly(vec![linear]);
        for _ in 0..REFINEMENTS {
            let next = at(&rest, &tau).over(&linear, grid);
            let gained = next.radius() < 0.75 * tau.radius();
            if next.radius() < tau.radius() {
                tau = next;
            }
            if !gained {
                break;
            }
        }
        tau
    }
}

impl<F: Real> Zero<F> {
    /// Encloses at the zero a function that `model` encloses on the bracket.
    pub fn value_of(&self, model: &Poly<F>) -> Poly<F> {
        at(model, &self.tau)
    }

    /// Encloses the integral from the zero to each time of the bracket, of a function that `model` encloses in between.
    /// For any `P`, the integral of `f` is `P(t) - P(s)` plus that of `f - P'`.
    pub fn integral(&self, model: &Poly<F>) -> Poly<F> {
        let length = Rational::from(&self.to - &self.from);
        let guess = guess_integral(model, length.to_f64());
        let missed = model.clone().minus(&guess.derivative_of_polynomial().times(&Poly::pace(&length)));
        let integral = guess.clone().minus(&self.value_of(&guess));
        if model.is_zero() {
            Poly::ZERO
        } else {
            integral.widened(up(missed.sup() * magnitude(&length))).with_slack(0.0)
        }
    }

    /// Encloses the time from the zero to the end of the bracket.
    pub fn time_left(&self) -> Poly<F> {
        self.value_of(&Poly::line(&Rational::from(&self.to - &self.from), Rational::ZERO))
    }
}
