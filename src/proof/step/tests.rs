//! Each way of bounding the error contains the solution, for good and bad witnesses, where the incoming error, the jump
//! or the defect is all that there is. The solution is from many small Runge-Kutta steps.

use rug::Rational;

use super::candidate::Premises;
use super::{Basis, Candidate, Equations, Error, ErrorBounds, Frame, Pieces, Tube};
use crate::arith::testing::Random;
use crate::arith::{Ellipsoid, Grid, Matrix, Poly, Zonotope};
use crate::guess::{Collocation, Field, Frames, Modes, Norm, System};
use crate::model::{Expr, load};
use crate::proof::values::{Constants, Known, Values};
use crate::symbolic::{Builder, Fact, Facts, Fluid, Region, Sign, Times};
use crate::syntax::Source;

/// Equations for `A` and `B`, each with an equilibrium at 0, and the size of the error to try on it.
const EQUATIONS: [([&str; 2], f64); 7] = [
    (["A / 1000", "B / 1000"], 1e-3),
    (["B", "-A"], 1e-3),
    (["3 * B", "B / 1000"], 1e-3),
    (["(0.3 + 2 * t) * B", "(2 * t - 2.3) * A"], 1e-3),
    (["200 * (B - A)", "A / 3"], 1e-3),
    (["2 * max(0, A)", "A"], 1e-3),
    (["2 * min(0, A)", "A"], 1e-3),
];

/// Equations whose error outgrows its linear part within the step, so that a proof may be refused.
const TRAPS: [([&str; 2], f64); 4] = [
    (["-60 * min(A, B)", "-60 * min(A, B)"], 1e-3),
    (["1.5 * A + 20 * A^2", "A"], 4e-3),
    (["1.5 * A + 2e12 * A^8", "A / 1000"], 4e-3),
    (["sqrt(abs(A)) / 10", "A"], 1e-3),
];

fn fluid([a, b]: [&str; 2]) -> Fluid {
    let spec = format!(
        r#"(states: {{"A": 1, "B": 2}}, transitions: [(rules: ["-> A"], rate: "{a}"), (rules: ["-> B"], rate: "{b}")])"#
    );
    let model = load(&Source::new("test", spec), &[]).unwrap();
    let mut builder = Builder::new(&model);
    let mut states = [0, 1].map(|state| builder.expr(&Expr::State(state)));
    builder.finish(&mut states)
}

/// The facts where both states have these signs.
fn facts(fluid: &Fluid, sign: Sign) -> Facts {
    fluid.facts_given(Region { times: Times::All, ranges: &[] }, vec![Fact::signed(sign); 2])
}

/// The solution from `start` at 1,001 times from 0 to 1.
fn solution(constants: &Constants<'_, f64>, start: [f64; 2]) -> Vec<[f64; 2]> {
    let constant = |id| constants.value(id).head();
    let (mut field, step) = (Field::new(constants.fluid, &constant, &constant, 1).0, 1e-3);
    let mut slope = |time: f64, x: [f64; 2], along: [f64; 2], share: f64| {
        let mut out = [0.0; 2];
        field.begin(Rational::ZERO, &[time + share * step]);
        field.field(&[0, 1].map(|i| x[i] + share * step * along[i]), &mut out);
        out
    };
    let mut points = vec![start];
    for index in 0..1000 {
        let (time, x) = (index as f64 * step, points[index]);
        let a = slope(time, x, x, 0.0);
        let b = slope(time, x, a, 0.5);
        let c = slope(time, x, b, 0.5);
        let d = slope(time, x, c, 1.0);
        points.push([0, 1].map(|i| x[i] + step * (a[i] + 2.0 * b[i] + 2.0 * c[i] + d[i]) / 6.0));
    }
    points
}

/// Frames for a `tube`: the guesser's, the same shifted and with every coefficient spoilt, and zero.
fn frames(tube: &Tube<'_>, start: Option<&Matrix>, random: &mut Random) -> Vec<Vec<Vec<Poly<f64>>>> {
    let jacobian = tube.jacobian();
    let mut guesser = Frames::new(&Collocation::<f64>::new(2), jacobian.pattern, false);
    let mut frames = vec![vec![vec![Poly::ZERO; 2]; 2]];
    let Some(good) = guesser.guess(jacobian, start, &[1.0; 2], 1.0) else { return frames };
    for terms in [0, 1, 5] {
        let mut spoilt = good.clone();
        for entry in spoilt.iter_mut().flatten() {
            entry.add(&Poly::exactly(
                (0..terms).map(|k| -0.05 * entry.norm() * random.between(-f64::from(k), 1.0)).collect(),
            ));
        }
        frames.push(spoilt);
    }
    frames
}

/// The bounds from every kind of witness, good and bad, each with the name of its kind.
fn every_bound<'a>(fluid: &Fluid, tube: &Tube<'a>, random: &mut Random) -> Vec<(&'static str, ErrorBounds<'a>)> {
    let (jacobian, scale) = (tube.jacobian(), [1.0; 2]);
    let modes = Modes::new(jacobian, &scale, 1.0).unwrap();
    // An arbitrary basis, with a poor guess at its inverse.
    let shear = random.between(-1.0, 1.0);
    let skew = [-1.05, 1.0].map(|sign| Matrix::exact(2, 2, |i, j| [[1.0, sign * shear], [0.0, 1.0]][i][j]));
    let bases = [
        Basis::new(fluid, [&modes.vectors, &modes.inverse], &scale, &modes.pairs()).unwrap(),
        Basis::new(fluid, [&skew[0], &skew[1]], &[0.7, 1.3], &[0, 1][random.below(3)..]).unwrap(),
    ];
    let mut all = vec![("box", tube.by_box())];
    all.extend(bases.iter().map(|basis| ("modes", tube.by_modes(basis))));
    for (count, damping, accuracy) in [(1, 0.0, 0.3), (3, 5.0, 1e-3), (8, 24.0, 1e-7)] {
        let pieces = Pieces { count, damping, accuracy, sizes: scale.to_vec(), boxes: random.below(9) };
        all.push(("ellipsoid", tube.by_ellipsoid(&pieces).map(|found| found.0)));
    }
    let norm = tube.corners().and_then(|corners| Norm::new(&corners, &scale));
    let fitted = norm.and_then(|it| Some((Basis::new(fluid, [&it.vectors, &it.inverse], &it.scale, &[])?, it.rate)));
    all.extend(fitted.iter().map(|(basis, rate)| ("norm", tube.by_norm(basis, *rate))));
    for (basis, rate) in bases.iter().flat_map(|basis| [-1.0, 0.0, 0.3, 1.0, 2.5].map(|rate| (basis, rate))) {
        all.push(("norm", tube.by_norm(basis, rate)));
    }
    let start = modes.slow_projection(&scale, 1.0);
    for columns in frames(tube, start.as_ref(), random) {
        let frame = Frame::new(tube, columns, random.below(2) == 0);
        all.push(("frame", frame.rest_in_states().map(|rest| rest.bounds(&scale))));
        all.extend(
            bases.iter().map(|basis| ("frame in modes", frame.rest_in_modes(basis).map(|rest| rest.bounds(&scale)))),
        );
    }
    all.into_iter().filter_map(|(kind, bounds)| Some((kind, bounds?))).collect()
}

#[test]
fn every_witness_contains_the_solution_for_every_source_of_error() {
    let (grid, span, mut random) = (Grid::new(24), (Rational::ZERO, Rational::ONE), Random::new(1));
    for (texts, size) in EQUATIONS.into_iter().chain(TRAPS) {
        let fluid = fluid(texts);
        let (constants, facts) = (Constants::<f64>::new(&fluid, &grid, &[]), facts(&fluid, Sign::ANY));
        let equations = Equations::new(&constants, &constants);
        // The incoming error, the jump, and how far the constant guess is from the equilibrium.
        for sources in [[size, 0.0, 0.0], [0.0, size, 0.0], [0.0, 0.0, size], [size / 4.0, 0.0, size / 8.0]] {
            let [error, jump, offset] = sources;
            let (guess, ends) = (vec![Poly::exact(offset); 2], vec![Poly::exact(offset).widened(jump); 2]);
            let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]]
                .map(|corner| solution(&constants, corner.map(|side| offset + side * (error + jump))));
            let mut proved = Vec::new();
            for error in [
                Error::new(vec![error; 2]),
                Error::of_ellipsoid(Ellipsoid::point(2).plus_box(&[error; 2], 1.0).unwrap()),
                Error::of_zonotope(Zonotope::from_box(&[error; 2])),
            ] {
                let setting = Premises { span, facts: &facts, error: &error };
                let step = Candidate::new(&equations, setting, &ends, guess.clone());
                for walls in [0.5, 1.1, 2.0, 4.0, 8.0, 64.0].map(|times| [times * size; 2]) {
                    let mut all = step.tube(&walls).map_or(Vec::new(), |tube| every_bound(&fluid, &tube, &mut random));
                    all.extend(step.by_steep(&walls).map(|steep| ("steep", steep.bounds)));
                    for (kind, bounds) in all {
                        let Some(step) = step.accept(bounds) else { continue };
                        let sup: Vec<f64> = step.solution.iter().map(Poly::radius).collect();
                        let end = step.error.radii;
                        let within = |x: &[f64; 2], bounds: &[f64]| {
                            (0..2).all(|i| (x[i] - offset).abs() <= bounds[i] + 1e-6 * size)
                        };
                        let holds = |path: &Vec<_>| path.iter().all(|x| within(x, &sup)) && within(&path[1000], &end);
                        assert!(corners.iter().all(holds), "{texts:?} by {kind}, with {sources:?} in {walls:?}");
                        proved.push(kind);
                    }
                }
            }
            for kind in ["box", "ellipsoid", "modes", "norm", "frame", "frame in modes"]
                .iter()
                .filter(|_| EQUATIONS.contains(&(texts, size)))
            {
                assert!(proved.contains(kind), "{texts:?} is not proved by {kind}, with {sources:?}");
            }
        }
    }
}

#[test]
fn a_witness_that_is_no_witness_proves_nothing() {
    let (fluid, grid, error) = (fluid(["B", "-A"]), Grid::new(24), Error::new(vec![1e-3; 2]));
    let (constants, facts) = (Constants::<f64>::new(&fluid, &grid, &[]), facts(&fluid, Sign::ANY));
    let (equations, zero) = (Equations::new(&constants, &constants), vec![Poly::ZERO; 2]);
    let setting = Premises { span: (Rational::ZERO, Rational::ONE), facts: &facts, error: &error };
    let step = Candidate::new(&equations, setting, &zero, zero.clone());
    let proves = |step: &Candidate<'_, f64>, walls: f64| {
        step.tube(&[walls; 2]).and_then(|tube| step.accept(tube.by_box()?)).is_some()
    };
    assert!(proves(&step, 1.0) && !proves(&step, f64::NAN) && !proves(&step, -1.0));
    assert!(!proves(&Candidate::new(&equations, setting, &zero, vec![Poly::exact(f64::NAN); 2]), 1.0));

    let (tube, identity) = (step.tube(&[1.0; 2]).unwrap(), Matrix::exact(2, 2, |i, j| f64::from(i == j)));
    let frame = Frame::new(&tube, vec![vec![Poly::exact(f64::NAN); 2]; 2], false);
    assert!(frame.rest_in_states().and_then(|rest| step.accept(rest.bounds(&[1.0; 2]))).is_none());
    for singular in [1.0, f64::NAN].map(|entry| Matrix::exact(2, 2, |_, _| entry)) {
        assert!(Basis::new(&fluid, [&identity, &singular], &[1.0; 2], &[]).is_none());
    }
    assert!(Basis::new(&fluid, [&identity; 2], &[1.0, -1.0], &[]).is_none());
}

#[test]
fn below_zero_a_rate_and_its_slope_belong_to_one_function() {
    let fluid = fluid(["tanh(A)", "A^(t < 50 ? 1 : 2)"]);
    let (grid, facts) = (Grid::new(24), facts(&fluid, Sign::NOT_NEGATIVE));
    let constants = Constants::<f64>::new(&fluid, &grid, &[]);
    // The solution is not negative, but this tube round the guess reaches down to -3e-20.
    let tube = [Poly::exact(-1e-20).widened(2e-20), Poly::exact(1.0)];
    let mut values = Values::new(&constants, (Rational::ZERO, Rational::ONE), &tube, Known::Near(&facts));
    assert!(values.get(fluid.fluxes[0].rate).bounds().0 < -2.9e-20, "`tanh` keeps its slope, so it is not clipped");
    assert!(values.get(fluid.gradients[1][0].1).bounds().0 <= 0.0, "a power is clipped, so its slope may be 0");
}

#[test]
fn a_root_that_drains_a_state_keeps_its_error_and_one_that_feeds_it_does_not() {
    let (grid, error, zero) = (Grid::new(24), Error::new(vec![1e-4, 0.0]), vec![Poly::ZERO; 2]);
    let bounds = |rates: [&str; 2], sign: Sign| {
        let fluid = fluid(rates);
        let (constants, facts) = (Constants::<f64>::new(&fluid, &grid, &[]), facts(&fluid, sign));
        let (equations, span) = (Equations::new(&constants, &constants), (Rational::ZERO, Rational::ONE));
        let step = Candidate::new(&equations, Premises { span, facts: &facts, error: &error }, &zero, zero.clone());
        let proved = step.by_steep(&[0.5, 1.0]).and_then(|steep| step.accept(steep.bounds));
        let truth = solution(&constants, [1e-4, 0.0])[1000];
        let radii = proved.map(|proved| proved.error.radii);
        assert!(radii.iter().all(|radii| truth[0] <= radii[0] && truth[1] <= radii[1]), "{rates:?}: {radii:?}");
        radii.map(|radii| radii[0])
    };
    assert!(bounds(["-sqrt(A)", "sqrt(A)"], Sign::NOT_NEGATIVE).is_some_and(|radius| radius < 1.1e-4));
    assert!(bounds(["-sqrt(A) / (1 + sqrt(A))", "A"], Sign::NOT_NEGATIVE).is_some_and(|radius| radius < 1.1e-4));
    assert!(bounds(["sqrt(A) / 2", "A"], Sign::NOT_NEGATIVE).is_some_and(|radius| radius > 0.06));
    assert!(bounds(["sqrt(A) * (t - 0.25) / 2", "A"], Sign::NOT_NEGATIVE).is_some_and(|radius| radius > 0.01));
    assert_eq!(bounds(["-sqrt(A)", "A"], Sign::ANY), None);
}
