//! Random models against a plain reference that shares none of the product's code.

mod chain;
mod formulas;
mod models;
mod paths;
mod solver;
mod switching;
mod term;

use serde_json::Value;

use self::models::Model;
use self::solver::Solution;
use crate::seeded::for_seeds;
use crate::support::*;

/// How far the reference may be from the truth.
const SLACK: f64 = 2e-7;
/// A range on which something is left open is halved thousands of times, so it alone has a time limit. What that cuts
/// short is compared as far as it goes, and counts neither as asked nor as open. So a slow machine fails no test.
const RANGE_FLAGS: &[&str] = &["--width=0.01", "--timeout=2"];

fn is_cut_short(reason: &Value) -> bool {
    reason["message"].as_str().is_some_and(|message| message.contains("timeout"))
}

/// What the product says of a model. Null stands for no enclosure.
#[derive(Default)]
struct Answers {
    /// The enclosure of each amount, and of the agent's chance to be in each state.
    amounts: Vec<Value>,
    chances: Vec<Value>,
    /// The verdict on whether each of those chances is above 0.
    possible: Vec<Value>,
    /// Why each flow or chance that is wider than asked is so.
    reasons: Vec<Value>,
}

/// What came of some models.
#[derive(Default)]
struct Tally {
    models: usize,
    /// The models on which the reference gives up.
    skipped: usize,
    /// The answers that were compared, and those of them that are undecided or too wide to be wrong.
    asked: usize,
    open: usize,
    wrong: Vec<String>,
}

impl Tally {
    fn skipping(case: &str) -> Self {
        println!("the reference gives up on {case}");
        Self { models: 1, skipped: 1, ..Self::default() }
    }

    fn of(parts: Vec<Self>) -> Self {
        parts.into_iter().fold(Self::default(), |sum, part| Self {
            models: sum.models + part.models,
            skipped: sum.skipped + part.skipped,
            asked: sum.asked + part.asked,
            open: sum.open + part.open,
            wrong: [sum.wrong, part.wrong].concat(),
        })
    }

    /// Asserts that nothing is wrong, and that this is not for want of a reference or of answers.
    #[track_caller]
    fn assert_sound(&self, most_open: usize) {
        let Self { models, skipped, asked, open, wrong } = self;
        println!("{models} models, {skipped} skipped; {asked} answers, {} wrong, {open} open", wrong.len());
        assert!(wrong.is_empty(), "{}", wrong.join("\n"));
        assert!(*skipped <= models / 50 + 1, "the reference gives up on {skipped} of {models} models");
        assert!(*open <= most_open, "{open} of {asked} are open");
    }
}

/// Runs a command on a model, which may not be refused.
fn run(model: &Model, other: bool, precision: &[&str], command: &str, flags: &[String]) -> Value {
    let (spec, mut all) = (model.spec(other), vec!["--json"]);
    all.extend(if model.has_range() { RANGE_FLAGS } else { precision });
    all.extend(flags.iter().map(String::as_str));
    let run = on_spec(command, &spec, &all);
    assert!([0, 1, 3].contains(&run.code), "{spec}\n{flags:?}\n{}", run.stderr);
    run.json()
}

impl Answers {
    /// Asks for the flow, and for the agent's chance of each state, in one of the two spellings.
    fn of(model: &Model, other: bool) -> Self {
        let (horizon, states) = (f64::from(model.horizon) / 10.0, 0..model.amounts.len());
        let flow = run(model, other, &["--max-bits=96"], "flow", &[format!("--at={horizon}")]);
        let mut answers = Self { reasons: vec![flow["reason"].clone()], ..Self::default() };
        answers.amounts = states.clone().map(|state| flow["states"][format!("X{state}")].clone()).collect();
        let Some(start) = model.start else { return answers };
        let ask = |bound: &str| {
            let formulas = states.clone().map(|state| format!("--formula=P{bound} [ F={horizon} X{state} ]"));
            let flags: Vec<String> = formulas.chain([format!("--from=X{start}")]).collect();
            run(model, other, &["--max-bits=96"], "check", &flags)["results"]
                .as_array()
                .expect("there are results")
                .clone()
        };
        for result in ask("=?") {
            answers.chances.push(result["value"].clone());
            answers.reasons.push(result["reason"].clone());
        }
        if !model.has_range() {
            answers.possible = ask(">0").iter().map(|result| result["verdict"].clone()).collect();
        }
        answers
    }

    /// The tally of a model for which these answers are `wrong` in those ways.
    fn tally(&self, case: &str, wrong: Vec<String>) -> Tally {
        let undecided = self.possible.iter().filter(|&verdict| verdict == "undecided").count();
        let reasons = self.reasons.iter().filter(|reason| !is_cut_short(reason));
        let wide: Vec<&Value> = reasons.clone().filter(|reason| !reason.is_null()).collect();
        let (asked, open) = (reasons.count() + self.possible.len(), undecided + wide.len());
        if open > 0 {
            let message = wide.first().map(|reason| &reason["message"]);
            println!("{undecided} undecided and {} wide ({message:?}) in {case}", wide.len());
        }
        Tally { models: 1, skipped: 0, asked, open, wrong }
    }

    fn agree_with(&self, solution: &Solution) -> bool {
        let holds = |(enclosure, &value): (&Value, &f64)| {
            let slack = SLACK * value.abs().max(1.0);
            enclosure.is_null() || (bounds(enclosure).0 <= value + slack && value - slack <= bounds(enclosure).1)
        };
        let fits = |(verdict, &chance): (&Value, &f64)| match verdict.as_str() {
            Some("true") => chance != 0.0,
            Some("false") => chance <= SLACK,
            _ => true,
        };
        self.amounts.iter().zip(&solution.amounts).chain(self.chances.iter().zip(&solution.chances)).all(holds)
            && self.possible.iter().zip(&solution.chances).all(fits)
    }

    fn meet(&self, other: &Self) -> bool {
        let meet = |(a, b): (&Value, &Value)| {
            a.is_null() || b.is_null() || (bounds(a).0 <= bounds(b).1 && bounds(b).0 <= bounds(a).1)
        };
        let agree = |(a, b): (&Value, &Value)| a == b || a == "undecided" || b == "undecided";
        self.amounts.iter().zip(&other.amounts).chain(self.chances.iter().zip(&other.chances)).all(meet)
            && self.possible.iter().zip(&other.possible).all(agree)
    }
}

#[test]
fn random_models_agree_with_the_written_rates() {
    let tally = Tally::of(for_seeds(40, |seed| {
        let model = Model::random(seed);
        let case = format!("seed {seed}, from {:?} to {}: {}", model.start, model.horizon, model.spec(false));
        let (answers, (lo, hi)) = (Answers::of(&model, false), model.parameter);
        let mut parameters = vec![f64::from(lo) / 10.0, f64::from(lo + 2 * hi) / 30.0];
        parameters.dedup();
        let Some(solutions) = parameters.iter().map(|&k| solver::solve(&model, k)).collect::<Option<Vec<_>>>() else {
            return Tally::skipping(&case);
        };
        let contradicted = solutions.iter().filter(|solution| !answers.agree_with(solution));
        answers.tally(&case, contradicted.map(|solution| format!("{case}\n{solution:?}")).collect())
    }));
    // Half a percent, and one whole model for a short run's luck.
    tally.assert_sound(tally.asked / 200 + 11);
}

#[test]
fn two_spellings_of_a_model_give_results_that_meet() {
    let tally = Tally::of(for_seeds(15, |seed| {
        let model = Model::random(seed + (1 << 32));
        let (case, [one, other]) = (model.spec(true), [false, true].map(|other| Answers::of(&model, other)));
        let wrong = Vec::from_iter((!one.meet(&other)).then(|| case.clone()));
        Tally::of(vec![one.tally(&case, wrong), other.tally(&case, Vec::new())])
    }));
    // An answer that is open meets any other.
    tally.assert_sound(tally.asked / 100 + 22);
}
