//! A switch whose time and effect have closed forms: `X' = 1` up to `X = 1` and `X' = 3` after it, beside `Y' = X`.

use rug::Rational;

use super::{Departure, GuardModel, GuardSigns, Saltation, Zero};
use crate::arith::{Grid, Poly};
use crate::model::{Expr, load};
use crate::proof::Constants;
use crate::proof::step::{Error, ReachSet};
use crate::symbolic::{Builder, Fact, Facts, Fluid, Guard, Purpose, Region, Sign, Times};
use crate::syntax::Source;

/// The equations with `X' = speed`, and the guard `1 - X`.
fn mode(speed: u8) -> (Fluid, Guard) {
    let spec = format!(
        r#"(states: {{"X": 1, "Y": 2}}, definitions: {{"gap": "1 - X", "fall": "-1"}},
        transitions: [(rules: ["-> X"], rate: "{speed}"), (rules: ["-> Y"], rate: "X")])"#
    );
    let model = load(&Source::new("test", spec), &[]).unwrap();
    let mut builder = Builder::new(&model);
    let mut nodes =
        [Expr::State(0), Expr::State(1), Expr::Definition(0), Expr::Definition(1)].map(|it| builder.expr(&it));
    let (fluid, [.., value, slope]) = (builder.finish(&mut nodes), nodes);
    (
        fluid,
        Guard {
            switch: 0,
            purpose: Purpose::Wall(0),
            value,
            slope,
            second_derivative: None,
            gradient: vec![(0, slope)],
        },
    )
}

fn facts(fluid: &Fluid) -> Facts {
    fluid.facts_given(Region { times: Times::All, ranges: &[] }, vec![Fact::signed(Sign::ANY); 2])
}

fn holds(model: &Poly<f64>, truth: f64) -> bool {
    model.bounds().0 <= truth + 1e-12 && truth - 1e-12 <= model.bounds().1
}

/// `1/4 - t` on the times from 0 to 1, give or take `error`.
fn falling(error: f64) -> GuardModel<f64> {
    let value = Poly::line(&Rational::from((1, 4)), &Rational::from((-3, 4))).widened(error);
    GuardModel { value, slope: Poly::exact(-1.0), second_derivative: Poly::UNKNOWN }
}

/// The bracket of that, from time 0.
fn bracket(error: f64, grid: &Grid<f64>) -> Zero<f64> {
    falling(error).zero((Rational::ZERO, Rational::ONE), Rational::ZERO, grid).unwrap()
}

#[test]
fn a_bracket_holds_the_zero_of_every_member() {
    let (span, grid) = ((Rational::ZERO, Rational::ONE), Grid::new(24));
    let doubt = falling(0.01).first_doubt(span, &mut GuardSigns { holds: true, rises: false }).unwrap();
    assert!((0.2..=0.24).contains(&doubt.to_f64()));
    let zero = bracket(0.01, &grid);
    let time = zero.value_of(&Poly::<f64>::line(&zero.from, &zero.to));
    assert!(zero.to > 0.26 && holds(&time, 0.24) && holds(&time, 0.26) && time.radius() < 0.011);
}

#[test]
fn a_function_that_may_turn_has_no_bracket_and_one_that_may_start_below_zero_is_not_positive() {
    let (span, grid) = ((Rational::ZERO, Rational::ONE), Grid::new(24));
    let unsteady = GuardModel { slope: Poly::between(-3.0, 1.0), ..falling(0.01) };
    assert!(unsteady.zero(span, Rational::ZERO, &grid).is_none());
    let rising = GuardModel::<f64> {
        value: Poly::between(-0.1, 1.0),
        slope: Poly::exact(1.0),
        second_derivative: Poly::UNKNOWN,
    };
    assert!(rising.clears(&mut GuardSigns { holds: true, rises: false }));
    assert!(!rising.clears(&mut GuardSigns { holds: false, rises: true }));
}

#[test]
fn an_integral_from_the_zero_takes_in_both_its_time_and_the_remainder() {
    let grid = Grid::new(24);
    for (error, speeds) in [(0.01, (2.0, 2.0)), (0.0, (1.0, 3.0))] {
        let zero = bracket(error, &grid);
        let end = zero.integral(&Poly::between(speeds.0, speeds.1)).at_end(true);
        let left = zero.to.to_f64() - 0.25;
        assert!(holds(&end, speeds.0 * (left - error)) && holds(&end, speeds.1 * (left + error)));
    }
}

#[test]
fn a_tube_holds_the_flow_from_any_instant_of_its_span() {
    let ((fluid, _), grid) = (mode(3), Grid::new(24));
    let (constants, facts) = (Constants::<f64>::new(&fluid, &grid, &[]), facts(&fluid));
    let departure = Departure { constants: &constants, span: (Rational::ZERO, Rational::ONE), facts: &facts };
    let tube = departure.tube(&[Poly::exact(1.0), Poly::ZERO]).unwrap();
    // `X = 1 + 3 s` and `Y = s + 3 s^2 / 2`, for `s` from 0 to 1.
    assert!(holds(&tube[0], 1.0) && holds(&tube[0], 4.0) && holds(&tube[1], 0.0) && holds(&tube[1], 2.5));
}

#[test]
fn an_error_before_a_switch_grows_by_the_ratio_of_the_speeds() {
    let (((before, guard), (after, _)), grid, error) = ((mode(1), mode(3)), Grid::new(24), 0.01);
    let (old, new) = (Constants::<f64>::new(&before, &grid, &[]), Constants::<f64>::new(&after, &grid, &[]));
    // `X` starts within the error of `3/4`, and so reaches 1 within it of the time `1/4`.
    let (zero, ends) = (bracket(error, &grid), vec![Poly::exact(0.75), Poly::ZERO]);
    let start = ReachSet { time: 0.into(), ends, error: Error::new(vec![error, 0.0]), facts: facts(&before).states };
    let stored = [Poly::between(0.74, 1.1), Poly::between(0.0, 0.3)];
    let approach = Saltation::new(&old, &facts(&before), Some(&guard), &zero, &stored, &start).unwrap();

    let (facts, nothing) = (facts(&after), Poly::ZERO);
    let departure = Departure { constants: &new, span: (&zero.from, &zero.to), facts: &facts };
    let at_switch = [Poly::exact(1.0), stored[1].clone()];
    let field = departure.mean_field(&departure.tube(&at_switch).unwrap());
    let end = approach.across((&at_switch, &[Some(&nothing); 2]), &Poly::number(&zero.to), &field, &start).unwrap();
    let (amount, left) = (&end.enclosures()[0], zero.to.to_f64() - 0.25);
    assert!(holds(amount, 1.0 + 3.0 * (left - error)) && holds(amount, 1.0 + 3.0 * (left + error)));
    assert!(amount.radius() < 3.01 * error);
}
