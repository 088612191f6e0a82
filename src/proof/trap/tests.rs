//! The proof, handed witnesses that are false.

use std::rc::Rc;

use super::proof::{Layout, Scene, Sizes, Trap, Witness, prove};
use crate::arith::{Grid, Poly};
use crate::guess::rest::{Dense, lyapunov_norm};
use crate::model::{Expr, load};
use crate::proof::Constants;
use crate::symbolic::{Builder, Fact, Region, Sign, Times};
use crate::syntax::Source;

/// Runs `test` on a model with these `transitions` of `X` and `Y`, which have these `amounts` at time 1.
fn at(transitions: &[(&str, &str)], amounts: [f64; 2], test: impl FnOnce(&Scene<'_, f64>)) {
    let transitions: Vec<_> =
        transitions.iter().map(|(rule, rate)| format!("(rules: [{rule:?}], rate: {rate:?})")).collect();
    let text =
        format!(r#"(states: {{"X": {}, "Y": {}}}, transitions: [{}])"#, amounts[0], amounts[1], transitions.join(","));
    let model = load(&Source::new("test", text), &[]).unwrap();
    let mut builder = Builder::new(&model);
    let mut results = [0, 1].map(|state| builder.expr(&Expr::State(state)));
    let (fluid, grid, time) = (builder.finish(&mut results), Grid::new(4), 1.into());
    let constants = Constants::new(&fluid, &grid, &[]);
    let region = Region { times: Times::Beyond(&time), ranges: &[] };
    let facts = fluid.facts(region, &[Fact::signed(Sign::POSITIVE); 2]);
    test(&Scene {
        constants: &constants,
        rough: &constants,
        time: &time,
        amounts: &amounts.map(Poly::exact),
        facts: &facts,
    });
}

/// The trap for `X` round `centre`, within `radius`, in the norm that suits the slope -1.
fn pulled<'a>(scene: &Scene<'a, f64>, centre: f64, radius: f64) -> Option<Trap<'a, f64>> {
    let layout = Rc::new(Layout::new(scene, vec![false; 2], &[false; 2], &mut |_| false, &[0, 1])?);
    let metric = lyapunov_norm(&Dense::from_element(1, 1, -1.0), &[1.0])?;
    let room = &Sizes { fading: Vec::new(), drift: Vec::new(), radius };
    prove(scene, &layout, &Witness { weights: &[], centre: &[centre], metric: Some(&metric), room }).ok()
}

/// The trap in which `X` fades from at most `weight`, and `Y` drifts by less than `drift`.
fn fading<'a>(scene: &Scene<'a, f64>, weight: f64, drift: f64) -> Option<Trap<'a, f64>> {
    let layout = Rc::new(Layout::new(scene, vec![true, false], &[false; 2], &mut |_| true, &[0, 1])?);
    let room =
        &Sizes { fading: vec![2.0 * weight], drift: vec![drift; layout.coordinates.drifting.len()], radius: 1.0 };
    prove(scene, &layout, &Witness { weights: &[weight], centre: &[], metric: None, room }).ok()
}

fn holds(enclosure: &Poly<f64>, value: f64) -> bool {
    enclosure.bounds().0 <= value && value <= enclosure.bounds().1
}

#[test]
fn a_poor_centre_widens_the_limit_or_is_refused() {
    at(&[("-> X", "1"), ("X ->", "X")], [1.25, 1.0], |scene| {
        let trap = pulled(scene, 1.25, 1.0).unwrap();
        assert!(holds(&trap.conclusions().limits[0], 1.0) && holds(&trap.conclusions().amounts[0], 1.25));
        assert!(holds(&pulled(scene, 1.0, 1.0).unwrap().conclusions().amounts[0], 1.25));
        assert!(pulled(scene, 1.25, 0.1).is_none() && pulled(scene, 1.0, 0.1).is_none());
    });
}

#[test]
fn a_region_that_reaches_another_basin_is_refused() {
    // The rest point 1 attracts, and 2 repels.
    at(&[("-> X", "X^2 + 2"), ("X ->", "3 * X")], [2.125, 1.0], |scene| assert!(pulled(scene, 1.0, 2.0).is_none()));
    // So does one side of this kink.
    at(&[("-> X", "1 + 3 * max(0, X - 1)"), ("X ->", "X")], [1.001, 1.0], |scene| {
        assert!(pulled(scene, 1.0, 0.1).is_none())
    });
}

#[test]
fn a_later_push_is_allowed_for() {
    at(&[("-> X", "1 + 0.25 * tanh(t - 100)"), ("X ->", "X")], [0.75, 1.0], |scene| {
        assert!(pulled(scene, 0.75, 0.01).is_none());
        assert!(holds(&pulled(scene, 0.75, 4.0).unwrap().conclusions().limits[0], 1.25));
    });
}

#[test]
fn the_drift_holds_what_is_still_to_come() {
    at(&[("X ->", "0.125 * X"), ("-> Y", "X")], [0.5, 1.0], |scene| {
        assert!(holds(&fading(scene, 0.501, 8.0).unwrap().conclusions().limits[1], 5.0));
        assert!(fading(scene, 0.501, 3.9).is_none() && fading(scene, 0.25, 8.0).is_none());
    });
}

#[test]
fn an_amount_is_not_called_fading_if_it_is_fed_or_may_grow() {
    at(&[("X ->", "X"), ("-> X", "1e-30")], [1e-9, 1.0], |scene| assert!(fading(scene, 1e-8, 1.0).is_none()));
    // `X` feeds `Y` until it grows by itself.
    at(&[("X ->", "X"), ("-> X", "0.999 * X * Y"), ("-> Y", "X")], [0.001, 1.0], |scene| {
        assert!([1e-4, 1e-2, 10.0].into_iter().all(|drift| fading(scene, 0.00101, drift).is_none()));
    });
}
