//! Bounds the error that one step adds to a solution of a Kolmogorov equation.
//!
//! With rates that are not negative, the propagator expands neither the maximum norm of a column nor the 1-norm of a
//! row. So `|e(h)| <= |e(0)| + h sup |defect|` in that norm. Otherwise it expands them by at most `exp(2 η h)`, where
//! `η` bounds the negative parts of a state's rates in sum.

use rug::Rational;

use super::equation::{Direction, Edge, Equation, Gain};
use crate::arith::bound::{add_up, down, exp_up, largest, magnitude, up};
use crate::arith::{Poly, Real};

/// The rates of an equation on one step.
pub struct Generator<'a, F> {
    pub(super) equation: &'a Equation<F>,
    /// Their enclosures, with `τ` running in the direction of the solve.
    pub(super) rates: Vec<Poly<F>>,
    /// At most each one's positive part, and at least its size.
    bounds: Vec<(f64, f64)>,
    /// The same for each state's total.
    exits: Vec<(f64, f64)>,
    /// At least `exp(2 η h)`.
    pub(super) expansion: f64,
    /// At least how far the propagator of these rates is from the true one, where they only stand in for the true rates.
    pub(super) substitution: f64,
    /// The step's length, and at least that.
    pub(super) length: Rational,
    longest: f64,
    /// Encloses `-dτ/dt`.
    backwards: Poly<F>,
}

/// A guess whose defect is bounded. Only [`Generator::check`] makes one.
pub struct Checked<'a, F> {
    pub(super) generator: &'a Generator<'a, F>,
    /// The exact polynomials.
    pub(super) guess: Vec<Poly<F>>,
    /// Whether wins and rewards count in it.
    pub(super) gains: bool,
    defects: Vec<Poly<F>>,
    pub(super) added: Added,
}

/// What one step adds to the error.
pub(super) struct Added {
    /// In the norm of the equation.
    pub error: f64,
    /// Forwards, to what has been won.
    pub won: f64,
    /// The same for each unit of error in the mass.
    pub won_by_error: f64,
}

impl<F> Checked<'_, F> {
    /// The exact polynomials.
    pub fn guess(&self) -> &[Poly<F>] {
        &self.guess
    }

    /// Encloses what each misses of its equation.
    pub fn defects(&self) -> &[Poly<F>] {
        &self.defects
    }
}

impl<'a, F: Real> Generator<'a, F> {
    /// For a step of this `length`. `signed` tells which `rates` are not known to be at or above zero.
    pub fn new(
        equation: &'a Equation<F>,
        rates: Vec<Poly<F>>,
        signed: impl Fn(usize) -> bool,
        length: &Rational,
    ) -> Self {
        assert!(length.is_positive() && rates.len() == equation.rates.len(), "a step has a length, and each rate");
        let bounds: Vec<_> = rates.iter().map(|rate| (rate.range().0.max(0.0), rate.sup())).collect();
        let negative: Vec<f64> = (0..rates.len())
            .map(|k| if bounds[k].0 == 0.0 && signed(k) { rates[k].negative_part() } else { 0.0 })
            .collect();
        let (mut exits, mut eta) = (vec![(0.0, 0.0); equation.states.len()], vec![0.0; equation.states.len()]);
        for &Edge { from, rate, .. } in &equation.edges {
            exits[from] = (exits[from].0 + bounds[rate].0, exits[from].1 + bounds[rate].1);
            eta[from] += negative[rate];
        }
        let (eta, backwards, longest) = (largest(eta), Poly::pace(length).negated(), magnitude(length));
        let expansion = if eta == 0.0 { 1.0 } else { exp_up(up(2.0 * up(eta) * longest)) };
        Self {
            equation,
            rates,
            bounds,
            exits,
            expansion,
            substitution: 0.0,
            length: length.clone(),
            longest,
            backwards,
        }
    }

    /// The equation.
    pub fn equation(&self) -> &'a Equation<F> {
        self.equation
    }

    /// The enclosures of the rates.
    pub fn rates(&self) -> &[Poly<F>] {
        &self.rates
    }

    /// For each state, roughly the least and the largest rate at which it is left.
    pub fn exits(&self) -> &[(f64, f64)] {
        &self.exits
    }

    /// The step's length.
    pub fn length(&self) -> &Rational {
        &self.length
    }

    /// Takes any `guess` at each unknown. Backwards, wins and rewards count only if it has `gains`.
    pub fn check(&self, guess: Vec<Poly<F>>, gains: bool) -> Checked<'_, F> {
        assert_eq!(guess.len(), self.equation.size(), "each unknown has a guess");
        let guess = Vec::from_iter(guess.into_iter().map(Poly::without_remainder));
        let slope = |guess: &Poly<F>| guess.derivative_of_polynomial().times(&self.backwards);
        let mut defects = Vec::from_iter(guess.iter().map(slope));
        let mut added = match self.equation.direction {
            Direction::Forwards => self.forwards(&guess, &mut defects),
            Direction::Backwards => self.backwards(&guess, gains, &mut defects),
        };
        added.error = add_up(added.error, self.substitution);
        Checked { generator: self, guess, gains, defects, added }
    }

    /// For a guess at the mass in each state, and last at what has been won. A win is mass that has left, so the
    /// 1-norm covers it. A reward is not: its error grows by the mass's error times the fastest rate of earning.
    fn forwards(&self, guess: &[Poly<F>], defects: &mut [Poly<F>]) -> Added {
        let won = guess.len() - 1;
        let mut earning = vec![0.0; won];
        for Edge { from, to, rate, gain } in &self.equation.edges {
            let flow = self.rates[*rate].times(&guess[*from]);
            defects[*from].sub(&flow);
            to.iter().for_each(|&to| defects[to].add(&flow));
            match gain {
                Gain::Nothing => {}
                Gain::Win => defects[won].add(&flow),
                Gain::Reward(reward) => {
                    defects[won].add_product(reward, &flow);
                    earning[*from] += reward.sup() * self.bounds[*rate].1;
                }
            }
        }
        for (state, income) in &self.equation.incomes {
            defects[won].add_product(income, &guess[*state]);
            earning[*state] += income.sup();
        }
        let earning = largest(earning);
        let earns = earning != 0.0 || !self.equation.incomes.is_empty();
        Added {
            error: up(defects[..won].iter().map(Poly::sup).sum::<f64>() * self.longest),
            won: up(defects[won].sup() * self.longest),
            won_by_error: if earns { up(up(earning) * self.longest) } else { 0.0 },
        }
    }

    /// For a guess at the value of each state. The differences `v_j - v_i` keep a fast rate's radius from counting in full.
    fn backwards(&self, guess: &[Poly<F>], gains: bool, defects: &mut [Poly<F>]) -> Added {
        let one = Poly::exact(1.0);
        for Edge { from, to, rate, gain } in &self.equation.edges {
            let mut rise = guess[*from].negated();
            to.iter().for_each(|&to| rise.add(&guess[to]));
            match gain {
                Gain::Win if gains => rise.add(&one),
                Gain::Reward(reward) if gains => rise.add(reward),
                _ => {}
            }
            defects[*from].add_product(&self.rates[*rate], &rise);
        }
        self.equation.incomes.iter().filter(|_| gains).for_each(|(state, income)| defects[*state].add(income));
        let defects: Vec<f64> = defects.iter().map(Poly::sup).collect();
        let plain = up(largest(defects.iter().copied()) * self.longest);
        let error = if self.expansion == 1.0 { plain.min(self.discounted(&defects)) } else { plain };
        Added { error, won: 0.0, won_by_error: 0.0 }
    }

    /// A bound in which a fast state's defect counts only for as long as a path stays there.
    ///
    /// For any `c >= 0`, `y_i = |e(0)| + c_i + s D` satisfies `y' >= Q y + |d|`, and so bounds `|e_i|`, if
    /// `D >= 0` and `D >= |d_i| + sum of q (c_j - c_i)` for every `i`.
    fn discounted(&self, defects: &[f64]) -> f64 {
        let mut offsets = vec![0.0; defects.len()];
        for _ in 0..3 {
            let mut pressure = defects.to_vec();
            self.equation.edges.iter().for_each(|edge| {
                pressure[edge.from] += self.bounds[edge.rate].1 * edge.to.map_or(0.0, |to| offsets[to])
            });
            let offset = |(pressure, exit): (f64, &(f64, f64))| {
                if exit.0 * self.longest > 4.0 { up(pressure / exit.0) } else { 0.0 }
            };
            offsets = pressure.into_iter().zip(&self.exits).map(offset).collect();
        }
        let (mut plus, mut minus) = (defects.to_vec(), vec![0.0; defects.len()]);
        for edge in &self.equation.edges {
            let rise = edge.to.map_or(0.0, |to| offsets[to]) - offsets[edge.from];
            if rise <= 0.0 {
                minus[edge.from] -= self.bounds[edge.rate].0 * rise
            } else {
                plus[edge.from] += self.bounds[edge.rate].1 * rise
            }
        }
        let drift = largest(plus.into_iter().zip(minus).map(|(plus, minus)| add_up(up(plus), -down(minus))));
        up(largest(offsets) + drift * self.longest)
    }
}
