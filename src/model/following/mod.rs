//! Following one molecule through reactions that bind, split and destroy.
//!
//! A reaction such as `L + R -> C` does not say what a tagged `L` becomes. The list of the forms that the molecule can
//! take does, and gives each transition new rules. The rates and the net changes stay, so the flow is the same.
//!
//! | File | Its job |
//! |---|---|
//! | `rules` | The rules that a list of forms gives to one transition |
//! | `totals` | The minimal conserved totals |
//! | `choice` | What each task follows, and what to suggest where that is open |
//! | `caveats` | What a reader must be told of how the agents move |

mod caveats;
mod choice;
mod rules;
mod totals;

pub use caveats::Caveat;
pub use choice::Chooser;

use self::rules::Linked;
use super::{Model, Transition};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// A state that a transition takes agents from, with no rule to say where they go or how often.
#[derive(Clone, Debug)]
pub struct Unsettled {
    /// The state.
    pub state: usize,
    /// What would settle it.
    pub remedy: Remedy,
    /// The error to give when a tagged agent can reach the state.
    pub error: Diagnostic,
}

/// What would say how a transition moves an agent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// A list of the molecule's forms.
    Follow,
    /// Only another spec.
    Rewrite,
}

impl Remedy {
    /// For a transition with this many `rules` and `changes`.
    ///
    /// One that is reversible and changes a single amount is a rate rule. Its loss may be another amount's gain, by
    /// another such rule, so it is no death.
    pub fn of(reversible: bool, rules: usize, changes: usize) -> Self {
        if reversible && rules == 0 && changes == 1 { Self::Rewrite } else { Self::Follow }
    }
}

/// The forms of a tagged molecule, and the transitions as they move it.
#[derive(Debug)]
pub struct Following {
    /// The states that it can be in, in the order of the spec.
    pub forms: Vec<usize>,
    /// Whether they were found as a conserved total, and not given.
    pub inferred: bool,
    /// One for each of the model's.
    pub transitions: Vec<Transition>,
}

impl Following {
    fn new(model: &Model, forms: Vec<usize>, inferred: bool) -> Self {
        // Where every two forms count as linked, no death is overruled.
        let (all, follow) = (&model.transitions, |it, linked: Linked<'_>| rules::followed(model, it, &forms, linked));
        let mut transitions: Vec<_> = all.iter().map(|it| follow(it, &|_, _| true)).collect();
        if !inferred {
            let group = groups(model, &forms, &transitions);
            for (own, followed) in all.iter().zip(&mut transitions).filter(|(_, it)| !it.unsettled.is_empty()) {
                *followed = follow(own, &|a, b| group[a] == group[b]);
            }
        }
        Self { forms, inferred, transitions }
    }

    /// Whether an agent may start in `state`, which may be `dead`.
    fn has(&self, model: &Model, state: usize) -> bool {
        state == model.dead() || self.forms.binary_search(&state).is_ok()
    }

    /// The model with these rules, for a finite population in which this many `agents` are tagged.
    ///
    /// There each tagged agent is one of the counted ones, so two must not end up in one molecule.
    pub fn counted(&self, model: &Model, agents: usize) -> Result<Model, Diagnostic> {
        let joins = |transition: &&Transition| rules::joins(transition, &self.forms);
        if let Some(transition) = self.transitions.iter().find(joins).filter(|_| agents > 1) {
            let error = Diagnostic::new(format!(
                "{} can join two tagged molecules into one, which a finite population cannot count",
                cite(&transition.name)
            ));
            return Err(error.at(&transition.place).hint("tag one molecule"));
        }
        Ok(Model { transitions: self.transitions.clone(), ..model.clone() })
    }
}

/// For each of the `forms`, the first of those that the moves of `transitions` link it with, in either direction.
fn groups(model: &Model, forms: &[usize], transitions: &[Transition]) -> Vec<Option<usize>> {
    let (mut neighbours, mut group) = (vec![Vec::new(); model.dead()], vec![None; model.dead()]);
    let moves = transitions.iter().flat_map(|it| &it.rules).filter_map(|rule| rule.from.zip(rule.to));
    for (a, b) in moves.filter(|(a, b)| forms.binary_search(a).is_ok() && forms.binary_search(b).is_ok()) {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    for &first in forms {
        let mut pending = vec![first];
        while let Some(form) = pending.pop() {
            group[form].get_or_insert(first);
            pending.append(&mut neighbours[form]);
        }
    }
    group
}

impl Model {
    /// The transitions as they move an agent: by the spec's rules, or by those of a `following`.
    pub fn transitions_for<'a>(&'a self, following: Option<&'a Following>) -> &'a [Transition] {
        following.map_or(&self.transitions, |following| &following.transitions)
    }
}
