//! What the product says that large populations do.

use serde_json::Value;

use super::cases::Case;
use super::model::decimal;
use super::questions::Question;
use crate::seeded::ends;
use crate::support::on_spec;

/// How far a threshold is put from the limit's value, and how far a population may be from a value that it nears.
pub const MARGIN: f64 = 0.04;
/// The largest populations that are simulated stray this far from the flow.
const NOISE: f64 = 0.03;

/// In all large populations, the answer to `question` is within `bounds`.
pub struct Claim {
    pub question: Question,
    pub bounds: (f64, f64),
    /// Whether it rests on `robust`, and not on the manual's promise about slides and levels.
    pub is_robust: bool,
    /// What the product said.
    pub text: String,
}

/// Runs a command on the case, with no time limit. A refusal is the error.
pub fn ask(case: &Case, command: &str, flags: &[String]) -> Result<Value, String> {
    let all = Vec::from_iter(["--json", "--max-bits=53"].into_iter().chain(flags.iter().map(String::as_str)));
    let run = on_spec(command, &case.model.spec(), &all);
    assert!((0..=3).contains(&run.code), "{}\n{flags:?}\n{}", case.model.spec(), run.stderr);
    if run.code == 2 { Err(run.stderr) } else { Ok(run.json()) }
}

/// The results for these formulas about the tagged agents.
pub fn results(case: &Case, command: &str, formulas: &[String], flags: &[String]) -> Result<Vec<Value>, String> {
    let formula_flags = formulas.iter().map(|formula| format!("--formula={formula}"));
    let json = ask(case, command, &Vec::from_iter(formula_flags.chain(case.flags()).chain(flags.iter().cloned())))?;
    let results = json["results"].as_array().expect("there are results").clone();
    assert_eq!(results.len(), formulas.len(), "{json:#}");
    Ok(results)
}

/// Each question as a query.
pub fn queries(case: &Case, questions: &[Question]) -> Vec<String> {
    questions.iter().map(|question| question.formula("=?", case.horizon)).collect()
}

/// The middle of an enclosure that is narrow.
fn narrow(enclosure: &Value) -> Option<f64> {
    let (lo, hi) = ends(enclosure);
    (hi - lo < 1e-3).then_some(f64::midpoint(lo, hi))
}

fn is_warned(json: &Value) -> bool {
    json["warnings"].as_array().is_some_and(|warnings| !warnings.is_empty())
}

/// Asks for the limit's values, and then for verdicts with a threshold on either side of each.
pub fn claims(case: &Case) -> Result<Vec<Claim>, String> {
    let (flow, states) = (ask(case, "flow", &[format!("--at={}", case.horizon)])?, 0..case.model.amounts.len());
    let amount = |state| &flow["states"][format!("X{state}")];
    let mut questions = case.questions.clone();
    questions.extend(states.clone().filter(|&state| ends(amount(state)) == (0.0, 0.0)).map(Question::Empty));
    let answers = results(case, "check", &queries(case, &questions), &[])?;
    let values = questions.iter().zip(&answers).filter_map(|(&question, it)| Some((question, narrow(&it["value"])?)));
    let mut values = Vec::from_iter(values);
    let mut claims = robust_verdicts(case, &values)?;
    // A population crosses a level several times, and the product has to warn if that matters to an event.
    let may_fire_again = case.model.triggers().next().is_some() && is_warned(&flow);
    if case.converges && !may_fire_again && claims.is_empty() {
        // A queue that the limit holds at 0 is not empty in a population.
        values.retain(|(question, _)| !matches!(question, Question::Empty(_)));
        values.extend(states.filter_map(|state| Some((Question::Amount(state), narrow(amount(state))?))));
        claims.extend(values.into_iter().map(|(question, value)| Claim {
            question,
            bounds: (value - MARGIN, value + MARGIN),
            is_robust: false,
            text: format!("{} is {value:.4}", question.formula("=?", case.horizon)),
        }));
    }
    Ok(claims)
}

/// Of `value > threshold` just below each value and just above it, the verdicts that are called robust.
fn robust_verdicts(case: &Case, values: &[(Question, f64)]) -> Result<Vec<Claim>, String> {
    let sides = values.iter().flat_map(|&(question, value)| [value - MARGIN, value + MARGIN].map(|at| (question, at)));
    let rounded = sides.map(|(question, at)| (question, (at * 1e3).round() / 1e3));
    let asked = Vec::from_iter(rounded.filter(|&(it, at)| at > 0.0 && (at < 1.0 || matches!(it, Question::Reward))));
    if asked.is_empty() {
        return Ok(Vec::new());
    }
    let formulas = Vec::from_iter(asked.iter().map(|(question, at)| question.formula(&format!(">{at}"), case.horizon)));
    let verdicts = asked.iter().zip(&formulas).zip(results(case, "check", &formulas, &[])?);
    let claim = |((&(question, at), formula), result): ((&(Question, f64), &String), Value)| {
        let bounds = match result["verdict"].as_str() {
            Some("true") => (at, f64::INFINITY),
            Some("false") => (f64::NEG_INFINITY, at),
            _ => panic!("robust with no verdict: {result}\n{}", case.model.spec()),
        };
        Claim { question, bounds, is_robust: true, text: format!("{formula} is robustly {}", result["verdict"]) }
    };
    Ok(verdicts.filter(|(_, result)| result["robust"] == true).map(claim).collect())
}

/// Whether the flow misses one of the model's levels by so little that any population we can simulate meets it.
pub fn grazes_a_level(case: &Case) -> bool {
    let Ok(flow) = ask(case, "flow", &[format!("--over=0:{}", case.horizon)]) else { return false };
    case.model.levels().into_iter().any(|(state, level)| {
        let (lo, hi) = ends(&flow["states"][format!("X{state}")]);
        let miss = (lo - decimal(level)).max(decimal(level) - hi);
        0.0 < miss && miss < NOISE
    })
}
