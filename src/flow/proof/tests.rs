//! Each way of bounding the error contains the solution, where the incoming error, the jump or the defect is all that
//! there is. The solution is from many small Runge-Kutta steps.

use rug::Rational;

use super::{Attempt, Error, Prover, Residual};
use crate::arith::{Grid, Poly, Zonotope};
use crate::flow::values::{Constants, Known, Values};
use crate::guess::{Field, System};
use crate::model::{Expr, load};
use crate::symbolic::{Builder, Fluid, Sign};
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

/// The solution from `start` at 1,001 times from 0 to 1.
fn solution(constants: &Constants<'_, f64>, start: [f64; 2]) -> Vec<[f64; 2]> {
    let (mut field, step) = (Field::new(constants.fluid, (constants, constants), 1).0, 1e-3);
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

#[test]
fn every_way_contains_the_solution_for_every_source_of_error() {
    let (grid, span) = (Grid::new(24), (Rational::ZERO, Rational::ONE));
    for (equations, size) in EQUATIONS.into_iter().chain(TRAPS) {
        let fluid = fluid(equations);
        let (constants, signs) = (Constants::<f64>::new(&fluid, &grid, &[]), vec![Sign::ANY; fluid.graph.size()]);
        // The incoming error, the jump, and how far the constant guess is from the equilibrium.
        for [error, jump, offset] in
            [[size, 0.0, 0.0], [0.0, size, 0.0], [0.0, 0.0, size], [size / 4.0, 0.0, size / 8.0]]
        {
            let guess = [Poly::exact(offset), Poly::exact(offset)];
            let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]]
                .map(|corner| solution(&constants, corner.map(|side| offset + side * (error + jump))));
            for (way, sabotage) in [(0, 0.0), (1, 0.0), (1, -0.05), (2, 0.0), (2, -0.05)] {
                let mut prover = Prover::new(&constants, &constants, (sabotage, 1));
                let mut values = Values::new(&constants, span, &guess, Known::Near(&signs));
                let fluxes = fluid.fluxes.iter().map(|flux| values.get(flux.rate).clone());
                let defect = Residual::new(&prover.changes, fluxes, &guess, &Poly::pace(span.1));
                let (states, scale, jumps, local) = (&[Sign::ANY; 2], &[1.0; 2], &[jump; 2], &[offset; 2]);
                let step = Attempt {
                    span,
                    length: 1.0,
                    signs: &signs,
                    states,
                    guess: &guess,
                    defect: &defect,
                    jumps,
                    scale,
                    local,
                    tolerance: 0.05,
                };
                let mut incoming = Error::new(vec![error; 2]);
                (incoming.set, incoming.modal) = ((way > 0).then(|| Zonotope::from_box(&[error; 2])), way == 2);
                let Some(proof) = prover.prove(&step, &incoming) else {
                    assert!(!EQUATIONS.contains(&(equations, size)), "{equations:?} is not proved by way {way}");
                    continue;
                };
                let within =
                    |x: &[f64; 2], bounds: &[f64]| (0..2).all(|i| (x[i] - offset).abs() <= bounds[i] + 1e-6 * size);
                let holds = corners
                    .iter()
                    .all(|path| path.iter().all(|x| within(x, &proof.sup)) && within(&path[1000], &proof.end.radii));
                assert!(holds, "{equations:?} by way {way}, with {:?} and sabotage {sabotage}", [error, jump, offset]);
            }
        }
    }
}

#[test]
fn below_zero_a_rate_and_its_slope_belong_to_one_function() {
    let fluid = fluid(["tanh(A)", "A^(t < 50 ? 1 : 2)"]);
    let (grid, signs) = (Grid::new(24), vec![Sign::NOT_NEGATIVE; fluid.graph.size()]);
    let constants = Constants::<f64>::new(&fluid, &grid, &[]);
    // The solution is not negative, but this tube round the guess reaches down to -3e-20.
    let tube = [Poly::exact(-1e-20).widened(2e-20), Poly::exact(1.0)];
    let mut values = Values::new(&constants, (Rational::ZERO, Rational::ONE), &tube, Known::Near(&signs));
    assert!(values.get(fluid.fluxes[0].rate).bounds().0 < -2.9e-20, "`tanh` keeps its slope, so it is not clipped");
    assert!(values.get(fluid.gradients[1][0].1).bounds().0 <= 0.0, "a power is clipped, so its slope may be 0");
}
