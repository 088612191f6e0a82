//! States that hold a quantity of either sign, such as a voltage, and no agents.

use super::Loaded;
use crate::model::{Model, Remedy, Unsettled};
use crate::syntax::Diagnostic;
use crate::syntax::document::{Fields, Raw};
use crate::syntax::words::cite;

/// The states in `may_be_negative`, sorted.
pub(super) fn listed(model: &Model, fields: &Fields<'_>) -> Loaded<Vec<usize>> {
    let Some(raw) = fields.get("may_be_negative") else { return Ok(Vec::new()) };
    let names = raw.items()?.into_iter().map(Raw::text).collect::<Loaded<Vec<_>>>()?;
    if names.is_empty() { Ok(Vec::new()) } else { Ok(model.forms(&names, raw.place())?.states) }
}

/// Lets no transition move a tagged agent from such a state, where a share of the amount means nothing.
pub(super) fn close_to_agents(model: &mut Model) {
    let states = &model.states;
    for transition in &mut model.transitions {
        let moved = transition.rules.iter().filter(|rule| rule.from != rule.to).filter_map(|rule| rule.from);
        let changed = transition.change.iter().map(|(state, _)| *state);
        for state in moved.chain(changed).filter(|&state| states[state].signed) {
            let error =
                Diagnostic::new(format!("{} may be negative, so it holds no agents", cite(&states[state].name)));
            let error = error.at(&states[state].place).hint("tag an agent that cannot reach it");
            transition.unsettled.retain(|it| it.state != state || it.remedy == Remedy::Rewrite);
            transition.unsettled.push(Unsettled { state, remedy: Remedy::Rewrite, error });
        }
    }
}
