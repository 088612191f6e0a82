//! A guess at one step, and the one way from it to a bound on its error.

use rug::Rational;

use super::residual::{Changes, Residual, changes};
use super::slopes::Linearisation;
use super::{Error, ErrorBounds, Tube};
use crate::arith::{Poly, Real};
use crate::proof::values::{Constants, Known, Values};
use crate::symbolic::{Fact, Facts};

/// The fluid equation, as the proofs of all steps share it.
pub struct Equations<'a, F: Real> {
    pub(super) constants: &'a Constants<'a, F>,
    /// The columns of `N` at the full precision.
    pub(super) changes: Changes<F>,
    pub(super) linear: Linearisation<'a>,
}

impl<'a, F: Real> Equations<'a, F> {
    /// The equations of `constants`, which `rough` holds in doubles.
    pub fn new(constants: &'a Constants<'a, F>, rough: &'a Constants<'a, f64>) -> Self {
        Self { constants, changes: changes(constants.fluid), linear: Linearisation::new(rough) }
    }
}

/// What is already proved when a step begins.
#[derive(Clone, Copy)]
pub(super) struct Premises<'a> {
    /// The times of the step, within which no clock changes.
    pub span: (&'a Rational, &'a Rational),
    /// What holds along the solution. A state that is zero has the guess zero, and no error.
    pub facts: &'a Facts,
    /// The distance of the solution from the end of the last guess.
    pub error: &'a Error,
}

/// The sources of a step's error, in doubles.
pub(super) struct Sources<'a> {
    pub setting: Premises<'a>,
    /// The step's exact length.
    pub length: Rational,
    pub defect: Residual,
    /// At least how far each state's guess starts from the end of the last.
    pub jumps: Vec<f64>,
}

/// A guess whose defect is enclosed.
pub struct Candidate<'a, F: Real> {
    pub(super) equations: &'a Equations<'a, F>,
    /// Whether the defect is that of a 0 / 0 read as a range, which no Jacobian goes with.
    pub(super) relaxed: bool,
    /// The exact polynomials `p`.
    guess: Vec<Poly<F>>,
    pub(super) sources: Sources<'a>,
}

/// A guess whose error is bounded. Only [`Candidate::accept`] makes one.
pub struct Accepted<'a, F> {
    pub(super) setting: Premises<'a>,
    /// Encloses each state throughout the step.
    pub(super) solution: Vec<Poly<F>>,
    /// Encloses the guess at the end of the step, and the solution's distance from it.
    pub(super) ends: Vec<Poly<F>>,
    pub(super) error: Error,
    /// Whether no kink or switch can lie in the tube.
    pub(super) smooth: bool,
}

impl<'a, F: Real> Candidate<'a, F> {
    /// Takes any `guess` at each state, after a step whose own guess had these `ends`.
    pub(super) fn new(
        equations: &'a Equations<'a, F>,
        setting: Premises<'a>,
        ends: &[Poly<F>],
        guess: Vec<Poly<F>>,
    ) -> Self {
        assert_eq!(guess.len(), ends.len(), "each state has a guess");
        let exact =
            |(guess, fact): (Poly<F>, &Fact)| if fact.is_zero() { Poly::ZERO } else { guess.without_remainder() };
        let guess: Vec<Poly<F>> = guess.into_iter().zip(&setting.facts.states).map(exact).collect();
        let jumps = guess.iter().zip(ends).map(|(guess, end)| guess.at_end(false).minus(end).sup()).collect();
        let length = Rational::from(setting.span.1 - setting.span.0);
        let mut values = Values::new(equations.constants, setting.span, &guess, Known::Near(setting.facts));
        let mut fluxes = equations.constants.fluid.fluxes.iter().map(|flux| values.get(flux.rate).clone());
        let defect = Residual::new(&equations.changes, &mut fluxes, &guess, &Poly::pace(&length));
        Self { equations, relaxed: values.relaxed, guess, sources: Sources { setting, length, defect, jumps } }
    }

    /// The exact polynomials `p`.
    pub fn guess(&self) -> &[Poly<F>] {
        &self.guess
    }

    /// Encloses `f(p) - p'`.
    pub fn defect(&self) -> &Residual {
        &self.sources.defect
    }

    /// At least how far each state's guess starts from the end of the last.
    pub fn jumps(&self) -> &[f64] {
        &self.sources.jumps
    }

    /// The guess, widened.
    pub(super) fn widened(&self, radii: &[f64]) -> Vec<Poly<F>> {
        let widened = |((guess, radius), fact): ((&Poly<F>, &f64), &Fact)| match fact.is_zero() {
            true => Poly::ZERO,
            false => guess.clone().widened(*radius),
        };
        self.guess.iter().zip(radii).zip(&self.sources.setting.facts.states).map(widened).collect()
    }

    /// The tube with these `walls`, unless some derivative has no bound on it.
    pub fn tube(&self, walls: &[f64]) -> Option<Tube<'_>> {
        let Equations { constants, linear, .. } = self.equations;
        let slopes = linear.on_tube(constants, self, walls);
        (!self.relaxed && !slopes.steep.contains(&true)).then(|| Tube {
            sources: &self.sources,
            linear,
            walls: walls.to_vec(),
            slopes,
            comparison: Default::default(),
        })
    }

    /// Bounds the error, if the `bounds` are strictly inside the tube that they assume.
    pub fn accept(&self, bounds: ErrorBounds<'_>) -> Option<Accepted<'a, F>> {
        assert!(std::ptr::eq(bounds.sources, &self.sources), "the bounds are of this guess");
        bounds.is_inside().then(|| Accepted {
            setting: self.sources.setting,
            solution: self.widened(&bounds.sup),
            ends: self.guess.iter().map(|guess| guess.at_end(true)).collect(),
            error: bounds.end,
            smooth: bounds.smooth,
        })
    }
}
