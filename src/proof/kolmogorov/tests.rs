//! One step of a Kolmogorov equation, where one source of error is all that there is.

use rug::Rational;

use super::Direction::{Backwards, Forwards};
use super::{Direction, Edge, Equation, Gain, Generator, Vector};
use crate::arith::Poly;

/// One state with one jump, which ends the path.
fn equation(direction: Direction, gain: Gain<f64>, income: f64) -> Equation<f64> {
    let edges = vec![Edge { from: 0, to: None, rate: 0, gain }];
    Equation { direction, states: vec![0], edges, rates: vec![0], incomes: vec![(0, Poly::exact(income))] }
}

fn generator(equation: &Equation<f64>, rate: f64) -> Generator<'_, f64> {
    Generator::new(equation, vec![Poly::exact(rate)], |_| true, &1.into())
}

fn advance(vector: &mut Vector<f64>, generator: &Generator<'_, f64>, guess: Vec<Poly<f64>>) -> Vec<Poly<f64>> {
    vector.advance(generator, generator.check(guess, true))
}

#[test]
fn a_negative_rate_expands_the_error() {
    let (equation, mut column) = (equation(Backwards, Gain::Nothing, 0.0), Vector::column(vec![Poly::exact(1.0)]));
    // The guess is 0 throughout, and the truth grows from 1 to `e`.
    advance(&mut column, &generator(&equation, -1.0), vec![Poly::ZERO]);
    assert!(column.error >= 1f64.exp());
}

#[test]
fn misplaced_mass_earns_rewards() {
    // A unit of mass earns 5 when it leaves, or 5 in each unit of time.
    for (gain, income, rate, earned) in
        [(Gain::Reward(Poly::exact(5.0)), 0.0, 1.0, 5.0 * (1.0 - (-1f64).exp())), (Gain::Nothing, 5.0, 0.0, 5.0)]
    {
        let (equation, mut row) = (equation(Forwards, gain, income), Vector::unit(1, Some(0), true));
        advance(&mut row, &generator(&equation, rate), vec![Poly::ZERO, Poly::ZERO]);
        assert!(row.won.bounds().1 >= earned);
    }
}

#[test]
fn a_fast_states_defect_is_discounted_and_not_dropped() {
    // The guess stays at 0.1 while the truth falls to 0 at once.
    let (equation, mut column) = (equation(Backwards, Gain::Nothing, 0.0), Vector::column(vec![Poly::exact(0.1)]));
    advance(&mut column, &generator(&equation, 1e3), vec![Poly::exact(0.1)]);
    assert!((0.1..0.11).contains(&column.error));
}

#[test]
fn a_vector_takes_in_the_slips_at_both_ends_of_a_step() {
    let (still, mut row) = (equation(Forwards, Gain::Nothing, 0.0), Vector::<f64>::unit(1, Some(0), true));
    let ends = advance(&mut row, &generator(&still, 0.0), vec![Poly::exact(1.0), Poly::exact(0.25)]);
    assert!(ends[1].bounds().0 <= 0.0);
    // This starts at exactly 0, and its end, `2 + 2^-60`, is not a double. Its defect is left out, to show the slips.
    let (tiny, mut column) = (0.5f64.powi(61), Vector::<f64>::column(vec![Poly::ZERO]));
    let (guess, still) = (Poly::exactly(vec![1.0, 1.0, tiny, tiny]), equation(Backwards, Gain::Nothing, 0.0));
    let generator = generator(&still, 0.0);
    let mut step = generator.check(vec![guess.clone()], true);
    step.added.error = 0.0;
    column.advance(&generator, step);
    assert!(column.error >= guess.at_end(false).sup() + f64::EPSILON);
    assert!(Vector::<f64>::column(vec![Poly::between(0.25, 0.75)]).error >= 0.25);
}

#[test]
#[should_panic(expected = "each unknown has a guess")]
fn a_guess_that_leaves_out_a_state_is_refused() {
    generator(&equation(Forwards, Gain::Win, 0.0), 1.0).check(vec![Poly::exact(1.0)], true);
}

/// Two states, with a jump each way.
fn there_and_back(gain: Gain<f64>) -> Equation<f64> {
    let edges =
        vec![Edge { from: 0, to: Some(1), rate: 0, gain }, Edge { from: 1, to: Some(0), rate: 1, gain: Gain::Nothing }];
    Equation { direction: Forwards, states: vec![0, 1], edges, rates: vec![0, 1], incomes: Vec::new() }
}

/// A step of length `1/4`, on which each rate lies in `hull` and has the mean `1/2`.
fn averaged(equation: &Equation<f64>, hull: (f64, f64)) -> Generator<'_, f64> {
    let hulls = vec![Poly::between(hull.0, hull.1); 2];
    Generator::new(equation, hulls, |_| hull.0 < 0.0, &Rational::from((1, 4))).averaged(vec![Poly::exact(0.5); 2])
}

#[test]
fn means_miss_the_order_in_which_the_rates_act() {
    // Under the means, equal masses stay as they are, so this guess has no defect at all.
    let (equation, half) = (there_and_back(Gain::Nothing), Poly::exact(0.5));
    let mut row = Vector { entries: vec![half.clone(); 2], error: 0.0, won: Poly::ZERO, gains: true };
    advance(&mut row, &averaged(&equation, (0.0, 1.0)), vec![half.clone(), half, Poly::ZERO]);
    // In truth the first rate is 1 for the first half of the step, and the second for the rest.
    let stays = (-0.125f64).exp();
    let missed = 2.0 * ((1.0 - 0.5 * stays) * stays - 0.5).abs();
    assert!(missed > 0.013 && row.error >= missed, "{missed} {}", row.error);
    // The hulls would have cost `2 ρ h`.
    assert!(row.error < 0.1);
}

#[test]
fn means_are_not_taken_where_a_rate_may_be_negative_or_a_jump_earns() {
    let (plain, earning) = (there_and_back(Gain::Nothing), there_and_back(Gain::Reward(Poly::exact(9.0))));
    for generator in [averaged(&plain, (-0.5, 1.0)), averaged(&earning, (0.0, 1.0))] {
        assert!(generator.rates()[0].radius() >= 0.5);
    }
}
