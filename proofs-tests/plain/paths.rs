//! Until, next, rewards, nested formulas and long horizons on random models, against the plain solver.

use super::chain::Chain;
use super::formulas::Writer;
use super::models::Model;
use super::{Tally, is_cut_short, run};
use crate::seeded::{Dice, ends, for_seeds};

/// How far the reference may be from the truth. An inner value's error moves a crossing by that over its slope.
const FLAT_SLACK: f64 = 1e-6;
const NESTED_SLACK: f64 = 2e-5;
/// More than this would be lost on the reference.
const PRECISION: &[&str] = &["--max-bits=53", "--width=1e-7"];
/// How often a formula is drawn at most.
const DRAWS: usize = 4;

/// The formulas that are asked of each model, with their times in tenths.
struct Plan {
    formulas: usize,
    start_times: &'static [u32],
    lengths: &'static [u32],
    depths: &'static [u32],
}

/// How much the formulas put to the test.
#[derive(Default)]
struct Coverage {
    /// Those whose value is neither 0 nor 1.
    telling: usize,
    /// The inner ones that change their truth.
    changing: usize,
}

/// Asks the plan's formulas of `usual` models that `suit`, and asserts that no answer is wrong and few are open.
fn assert_agreement(usual: u64, plan: &Plan, suits: impl Fn(&Model) -> bool + Sync) {
    let outcomes = for_seeds(usual, |seed| compare(model_that(seed, &suits), seed, plan));
    let (tallies, coverage): (Vec<_>, Vec<_>) = outcomes.into_iter().unzip();
    let (tally, sum) = (Tally::of(tallies), |count: fn(&Coverage) -> usize| coverage.iter().map(count).sum::<usize>());
    let (formulas, telling, changing) = (tally.models * plan.formulas, sum(|it| it.telling), sum(|it| it.changing));
    println!("of {formulas} formulas, {telling} are neither 0 nor 1; {changing} inner ones change their truth");
    // Two percent, and one whole model for a short run's luck.
    tally.assert_sound(formulas / 50 + plan.formulas);
    assert!(telling >= formulas / 4 && (plan.depths == [0] || changing >= formulas / 4), "the formulas are too easy");
}

/// Asks the plan's formulas of one model with a tagged agent.
fn compare(mut model: Model, seed: u64, plan: &Plan) -> (Tally, Coverage) {
    let mut dice = Dice::new(seed);
    let (at, length, depth) = (dice.pick(plan.start_times), dice.pick(plan.lengths), dice.pick(plan.depths));
    let (start, start_time) = (model.start.expect("an agent is tagged"), f64::from(at) / 10.0);
    model.horizon = at + length + 5 * depth;
    let case = format!("seed {seed}, from X{start} at {start_time}: {}", model.spec(false));
    let Some(chain) = Chain::of(&model, f64::from(model.parameter.0 + 2 * model.parameter.1) / 30.0) else {
        return (Tally::skipping(&case), Coverage::default());
    };
    let (mut writer, mut coverage) = (Writer { chain: &chain, dice, changing: 0 }, Coverage::default());
    let mut draw = || {
        // Most random formulas have the value 0 or 1, so those are drawn again a few times.
        for left in (0..DRAWS).rev() {
            writer.changing = 0;
            let measure = writer.measure(at, length, depth);
            let value = (measure.values)(start_time)[start];
            let is_telling = value.abs().min((value - 1.0).abs()) > 1e-4;
            if is_telling || left == 0 {
                coverage.telling += usize::from(is_telling);
                coverage.changing += writer.changing;
                return Some((measure, value));
            }
        }
        None
    };
    let measures = Vec::from_iter((0..plan.formulas).filter_map(|_| draw()));
    let formulas = measures.iter().map(|(measure, _)| format!("--formula={}", measure.formula("=?")));
    let flags = Vec::from_iter(formulas.chain([format!("--from=X{start}"), format!("--at={start_time}")]));
    let (answers, mut tally) =
        (run(&model, false, PRECISION, "check", &flags), Tally { models: 1, ..Tally::default() });
    for (index, &(ref measure, value)) in measures.iter().enumerate() {
        let (formula, result) = (measure.formula("=?"), &answers["results"][index]);
        let (lo, hi) = ends(&result["value"]);
        let counts = !is_cut_short(&result["reason"]) && !is_cut_short(&answers["reason"]);
        let scale = value.abs().max(1.0);
        let slack = scale * if depth == 0 { FLAT_SLACK } else { NESTED_SLACK };
        tally.asked += usize::from(counts);
        if !(lo - slack..=hi + slack).contains(&value) {
            tally.wrong.push(format!("{formula} is {value}, and not in [{lo}, {hi}], in {case}"));
        } else if counts && hi - lo > scale * if model.has_range() { 1.0 } else { 1e-4 } {
            println!("{formula} is in [{lo}, {hi}] ({}) in {case}", result["reason"]["message"]);
            tally.open += 1;
        }
    }
    (tally, coverage)
}

/// The first model for this seed that `suits`, among seeds that no other model has.
fn model_that(seed: u64, suits: impl Fn(&Model) -> bool) -> Model {
    let models = (2..).map(|round| Model::random(seed + (round << 32)));
    models.into_iter().find(|model| model.start.is_some() && suits(model)).expect("the seeds do not run out")
}

#[test]
fn windows_and_rewards_agree_with_the_written_rates() {
    let plan = Plan { formulas: 8, start_times: &[0, 0, 4], lengths: &[6, 12, 20], depths: &[0] };
    assert_agreement(24, &plan, |_| true);
}

#[test]
fn nested_formulas_agree_with_the_written_rates() {
    let plan = Plan { formulas: 3, start_times: &[0, 0, 2], lengths: &[8, 14], depths: &[1, 1, 2] };
    assert_agreement(24, &plan, |model| !model.has_range());
}

#[test]
fn long_horizons_agree_with_the_written_rates() {
    let suits = |model: &Model| {
        // The solver does not resolve amounts below 1e-9. An agent from a crowd is as unlikely to be among them.
        let is_from_a_crowd = model.start.is_some_and(|start| model.amounts[start] > 0);
        // Where both sides of a kink tend to one value, the product can take minutes.
        is_from_a_crowd && !model.has_range() && !model.transitions.iter().any(|it| it.rate.has_kink_between_states())
    };
    let plan = Plan { formulas: 4, start_times: &[0], lengths: &[100, 200, 400], depths: &[0] };
    assert_agreement(6, &plan, suits);
}
