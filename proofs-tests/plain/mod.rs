//! Random models against a plain reference that shares none of the product's code.
//!
//! `FLUIDCERT_TEST_SCALE` multiplies the number of models, and `FLUIDCERT_TEST_SEED` is the first one's seed.

mod models;
mod solver;
mod term;

use rug::Rational;
use serde_json::Value;

use self::models::Model;
use crate::support::*;

/// How far the reference may be from the truth.
const SLACK: f64 = 2e-7;

/// What the product says of a model.
struct Answers {
    /// How many of the questions that were asked are wider than asked.
    open: usize,
    asked: usize,
    /// The enclosure of each amount, and of the agent's chance to be in each state. Null stands for none.
    amounts: Vec<Value>,
    chances: Vec<Value>,
    /// The verdict on whether each of those chances is above 0.
    possible: Vec<Value>,
}

fn seeds(count: u64) -> std::ops::Range<u64> {
    let read = |name: &str| std::env::var(name).ok().and_then(|text| text.parse::<u64>().ok());
    let first = read("FLUIDCERT_TEST_SEED").unwrap_or(0);
    first..first + count * read("FLUIDCERT_TEST_SCALE").unwrap_or(1)
}

/// Asks for the flow, and for the agent's chance of each state. No valid model may be refused.
fn answers(model: &Model, other: bool) -> Answers {
    let (spec, horizon) = (model.spec(other), format!("{}/10", model.horizon));
    let run = |command: &str, flags: &[&str]| {
        let run = on_spec(command, &spec, &[&["--json", "--max-bits", "96", "--timeout", "5"], flags].concat());
        assert!([0, 1, 3].contains(&run.code), "{spec}\n{flags:?}\n{}", run.stderr);
        run.json()
    };
    let (flow, names) = (run("flow", &["--at", &horizon]), (0..model.amounts.len()).map(|state| format!("X{state}")));
    let amounts = names.clone().map(|name| flow["states"][name].clone()).collect();
    let mut answers = Answers {
        open: usize::from(!flow["reason"].is_null()),
        asked: 1,
        amounts,
        chances: Vec::new(),
        possible: Vec::new(),
    };
    if let Some(start) = model.start {
        let bounds = if model.parameter.0 == model.parameter.1 { &["=?", ">0"][..] } else { &["=?"] };
        let formulas = |bound| {
            names.clone().map(move |name| {
                format!("--formula=P{bound} [ F={horizon} {name} ]", horizon = model.horizon as f64 / 10.0)
            })
        };
        let mut results = bounds.iter().map(|bound| {
            let flags: Vec<String> = formulas(bound).chain([format!("--from=X{start}")]).collect();
            let flags = flags.iter().map(String::as_str);
            // Only the graph can settle `P>0`, and more bits do not help it.
            let flags: Vec<&str> = flags.chain((*bound == ">0").then_some("--width=1e-6")).collect();
            run("check", &flags)["results"].as_array().expect("there are results").clone()
        });
        let values = results.next().unwrap_or_default();
        answers.asked += values.len();
        answers.open += values.iter().filter(|result| !result["reason"].is_null()).count();
        answers.chances = values.iter().map(|result| result["value"].clone()).collect();
        answers.possible = results.flatten().map(|result| result["verdict"].clone()).collect();
    }
    answers
}

fn holds(enclosure: &Value, value: f64) -> bool {
    enclosure.is_null() || {
        let ((lo, hi), slack) = (bounds(enclosure), SLACK * value.abs().max(1.0));
        lo <= value + slack && value - slack <= hi
    }
}

#[test]
fn random_models_agree_with_the_written_rates() {
    let (mut asked, mut open, mut wrong) = (0, 0, Vec::new());
    for seed in seeds(40) {
        let model = Model::random(seed);
        let (answers, (lo, hi)) = (answers(&model, false), model.parameter);
        let mut parameters = vec![f64::from(lo) / 10.0, f64::from(lo + 2 * hi) / 30.0];
        parameters.dedup();
        let Some(solutions) = parameters.iter().map(|&k| solver::solve(&model, k)).collect::<Option<Vec<_>>>() else {
            println!("seed {seed}: the reference gives up");
            continue;
        };
        for solution in solutions {
            let mut pairs =
                answers.amounts.iter().zip(&solution.amounts).chain(answers.chances.iter().zip(&solution.chances));
            let denied = answers.possible.iter().zip(&solution.chances).any(|(verdict, &chance)| {
                if verdict == "false" { chance > SLACK } else { verdict == "true" && chance == 0.0 }
            });
            if denied || !pairs.all(|(enclosure, &value)| holds(enclosure, value)) {
                let (amounts, chances) = (&solution.amounts, &solution.chances);
                wrong.push(format!("seed {seed}: {}\n{amounts:?} {chances:?}", model.spec(false)));
            }
        }
        if answers.open > 0 {
            println!(
                "seed {seed}: {} open, from {:?} to {}\n{}",
                answers.open,
                model.start,
                model.horizon,
                model.spec(false)
            );
        }
        (asked, open) = (asked + answers.asked, open + answers.open);
    }
    println!("{asked} cases, {} wrong, {open} open", wrong.len());
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    // Half a percent, and one model for a short run's luck.
    assert!(open <= asked / 200 + 5, "{open} of {asked} are open");
}

#[test]
fn two_spellings_of_a_model_give_results_that_meet() {
    let ends = |enclosure: &Value| (!enclosure.is_null()).then(|| bounds(enclosure));
    let meet = |(a, b): ((Rational, Rational), (Rational, Rational))| a.0 <= b.1 && b.0 <= a.1;
    for seed in seeds(15) {
        let model = Model::random(seed + (1 << 32));
        let [first, second] = [false, true].map(|other| answers(&model, other));
        let all = |answers: &Answers| answers.amounts.iter().chain(&answers.chances).map(ends).collect::<Vec<_>>();
        let mut pairs = all(&first).into_iter().zip(all(&second)).filter_map(|(a, b)| a.zip(b));
        let differ = |(a, b): (&Value, &Value)| a != b && a != "undecided" && b != "undecided";
        assert!(pairs.all(meet) && !first.possible.iter().zip(&second.possible).any(differ), "{}", model.spec(true));
    }
}
