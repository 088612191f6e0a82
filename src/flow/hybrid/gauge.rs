//! Proves that a fence stays positive on a step, or brackets the one zero at which it first fails.

use rug::Rational;

use crate::arith::{Grid, Poly, Real, Zoom};

/// The most pieces into which one step is cut. Finding a zero takes about two for each bit.
const PIECES: usize = 8192;
/// A piece is not halved once it varies by less than this share of its uncertainty.
const FLAT: f64 = 1.0 / 16.0;
/// The far end of a bracket is sought this many times, each time half as far again.
const TRIES: usize = 24;

/// A closed stretch of time.
pub type Span<'a> = (&'a Rational, &'a Rational);

/// What is proved of a fence at one time.
#[derive(Clone, Copy)]
pub struct Footing {
    /// It is not negative.
    pub holds: bool,
    /// Its slope is not negative.
    pub rises: bool,
}

/// Encloses a continuous function of time on a stretch, and its first two derivatives. Those may be unknown.
#[derive(Clone)]
pub struct Gauge<F> {
    pub value: Poly<F>,
    pub slope: Poly<F>,
    pub bend: Poly<F>,
}

/// A stretch of time that holds a zero.
pub struct Zero<F> {
    pub from: Rational,
    pub to: Rational,
    /// Encloses the zero's `τ` on the stretch, for each value of the parameters.
    tau: Poly<F>,
}

/// Whether a shorter stretch would narrow the range of a model.
fn varies<F: Real>(model: &Poly<F>) -> bool {
    F::norm(model.coefficients().get(1..).unwrap_or_default()) > FLAT * (model.radius() + model.head().spread())
}

/// The constants `c0` and `c1` for which every member of `model` is a member of `c0 + c1 τ`.
fn as_line<F: Real>(model: &Poly<F>) -> [Poly<F>; 2] {
    let line = model.clone().truncated(2, 0.0);
    let term = |degree: usize| Poly::exactly(line.coefficients().get(degree).into_iter().cloned().collect());
    [term(0).widened(line.radius()), term(1)]
}

impl<F: Real> Gauge<F> {
    fn zoomed(&self, zoom: &Zoom<F::Plain>) -> Self {
        Self { value: self.value.zoomed(zoom), slope: self.slope.zoomed(zoom), bend: self.bend.zoomed(zoom) }
    }

    /// Whether the function is positive on the whole stretch but for its start, where it has this `footing`. If so, that
    /// moves to the end. A function that starts at or above zero and rises is, and its slope rises where it bends upwards.
    pub fn clears(&self, footing: &mut Footing) -> bool {
        let positive = |model: &Poly<F>| model.range().0 > 0.0;
        let rises = positive(&self.slope) || (footing.rises && positive(&self.bend));
        let clear = positive(&self.value) || (footing.holds && rises);
        if clear {
            *footing = Footing { holds: true, rises };
        }
        clear
    }

    /// The time up to which the function is proved positive, unless that is the end of the `span`.
    pub fn first_doubt(&self, span: Span<'_>, footing: &mut Footing) -> Option<Rational> {
        let (mut pending, mut from) = (vec![(self.clone(), span.1.clone())], span.0.clone());
        for _ in 0..PIECES {
            let (piece, to) = pending.pop()?;
            if piece.clears(footing) {
                from = to;
                continue;
            }
            let may_rise =
                piece.slope.range().1 > 0.0 && (varies(&piece.slope) || (footing.rises && varies(&piece.bend)));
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
    pub fn zero(&self, span: Span<'_>, from: &Rational, grid: &Grid<F::Plain>) -> Option<Zero<F>> {
        let at = |model: &Poly<F>, time: &Rational| model.zoomed(&Zoom::within(span, (time, time)));
        let speed = -at(&self.slope, from).head().rough();
        let mut width = 1.1 * at(&self.value, from).sup().max(1e-300) / speed;
        for _ in 0..TRIES {
            let to = (Rational::from_f64(width).filter(Rational::is_positive)? + from).min(span.1.clone());
            if to > *from && at(&self.value, &to).bounds().1 < 0.0 {
                let piece = self.zoomed(&Zoom::within(span, (from, &to)));
                return (piece.slope.range().1 < 0.0).then(|| Zero { from: from.clone(), to, tau: piece.tau(grid) });
            }
            width *= 1.5;
        }
        None
    }

    /// At a zero, `c0 + c1 τ = 0`.
    fn tau(&self, grid: &Grid<F::Plain>) -> Poly<F> {
        let [constant, slope] = as_line(&self.value);
        let tau = constant.negated().over(&slope, grid);
        if tau.radius() < 1.0 { tau } else { Poly::between(-1.0, 1.0) }
    }
}

impl<F: Real> Zero<F> {
    /// Encloses at the zero a function that `model` encloses on the bracket.
    pub fn value_of(&self, model: &Poly<F>) -> Poly<F> {
        let [constant, slope] = as_line(model);
        constant.plus(&slope.times(&self.tau)).with_slack(0.0)
    }

    /// Encloses the time from the zero to the end of the bracket.
    pub fn time_left(&self) -> Poly<F> {
        self.value_of(&Poly::line(&Rational::from(&self.to - &self.from), Rational::ZERO))
    }
}
