//! One step of a Kolmogorov equation, where one source of error is all that there is.

use super::defect::{Added, Rates};
use super::regime::{Edge, Gain, Regime};
use super::vector::Vector;
use crate::arith::Poly;
use crate::guess::pace::Fit;

/// One state with one jump, which ends the path.
fn regime(gain: Gain<f64>, income: f64) -> Regime<f64> {
    let edges = vec![Edge { from: 0, to: None, rate: 0, gain }];
    Regime { states: vec![0], edges, rates: vec![0], incomes: vec![(0, Poly::exact(income))] }
}

fn rates(regime: &Regime<f64>, rate: f64) -> Rates<'_, f64> {
    Rates::new(regime, vec![Poly::exact(rate)], |_| true, &1.into())
}

#[test]
fn a_negative_rate_expands_the_error() {
    assert!(rates(&regime(Gain::Nothing, 0.0), -1.0).expansion >= 1f64.exp());
}

#[test]
fn misplaced_mass_earns_rewards() {
    // A unit of mass earns 5 when it leaves, or 5 in each unit of time.
    for (gain, income, rate, earned) in
        [(Gain::Reward(Poly::exact(5.0)), 0.0, 1.0, 5.0 * (1.0 - (-1f64).exp())), (Gain::Nothing, 5.0, 0.0, 5.0)]
    {
        let added = rates(&regime(gain, income), rate).forwards(&[Poly::ZERO, Poly::ZERO], 1.0, &mut Fit::default());
        assert!(added.won.1 >= earned);
    }
}

#[test]
fn a_fast_states_defect_is_discounted_and_not_dropped() {
    // The guess stays at 0.1 while the truth falls to 0 at once.
    let added = rates(&regime(Gain::Nothing, 0.0), 1e3).backwards(&[Poly::exact(0.1)], true, 1.0, &mut Fit::default());
    assert!((0.1..0.11).contains(&added.error));
}

#[test]
fn a_vector_takes_in_the_slips_at_both_ends_of_a_step() {
    let nothing = Added { error: 0.0, won: (0.0, 0.0) };
    let mut row = Vector::<f64>::unit(1, Some(0), true);
    let won = row.advance(&[0], &[Poly::exact(1.0)], Some(Poly::exact(0.25)), &nothing, 1.0).unwrap();
    assert!(won.bounds().0 <= 0.0);
    // This starts at exactly 0, and its end, `2 + 2^-60`, is not a double.
    let (tiny, mut column) = (0.5f64.powi(61), Vector::<f64>::column(vec![Poly::ZERO]));
    let guess = Poly::exactly(vec![1.0, 1.0, tiny, tiny]);
    column.advance(&[0], std::slice::from_ref(&guess), None, &nothing, 1.0);
    assert!(column.error >= guess.at_end(false).sup() + f64::EPSILON);
    assert!(Vector::<f64>::column(vec![Poly::between(0.25, 0.75)]).error >= 0.25);
}
