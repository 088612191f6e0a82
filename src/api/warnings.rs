//! Likely slips: input that is valid, and seldom what was meant.

use foldhash::HashSet;

use crate::finite;
use crate::model::{Expr, Model, Transition};
use crate::syntax::words::{canonical, cite, spell};
use crate::syntax::{Diagnostic, Text};

/// The most rates that are warned of, and the most that are evaluated to find them.
const MAX_WARNINGS: usize = 5;
const MAX_PROBES: usize = 500;

/// The warnings for `model`, which was loaded with the settings `sets`.
pub fn find(model: &Model, sets: &[String]) -> Vec<Diagnostic> {
    [repeated_settings(sets), model.warnings.clone(), per_capita_rates(model)].concat()
}

/// The warnings beside some results, each once, in order.
pub fn distinct<'a>(warnings: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let mut seen = HashSet::default();
    warnings.into_iter().filter(|warning| seen.insert(*warning)).cloned().collect()
}

fn repeated_settings(sets: &[String]) -> Vec<Diagnostic> {
    let (mut seen, mut warned, mut warnings) = (HashSet::default(), HashSet::default(), Vec::new());
    let key = |set: &str| set.split_once('=').map(|(name, _)| canonical(name.trim()).replace(", ", ","));
    for (set, name) in sets.iter().filter_map(|set| Some((set, key(set)?))) {
        if !seen.insert(name.clone()) && warned.insert(name.clone()) {
            let last = sets.iter().rfind(|other| key(other).as_ref() == Some(&name)).unwrap_or(set);
            let warning =
                Diagnostic::new(format!("`--set` is repeated for {}, and only the last value counts", cite(&name)));
            let hint = format!("`--sweep {name}=A,B` gives a result for each value");
            warnings.push(warning.at(&Text::flag("--set", last).place).hint(hint));
        }
    }
    warnings
}

/// Whether `state` is plainly a factor of `rate`, which spares evaluating it.
fn has_factor(rate: &Expr, state: usize) -> bool {
    match rate {
        Expr::State(other) => *other == state,
        Expr::Mul(a, b) => has_factor(b, state) || has_factor(a, state),
        Expr::Div(a, _) => has_factor(a, state),
        _ => false,
    }
}

/// The transitions that take agents from a state at a rate that is shown not to vanish with it.
fn per_capita_rates(model: &Model) -> Vec<Diagnostic> {
    let (mut warnings, mut warned, mut probes) = (Vec::new(), HashSet::default(), 0);
    // A net rate is negative, and not 0, where its source is empty.
    for transition in model.transitions.iter().filter(|transition| !transition.reversible) {
        let sources = transition.rules.iter().filter(|rule| rule.from != rule.to).filter_map(|rule| rule.from);
        for source in sources.filter(|&source| !has_factor(&transition.rate, source)) {
            // The transitions of a family are written in one place, and get one warning.
            if warnings.len() == MAX_WARNINGS || probes == MAX_PROBES || warned.contains(&transition.place.span) {
                break;
            }
            probes += 1;
            // What keeps a fixed ratio to the source is empty with it.
            let partners = model.in_lockstep_with(source).into_iter().map(|partner| partner.0);
            if finite::is_positive_without(model, &transition.rate, &Vec::from_iter(partners.chain([source]))) {
                warned.insert(transition.place.span.clone());
                warnings.push(per_capita(model, transition, source));
            }
        }
    }
    warnings
}

fn per_capita(model: &Model, transition: &Transition, source: usize) -> Diagnostic {
    let (name, state) = (cite(&transition.name), model.state_name(source));
    let warning =
        Diagnostic::new(format!("the rate of {name} does not vanish when its source {} is empty", cite(state)));
    let hint =
        format!("a rate is for the whole population; if this one is per capita, multiply it by `{}`", spell(state));
    warning.at(&transition.place).hint(hint)
}
