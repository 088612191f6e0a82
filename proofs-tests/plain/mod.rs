//! Random models against a plain reference that shares none of the product's code.
//!
//! `FLUIDCERT_TEST_SCALE` multiplies the number of models, and `FLUIDCERT_TEST_SEED` is the first one's seed.

mod models;
mod solver;
mod switching;
mod term;

use serde_json::Value;

use self::models::Model;
use self::solver::Solution;
use crate::support::*;

/// How far the reference may be from the truth.
const SLACK: f64 = 2e-7;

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

fn seeds(count: u64) -> std::ops::Range<u64> {
    let read = |name: &str| std::env::var(name).ok().and_then(|text| text.parse::<u64>().ok());
    let first = read("FLUIDCERT_TEST_SEED").unwrap_or(0);
    first..first + count * read("FLUIDCERT_TEST_SCALE").unwrap_or(1)
}

/// Runs a command on a model, which may not be refused. A point is asked to the default width.
fn run(model: &Model, other: bool, command: &str, flags: &[String]) -> Value {
    let (spec, mut all) = (model.spec(other), vec!["--json", "--max-bits=96", "--timeout=20"]);
    all.extend((model.parameter.0 < model.parameter.1).then_some("--width=0.01"));
    all.extend(flags.iter().map(String::as_str));
    let run = on_spec(command, &spec, &all);
    assert!([0, 1, 3].contains(&run.code), "{spec}\n{flags:?}\n{}", run.stderr);
    run.json()
}

impl Answers {
    /// Asks for the flow, and for the agent's chance of each state, in one of the two spellings.
    fn of(model: &Model, other: bool) -> Self {
        let (horizon, states) = (f64::from(model.horizon) / 10.0, 0..model.amounts.len());
        let flow = run(model, other, "flow", &[format!("--at={horizon}")]);
        let mut answers = Self { reasons: vec![flow["reason"].clone()], ..Self::default() };
        answers.amounts = states.clone().map(|state| flow["states"][format!("X{state}")].clone()).collect();
        let Some(start) = model.start else { return answers };
        let ask = |bound: &str| {
            let formulas = states.clone().map(|state| format!("--formula=P{bound} [ F={horizon} X{state} ]"));
            let flags: Vec<String> = formulas.chain([format!("--from=X{start}")]).collect();
            run(model, other, "check", &flags)["results"].as_array().expect("there are results").clone()
        };
        for result in ask("=?") {
            answers.chances.push(result["value"].clone());
            answers.reasons.push(result["reason"].clone());
        }
        if model.parameter.0 == model.parameter.1 {
            answers.possible = ask(">0").iter().map(|result| result["verdict"].clone()).collect();
        }
        answers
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
    let (mut asked, mut open, mut wrong) = (0, 0, Vec::new());
    for seed in seeds(40) {
        let model = Model::random(seed);
        let case = format!("seed {seed}, from {:?} to {}: {}", model.start, model.horizon, model.spec(false));
        let (answers, (lo, hi)) = (Answers::of(&model, false), model.parameter);
        let mut parameters = vec![f64::from(lo) / 10.0, f64::from(lo + 2 * hi) / 30.0];
        parameters.dedup();
        let Some(solutions) = parameters.iter().map(|&k| solver::solve(&model, k)).collect::<Option<Vec<_>>>() else {
            println!("the reference gives up on {case}");
            continue;
        };
        let contradicts = |solution: &&Solution| !answers.agree_with(solution);
        wrong.extend(solutions.iter().filter(contradicts).map(|solution| format!("{case}\n{solution:?}")));
        let undecided = answers.possible.iter().filter(|&verdict| verdict == "undecided").count();
        let wide: Vec<&Value> = answers.reasons.iter().filter(|reason| !reason.is_null()).collect();
        if undecided + wide.len() > 0 {
            println!(
                "{undecided} undecided and {} wide ({:?}) in {case}",
                wide.len(),
                wide.first().map(|it| &it["message"])
            );
        }
        asked += answers.reasons.len() + answers.possible.len();
        open += undecided + wide.len();
    }
    println!("{asked} cases, {} wrong, {open} open", wrong.len());
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    // Half a percent, and one whole model for a short run's luck.
    assert!(open <= asked / 200 + 11, "{open} of {asked} are open");
}

#[test]
fn two_spellings_of_a_model_give_results_that_meet() {
    for model in seeds(15).map(|seed| Model::random(seed + (1 << 32))) {
        assert!(Answers::of(&model, false).meet(&Answers::of(&model, true)), "{}", model.spec(true));
    }
}
