//! Quotients and elementary functions of polynomial models. A result has at most as many terms as the grid has nodes.

use rug::Rational;

use super::Poly;
use crate::arith::bound::{down, exp_up, up};
use crate::arith::{Function, Grid, Interval, Real, Scalar};

/// A series is summed only where its argument stays this close to its centre.
const REACH: f64 = 6.0;

impl<F: Real> Poly<F> {
    /// The polynomial through the values of `guess` at the grid's nodes.
    fn interpolated(&self, other: &Self, grid: &Grid<F::Plain>, guess: impl Fn(&F, &F) -> F) -> Self {
        if self.coefficients.len() <= 1 && other.coefficients.len() <= 1 {
            return Self::exactly(vec![guess(&self.head(), &other.head())]);
        }
        let (a, b) = (grid.values(&self.coefficients), grid.values(&other.coefficients));
        let guess = Self::exactly(grid.interpolate(a.iter().zip(&b).map(|(a, b)| guess(a, b)).collect()));
        let negligible = guess.norm * F::unit();
        guess.truncated(grid.size(), negligible).without_remainder()
    }

    /// The exact polynomial `self`, widened by `residual / divisor`.
    fn corrected(self, residual: &Self, divisor: f64) -> Self {
        // Interpolation leaves a few roundings in every coefficient of the residual, whatever the step.
        let beyond_rounding = (residual.norm - 8.0 * residual.noise()).max(0.0);
        let slack = if residual.is_known() { (beyond_rounding + residual.slack) / divisor } else { residual.slack };
        self.widened(if residual.is_zero() { 0.0 } else { up(residual.sup() / divisor) }).with_slack(slack)
    }

    /// Whether the polynomial's variation in `τ` dwarfs its uncertainty, so that a shorter step would narrow its range.
    pub fn is_moving(&self) -> bool {
        let variation = F::norm(self.coefficients.get(1..).unwrap_or_default()) + self.slack;
        variation > 4.0 * (self.noise() + self.head().spread()) && variation > 1e-280
    }

    /// Nothing is known, because of the range of `self`.
    fn out_of_domain(&self) -> Self {
        Self::UNKNOWN.with_slack(if self.is_moving() { f64::INFINITY } else { 0.0 })
    }

    /// `self / divisor`. For any guess `q`, `|a / b - q| <= |a - q b| / min |b|`.
    pub fn over(&self, divisor: &Self, grid: &Grid<F::Plain>) -> Self {
        let least = divisor.distance_from_zero();
        if least <= 0.0 {
            return divisor.out_of_domain();
        }
        let guess = self.interpolated(divisor, grid, F::guess_quotient);
        let quotient = guess.clone().corrected(&self.clone().minus(&guess.times(divisor)), least);
        // A divisor that spans orders of magnitude magnifies all rounding, which a shorter step would not.
        let magnified = divisor.norm > 100.0 * least && divisor.is_moving();
        if magnified { Self { slack: quotient.radius, ..quotient } } else { quotient }
    }

    /// `function(self)`. Where the caller has proved `self >= 0` it says so, and a square root then accepts zero.
    pub fn apply(&self, function: Function, not_negative: bool, grid: &Grid<F::Plain>) -> Self {
        let model = match function {
            Function::Exp | Function::Sin | Function::Cos => self.series(function, grid.size()),
            Function::Sqrt => self.sqrt(grid),
            Function::Ln => self.ln(grid),
            Function::Tanh => self.tanh(grid),
            Function::Logistic => self.logistic(grid),
        };
        self.narrower(model, not_negative, |range| range.apply(function))
    }

    /// `self^exponent`, for a positive base. Where the caller has proved `self >= 0`, zero is accepted too.
    pub fn pow(&self, exponent: &Self, not_negative: bool, grid: &Grid<F::Plain>) -> Self {
        let model = self.ln(grid).times(exponent).tidy(grid.size()).series(Function::Exp, grid.size());
        let (lo, hi) = exponent.range();
        let power = self.narrower(model, not_negative, |range| range.pow(Interval::new(lo, hi)));
        if exponent.is_moving() && power.coefficients.len() <= 1 {
            Self { slack: power.radius, ..power }
        } else {
            power
        }
    }

    /// `model`, or the plain range of `function` over the range of `self` where that is narrower.
    fn narrower(&self, model: Self, not_negative: bool, function: impl FnOnce(Interval) -> Interval) -> Self {
        if !self.is_known() {
            return self.clone();
        }
        if model.radius <= 1e-10 * model.norm {
            return model;
        }
        let (lo, hi) = self.range();
        let range = function(Interval::new(if not_negative { lo.max(0.0) } else { lo }, hi));
        let range = Self::between(range.lo(), range.hi());
        let slack = if self.is_moving() { range.radius } else { 0.0 };
        if model.radius < range.radius { model } else { range.with_slack(slack) }
    }

    /// The Taylor series of `exp`, `sin` or `cos` about the centre `c`, in `v = self - c` with `|v| <= ρ`.
    ///
    /// After the term of degree `n - 1`, Lagrange's remainder is at most `ρ^n / n!` times `e^(c + ρ)`, or times 1.
    fn series(&self, function: Function, length: usize) -> Self {
        let centre = self.centre();
        let offset = self.clone().minus(&Self::ball((centre.clone(), 0.0)));
        let reach = offset.sup();
        if reach > REACH {
            return self.out_of_domain();
        }
        let at = |function| Self::ball(centre.enclose(function));
        let (derivatives, largest) = match function {
            Function::Exp => {
                let value = at(function);
                let largest = up(value.sup() * exp_up(reach));
                (vec![value], largest)
            }
            _ => {
                let (sin, cos) = (at(Function::Sin), at(Function::Cos));
                let mut cycle = vec![sin.negated(), cos.negated(), sin, cos];
                cycle.rotate_left(if function == Function::Sin { 2 } else { 3 });
                (cycle, 1.0)
            }
        };
        let (mut terms, mut tail) = (1, reach);
        while tail > F::unit() * reach.clamp(1e-6, 1.0) / 4.0 && tail > 1e-295 {
            terms += 1;
            tail = up(tail * reach / terms as f64);
        }
        let mut sum = Self::ZERO;
        for k in (0..terms).rev() {
            let rest = sum.times(&offset).tidy(length);
            sum = derivatives[k % derivatives.len()].clone();
            sum.add_product(&rest, &Self::number(&Rational::from((1, k + 1))));
        }
        sum.widened(up(tail * largest))
    }

    /// For a guess `g > 0` and `x >= 0`, `|sqrt(x) - g| = |x - g^2| / (sqrt(x) + g)`.
    fn sqrt(&self, grid: &Grid<F::Plain>) -> Self {
        let guess = self.interpolated(&Self::ZERO, grid, |x, _| x.guess(Function::Sqrt));
        let (least, least_guess) = (self.floor(), guess.floor());
        if least <= 0.0 || least_guess <= 0.0 {
            return self.out_of_domain();
        }
        let residual = self.clone().minus(&guess.times(&guess));
        guess.corrected(&residual, down(least.sqrt() + least_guess))
    }

    /// For any guess `g`, `ln x = g + ln(1 + ε)` with `ε = x e^(-g) - 1`, and `|ln(1 + ε)| <= |ε| / (1 - |ε|)`.
    fn ln(&self, grid: &Grid<F::Plain>) -> Self {
        let guess = self.interpolated(&Self::ZERO, grid, |x, _| x.guess(Function::Ln));
        let residual = self.times(&guess.negated().series(Function::Exp, grid.size())).minus(&Self::exact(1.0));
        let size = residual.sup();
        if size < 0.9 { guess.corrected(&residual, down(1.0 - size)) } else { self.out_of_domain() }
    }

    /// `1 / (1 + e^-x) = e^x / (1 + e^x)`, on the side where the exponential is small.
    fn logistic(&self, grid: &Grid<F::Plain>) -> Self {
        let (one, below) = (Self::exact(1.0), self.head().rough() < 0.0);
        let small = if below { self.clone() } else { self.negated() }.apply(Function::Exp, false, grid);
        if below { &small } else { &one }.over(&small.clone().plus(&one), grid)
    }

    /// `tanh x = 2 / (1 + e^(-2x)) - 1`, on the side where the exponential is small.
    fn tanh(&self, grid: &Grid<F::Plain>) -> Self {
        if self.head().rough() < 0.0 {
            return self.negated().tanh(grid).negated();
        }
        let (one, small) = (Self::exact(1.0), self.shifted(2.0).negated().apply(Function::Exp, false, grid));
        Self::exact(2.0).over(&small.plus(&one), grid).minus(&one)
    }
}
