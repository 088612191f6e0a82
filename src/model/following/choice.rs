//! What each task follows, and what to suggest where that is open.

use std::cell::OnceCell;
use std::sync::Arc;

use foldhash::HashMap;

use super::{Following, Remedy, Unsettled, totals};
use crate::model::{Forms, Model, Transition};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// The most flags that a hint lists.
const MAX_CANDIDATES: usize = 8;

/// Chooses for the tasks of one run. Those that follow the same forms share one [`Following`].
pub struct Chooser<'a> {
    model: &'a Model,
    /// For each state and `dead`, whether the rules can lead from it to a move that only a list of forms settles.
    is_open: OnceCell<Vec<bool>>,
    totals: OnceCell<Vec<Vec<usize>>>,
    given: HashMap<Vec<usize>, Arc<Following>>,
    /// By the index of the total. One that contradicts a rule is not followed.
    inferred: HashMap<usize, Option<Arc<Following>>>,
}

impl<'a> Chooser<'a> {
    /// Nothing is computed until it is needed.
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            is_open: OnceCell::new(),
            totals: OnceCell::new(),
            given: HashMap::default(),
            inferred: HashMap::default(),
        }
    }

    /// What agents that start in `from` follow, if the user has given their `forms`.
    pub fn given(&mut self, forms: &Forms, from: &[usize]) -> Result<Arc<Following>, Diagnostic> {
        let model = self.model;
        if !self.given.contains_key(&forms.states) {
            let following = Following::new(model, forms.states.clone(), false);
            check(model, &following).map_err(|error| error.at(&forms.place))?;
            self.given.insert(forms.states.clone(), following.into());
        }
        let following = &self.given[&forms.states];
        if let Some(&outside) = from.iter().find(|&&state| !following.has(model, state)) {
            let message = format!("the start {} is not among the followed forms", cite(model.state_name(outside)));
            return Err(Diagnostic::new(message).at(&forms.place).hint("add it to them, or start in one of them"));
        }
        Ok(following.clone())
    }

    /// The one minimal conserved total that holds each start in `from`, where the rules alone do not settle the moves.
    ///
    /// It is taken only if it keeps every move that the rules do settle. So a question that has an answer without it,
    /// as one has whose ambiguous reactions have the rate 0, has the same answer with it.
    pub fn inferred(&mut self, from: &[usize]) -> Option<Arc<Following>> {
        let model = self.model;
        let is_open = self.is_open.get_or_init(|| open_states(model));
        if !from.iter().any(|&state| is_open[state]) {
            return None;
        }
        let all = || totals::minimal(model.states.len(), model.transitions.iter()).unwrap_or_default();
        let (totals, living) = (self.totals.get_or_init(all), || from.iter().filter(|&&state| state != model.dead()));
        let mut holding = (0..totals.len()).filter(|&at| living().any(|state| totals[at].contains(state)));
        let only = holding.next().filter(|_| holding.next().is_none())?;
        let follow = || {
            let following = Following::new(model, totals[only].clone(), true);
            keeps_the_rules(model, &following).then(|| following.into())
        };
        let following: Arc<Following> = self.inferred.entry(only).or_insert_with(follow).clone()?;
        from.iter().all(|&state| following.has(model, state)).then_some(following)
    }
}

/// Refuses forms that would give a misleading answer.
fn check(model: &Model, following: &Following) -> Result<(), Diagnostic> {
    let changes = model.changed_states();
    // SBML's boundary species are left out of its reactions, so a molecule that became one would count as dead.
    if let Some(&fixed) = following.forms.iter().find(|&&state| !changes[state]).filter(|_| following.forms.len() > 1) {
        let name = cite(model.state_name(fixed));
        let error = Diagnostic::new(format!("no transition changes {name}, so no molecule enters or leaves it"));
        return Err(error.hint("leave it out; a molecule that becomes a boundary species counts as `dead`"));
    }
    let mut rules = following.transitions.iter().flat_map(|transition| &transition.rules);
    if model.states.iter().any(|state| state.name == "dead") && rules.any(|rule| rule.to.is_none()) {
        let error =
            Diagnostic::new("`dead` is both a declared state and where a molecule that leaves these forms goes");
        return Err(error.hint("rename the state"));
    }
    Ok(())
}

fn open_states(model: &Model) -> Vec<bool> {
    let (mut sources, mut pending) = (vec![Vec::new(); model.dead() + 1], Vec::new());
    for transition in &model.transitions {
        for (from, to) in transition.rules.iter().filter_map(|rule| rule.from.zip(rule.to)) {
            sources[to].push(from);
        }
        pending.extend(transition.unsettled.iter().filter(|it| it.remedy == Remedy::Follow).map(|it| it.state));
    }
    let mut is_open = vec![false; sources.len()];
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut is_open[state], true) {
            pending.extend(&sources[state]);
        }
    }
    is_open
}

/// Whether each move that the spec settles is the same under `following`.
fn keeps_the_rules(model: &Model, following: &Following) -> bool {
    let agree = |(own, followed): (&Transition, &Transition)| {
        let is_settled = |state: usize| !own.unsettled.iter().any(|it| it.state == state);
        let moves = |transition: &Transition| {
            let moving =
                transition.rules.iter().filter(|rule| rule.from != rule.to && rule.from.is_some_and(is_settled));
            let mut moves: Vec<_> = moving.map(|rule| (rule.from, rule.to)).collect();
            moves.sort_unstable();
            moves
        };
        moves(own) == moves(followed)
    };
    model.transitions.iter().zip(&following.transitions).all(agree)
}

/// Whether a transition only makes molecules, or only destroys them.
fn is_one_sided(transition: &Transition) -> bool {
    let changes = || transition.change.iter().map(|(_, by)| by);
    changes().all(|by| by.is_positive()) || changes().all(|by| by.is_negative())
}

impl Model {
    /// The error for agents that start in `from` and can reach an `unsettled` move, with the flags that may settle it.
    pub fn refusal(&self, unsettled: &Unsettled, from: &[usize]) -> Diagnostic {
        let error = unsettled.error.clone();
        if unsettled.remedy == Remedy::Rewrite {
            return error;
        }
        // Where molecules are made and destroyed nothing is conserved, and the other reactions still show their forms.
        let others = self.transitions.iter().filter(|transition| !is_one_sided(transition));
        let mut totals = totals::minimal(self.states.len(), others).unwrap_or_default();
        totals.retain(|total| total.len() > 1 && total.contains(&unsettled.state));
        totals.retain(|total| from.iter().any(|start| total.contains(start)));
        totals.sort_by_key(Vec::len);
        let mut flags: Vec<_> = totals.iter().take(MAX_CANDIDATES).map(|total| self.follow_flag(total)).collect();
        flags.extend((totals.len() > MAX_CANDIDATES).then(|| format!("{} more", totals.len() - MAX_CANDIDATES)));
        let advice = match flags.is_empty() {
            true => format!("list the forms of the tagged molecule, as in `--follow {},...`", self.state_name(from[0])),
            false => format!("say which molecule is tagged, with {}", flags.join(" or ")),
        };
        let otherwise = error.hint.clone().unwrap_or_default();
        error.hint(format!("{advice}; or, {otherwise}"))
    }

    /// The flag for some `forms`, as a shell takes it.
    fn follow_flag(&self, forms: &[usize]) -> String {
        let list = self.start_name(forms);
        match list.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | ',')) {
            true => format!("`--follow {list}`"),
            false => format!("`--follow {}`", shlex::try_quote(&list).unwrap_or_default()),
        }
    }
}
