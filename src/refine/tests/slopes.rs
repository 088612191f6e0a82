//! The surviving mass in the derivative of a probability.

use super::*;
use crate::arith::Interval;
use crate::chain::{Ending, Fate, Path, Piecewise, Solver, StartBracket};
use crate::flow::{Constants, Flow};

/// Encloses `S(t, t + 2) q(t + 2)` for start times `t` from 0 to `width`.
fn surviving_flow(width: f64, level: Trial) -> Interval {
    let model = model(&spec("A: 1, B: 0", &["A -> B @ (t < 0.1 ? 9 : 0.5) * A"], ""), &[]);
    let selection = Selection {
        formulas: vec!["P=? [ F<=2 B ]".into()],
        from: vec!["A".into()],
        over: Some("0:1".into()),
        ..Selection::default()
    };
    let (tasks, method) = (model.tasks(&selection).unwrap(), level.method());
    let plan = Plan::new(&model, &tasks, true).unwrap();
    let constants = Constants::<f64>::new(&plan.fluid, &method.grid, &[]);
    let flow = Flow::integrate(&model, &constants, &plan.outputs, &3.into(), None, &method).unwrap();
    let courses = [Fate::Go, Fate::Win].map(|second| Piecewise::new(vec![Fate::Go, second]));
    let path = Path { courses, from: 0.into(), to: Some(2.into()), next: false, ending: Ending::Goal };
    let times = [0, 0, 2].map(|shift| (Rational::from(shift), Rational::from_f64(width).unwrap() + shift));
    // With a value of 1 everywhere, the term at the start vanishes.
    let bracket = StartBracket { times: &times, values: &[Interval::point(1.0); 2], second: &[] };
    Solver { chain: &plan.chains[0], flow: &flow, method: &method, earnings: None }
        .slope([&path; 2], 0, &bracket)
        .unwrap()
}

#[test]
fn it_allows_for_jumps_within_the_bracket_and_for_the_solvers_error() {
    let truth = 0.5 * (-0.9 - 0.95f64).exp();
    for (width, level) in
        [(0.1, DOUBLES), (0.0, Trial { spoil: Spoil { size: 1e-4, coefficients: 1 }, ..level(53, 16, 1e-2) })]
    {
        let found = surviving_flow(width, level);
        assert!(found.lo() < truth && truth < found.hi() && found.mag() < 2.0, "{found:?}");
    }
}
