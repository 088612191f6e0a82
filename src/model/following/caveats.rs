//! What a reader must be told of how the tagged agents move, though it is no error.

use crate::model::{Claim, Formula, Model, Task, Transition, Warnings};
use crate::syntax::words::cite;

/// A choice that was made in reading a transition's rate.
#[derive(Debug)]
pub enum Caveat {
    /// It decides how an agent in one of these `states` moves.
    OnMeeting { states: Vec<usize>, message: String },
    /// It is left open for the agents, and matters to the counts of a finite population.
    WhenCounted(String),
}

/// Finds the warnings for the tasks of one model.
struct Advisor<'a> {
    model: &'a Model,
    /// Each choice that an agent may meet: its transition, the states that it concerns, and the warning.
    choices: Vec<(&'a Transition, &'a [usize], &'a str)>,
    /// For each state, whether no transition changes it or moves an agent through it.
    is_fixed: Vec<bool>,
    /// For each state, whether a rate rule changes it. In SBML no reaction then does.
    has_rate_rule: Vec<bool>,
}

/// The members of a family are written in one place, and get one warning.
fn subject(transition: &Transition) -> String {
    format!("the rate at {}", transition.place.span.start)
}

impl<'a> Advisor<'a> {
    fn new(model: &'a Model) -> Self {
        let choice = |transition: &'a Transition| match transition.caveat.as_deref()? {
            Caveat::OnMeeting { states, message } => Some((transition, &states[..], &message[..])),
            Caveat::WhenCounted(_) => None,
        };
        let is_fixed = model.changed_states().into_iter().map(|changed| !changed).collect();
        let mut has_rate_rule = vec![false; model.states.len()];
        for transition in model.transitions.iter().filter(|it| it.name.starts_with(crate::sbml::RATE_RULE)) {
            transition.change.iter().for_each(|(state, _)| has_rate_rule[*state] = true);
        }
        Self { model, choices: model.transitions.iter().filter_map(choice).collect(), is_fixed, has_rate_rule }
    }

    /// For agents that start in `from`, and move by the rules of `transitions`.
    fn of_agents(&self, transitions: &[Transition], from: &[usize]) -> Warnings {
        let mut warnings = Warnings::default();
        if !self.choices.is_empty() {
            let reached = self.reached(transitions, from);
            for (transition, _, message) in self.choices.iter().filter(|it| it.1.iter().any(|&state| reached[state])) {
                warnings.add(subject(transition), *message);
            }
        }
        let aside = if self.is_sbml() { "; reactions do not use up a constant or boundary species" } else { "" };
        for &state in from.iter().filter(|&&state| self.is_fixed.get(state) == Some(&true)) {
            let name = cite(self.model.state_name(state));
            warnings.add(&name, format!("no transition changes {name}, so an agent there never leaves it{aside}"));
        }
        warnings
    }

    /// SBML lists a boundary species among the products of a reaction, and yet no molecule arrives there.
    fn of_formula(&self, formula: &Formula, warnings: &mut Warnings) {
        if let Claim::In { state, .. } = formula.claim
            && state != self.model.dead()
            && (self.is_fixed[state] || self.has_rate_rule[state])
        {
            let name = cite(self.model.state_name(state));
            let aside = "a molecule that becomes a boundary species counts as `dead`";
            warnings.add(&name, format!("no reaction changes {name}, so no agent enters it; {aside}"));
        }
        formula.operands().into_iter().for_each(|operand| self.of_formula(operand, warnings));
    }

    fn is_sbml(&self) -> bool {
        crate::sbml::is_translation(&self.model.source.text)
    }

    /// For each state and `dead`, whether rules lead there.
    fn reached(&self, transitions: &[Transition], from: &[usize]) -> Vec<bool> {
        let mut targets = vec![Vec::new(); self.model.dead() + 1];
        for (from, to) in transitions.iter().flat_map(|it| &it.rules).filter_map(|rule| rule.from.zip(rule.to)) {
            targets[from].push(to);
        }
        let (mut reached, mut pending) = (vec![false; targets.len()], from.to_vec());
        while let Some(state) = pending.pop() {
            reached[state] = true;
            pending.append(&mut targets[state]);
        }
        reached
    }
}

impl Model {
    /// For each state, whether some transition changes its amount or moves an agent through it.
    pub(super) fn changed_states(&self) -> Vec<bool> {
        let mut changed = vec![false; self.states.len()];
        for transition in &self.transitions {
            transition.change.iter().for_each(|(state, _)| changed[*state] = true);
            let moved = transition.rules.iter().filter(|rule| rule.from != rule.to);
            moved.flat_map(|rule| [rule.from, rule.to]).flatten().for_each(|state| changed[state] = true);
        }
        changed
    }

    /// The warnings of each of `tasks` that follow from the question alone.
    pub fn caveats(&self, tasks: &[Task]) -> Vec<Warnings> {
        let advisor = Advisor::new(self);
        let of_task = |task: &Task| {
            let mut warnings = advisor.of_agents(self.transitions_for(task.following.as_deref()), &task.from);
            for formula in task.property.question.formulas().into_iter().filter(|_| advisor.is_sbml()) {
                advisor.of_formula(formula, &mut warnings);
            }
            warnings
        };
        let moves = |task: &Task| task.property.question.follows_jumps();
        tasks.iter().map(|task| if moves(task) { of_task(task) } else { Warnings::default() }).collect()
    }

    /// The warnings for any finite population of this model. There each direction adds its own noise, so the reading
    /// of a law matters though no tagged agent meets it.
    pub fn finite_caveats(&self) -> Warnings {
        let mut warnings = Warnings::default();
        for transition in &self.transitions {
            if let Some(Caveat::OnMeeting { message, .. } | Caveat::WhenCounted(message)) = transition.caveat.as_deref()
            {
                warnings.add(subject(transition), message);
            }
        }
        warnings
    }

    /// Those for an exported one, whose agents start in `from`.
    pub fn export_caveats(&self, from: &[usize]) -> Warnings {
        Warnings::from_iter([&self.finite_caveats(), &Advisor::new(self).of_agents(&[], from)])
    }
}
