//! What a builder notes of the things that may jump, as it translates a model.

use foldhash::HashMap;

use super::Side;
use crate::model::{Event, Expr, Model, Relation, Target, Trigger};
use crate::symbolic::{Builder, Fact, Id, Node, Region, Sign, Supposition, Times};
use crate::syntax::clip;

/// The longest text of a switch in a message.
const TEXT_LENGTH: usize = 60;

/// How a switch is written.
#[derive(Clone)]
pub(super) struct Wording {
    pub text: String,
    /// The side of zero on which that holds.
    pub holds: Side,
    /// That it is on a level.
    pub equation: String,
}

impl Wording {
    /// For a floor, or a comparison whose sides are not known.
    pub fn plain(text: String) -> Self {
        Self { equation: text.clone(), text, holds: Side::Above }
    }
}

/// The floors and comparisons met so far.
#[derive(Default)]
pub struct Jumps {
    /// The state that stands for the floor of each argument, and its text.
    pub(in crate::symbolic) floors: HashMap<Id, (usize, String)>,
    /// The first comparison with each gap.
    pub(super) texts: HashMap<Id, Wording>,
    /// Whether some comparison reads a state.
    pub(super) on_states: bool,
    /// The transitions from whose rates those of a tagged agent are derived.
    pub(in crate::symbolic) taken: Vec<usize>,
}

impl Model {
    /// The index under which a graph reads what an event sets.
    pub(in crate::symbolic) fn state_of(&self, target: Target) -> usize {
        match target {
            Target::Amount(state) => state,
            Target::Variable(variable) => self.states.len() + variable,
        }
    }

    fn may_fire_at_start(&self, event: &Event) -> bool {
        match &event.trigger {
            Trigger::At { first, .. } => self.compare(first, Relation::Greater, &Expr::Number(0.into())) != Some(true),
            Trigger::When { at_start, .. } => *at_start,
        }
    }
}

impl Builder<'_> {
    /// A further state that no transition changes. Nothing is said of its value at time 0.
    pub(super) fn further_state(&mut self) -> usize {
        let state = self.amounts.len();
        self.amounts.push(self.graph.state(state));
        self.changed_by.push(Vec::new());
        state
    }

    /// Adds the parameters that events set. If an event may fire at time 0, any other may follow it at once, so nothing
    /// is said of the value at that time of anything that they set.
    pub(in crate::symbolic) fn add_variables(&mut self) {
        let model = self.model;
        for &parameter in &model.variables {
            let state = self.further_state();
            self.amounts[state] = self.expr(&Expr::Parameter(parameter));
        }
        if model.events.iter().any(|event| model.may_fire_at_start(event)) {
            for set in model.events.iter().flat_map(|event| &event.sets) {
                let state = model.state_of(set.target);
                self.amounts[state] = self.graph.state(state);
            }
        }
    }

    /// The node of a parameter that events set.
    pub(in crate::symbolic) fn variable(&mut self, variable: usize) -> Id {
        self.graph.state(self.model.state_of(Target::Variable(variable)))
    }

    /// The node of the floor of `argument`.
    pub(in crate::symbolic) fn floor(&mut self, argument: &Expr) -> Id {
        let id = self.expr(argument);
        if !self.jumps.floors.contains_key(&id) {
            let entry = (self.further_state(), format!("floor({})", clip(&self.model.show(argument), TEXT_LENGTH)));
            self.jumps.floors.insert(id, entry);
        }
        self.graph.state(self.jumps.floors[&id].0)
    }

    /// Whether the node reads the floor of something that reads a state.
    pub(in crate::symbolic) fn rounds_a_state(&self, id: Id) -> bool {
        let floors = self.jumps.floors.iter().filter(|(argument, _)| self.graph.reads_state(**argument));
        let floors: Vec<usize> = floors.map(|(_, (state, _))| *state).collect();
        !floors.is_empty() && self.states_below([id]).any(|state| floors.contains(&state))
    }

    /// Notes a comparison, whose left side minus its right has the sign of `gap`.
    pub(in crate::symbolic) fn note(&mut self, gap: Id, left: &Expr, relation: Relation, right: &Expr) {
        self.jumps.on_states |= self.graph.reads_state(gap);
        if !self.graph.is_clock(gap) && self.graph.value(gap).is_none() && !self.jumps.texts.contains_key(&gap) {
            let [left, right] = [left, right].map(|side| clip(&self.model.show_operand(side), TEXT_LENGTH));
            let holds = if relation.holds(std::cmp::Ordering::Greater) { Side::Above } else { Side::Below };
            let [text, equation] = [relation.symbol(), "="].map(|symbol| format!("{left} {symbol} {right}"));
            self.jumps.texts.insert(gap, Wording { text, holds, equation });
        }
    }

    /// Whether the node is continuous along the flow, wherever it has a value.
    pub fn is_continuous(&self, id: Id) -> bool {
        let model = self.model;
        let is_set = |state| model.events.iter().flat_map(|it| &it.sets).any(|it| it.target == Target::Amount(state));
        let jumps = |&id: &Id| matches!(self.graph[id], Node::State(it) if it >= model.states.len() || is_set(it));
        self.graph.is_continuous(id) && !self.graph.below([id]).iter().any(jumps)
    }

    /// An event that is not proved never to lower the amount of `state`, which holds an agent and so is not negative.
    pub fn event_that_may_lower(&mut self, state: usize) -> Option<usize> {
        let (model, mut not_negative) = (self.model, None);
        for (index, event) in model.events.iter().enumerate() {
            let Some(set) = event.sets.iter().find(|set| set.target == Target::Amount(state)) else { continue };
            // The amount may grow between a snapshot and its use.
            let stale = event.snapshot && (event.delay.is_some() || event.priority.is_some());
            let rise = self.difference(&set.value, &Expr::State(state));
            let not_negative = not_negative.get_or_insert_with(|| self.never_negative());
            if stale || !self.is_never_negative(rise, &|other| other == state || not_negative.get(other) == Some(&true))
            {
                return Some(index);
            }
        }
        None
    }

    /// For each amount and variable, whether it is never negative. A valid model keeps an amount so, unless it is
    /// changed by a signed rate. A variable is if it starts so and every value that it gets is, given that the others are.
    fn never_negative(&mut self) -> Vec<bool> {
        let model = self.model;
        let signed = |changes: &Vec<(usize, usize)>| changes.iter().any(|change| model.transitions[change.0].signed);
        let mut holds: Vec<bool> = self.changed_by[..model.states.len()].iter().map(|it| !signed(it)).collect();
        holds.iter_mut().zip(&model.states).for_each(|(holds, state)| *holds &= !state.signed);
        for &parameter in &model.variables {
            let start = self.expr(&Expr::Parameter(parameter));
            holds.push(self.graph.constant_sign(start).within(Sign::NOT_NEGATIVE));
        }
        let open = |event: &Event, target: Target| event.signed || matches!(target, Target::Variable(_));
        let sets = model.events.iter().flat_map(|event| event.sets.iter().filter(move |set| open(event, set.target)));
        let sets: Vec<(usize, Id)> = sets.map(|set| (model.state_of(set.target), self.expr(&set.value))).collect();
        loop {
            let supposed = |state: usize| holds.get(state) == Some(&true);
            match sets.iter().find(|&&(state, value)| holds[state] && !self.is_never_negative(value, &supposed)) {
                Some(&(state, _)) => holds[state] = false,
                None => return holds,
            }
        }
    }

    fn is_never_negative(&self, id: Id, supposed: &dyn Fn(usize) -> bool) -> bool {
        let region = Region { times: Times::All, ranges: &self.graph.ranges };
        let fact = |state| Fact::signed(if supposed(state) { Sign::NOT_NEGATIVE } else { Sign::ANY });
        Supposition::new(&self.graph, region, fact).fact(id).is_never_negative()
    }
}
