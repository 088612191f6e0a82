//! A population model in the test's own terms, and its text as a spec.
//!
//! Amounts and levels are whole numbers of hundredths, so a count is compared with a level exactly.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

/// The state that a spec calls `X0`, `X1` and so on.
pub type State = usize;

/// An amount against a level, as in `X1 >= 0.3`.
#[derive(Clone, Copy)]
pub struct Comparison {
    pub state: State,
    pub relation: &'static str,
    pub level: usize,
}

/// One factor of a rate.
#[derive(Clone, Copy)]
pub enum Factor {
    Amount(State),
    Root(State),
    /// `x / (0.5 + x)`
    Saturating(State),
    Least(State, State),
    /// `x * y / (x + y)`, which is 0 where both are.
    Harmonic(State, State),
    /// The parameter `k`, which starts at 1 and is set by events.
    Parameter,
    /// 1 before this time, and 0 from then on.
    Before(f64),
    /// The reverse.
    After(f64),
    Switch(Comparison, f64, f64),
}

/// Where one agent comes from and goes to: a birth has no source, and a death no target.
pub type Rule = (Option<State>, Option<State>);

/// How a transition is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Rules,
    /// Each move as a death and a birth, which only following joins up again.
    DeathsAndBirths,
    /// Only the changes of the amounts. The agent is followed here too.
    Changes,
}

pub struct Transition {
    pub rules: Vec<Rule>,
    /// A stock, and how much of it each firing takes through `changes`.
    pub uses: Option<(State, usize)>,
    pub coefficient: f64,
    pub factors: Vec<Factor>,
    pub spelling: Spelling,
}

#[derive(Clone, Copy)]
pub enum Trigger {
    At(f64),
    When(Comparison),
}

#[derive(Clone, Copy)]
pub enum Effect {
    SetParameter(f64),
    ScaleParameter(f64),
    Add(State, usize),
    /// Only for a state that no tagged agent can be in.
    Empty(State),
}

#[derive(Default)]
pub struct Model {
    pub amounts: Vec<usize>,
    pub transitions: Vec<Transition>,
    /// Of those that take effect at one instant, the first goes first.
    pub events: Vec<(Trigger, Effect)>,
}

/// The reward is this much for each unit of time in `PAID_STATE`, and for each move by the first transition.
pub const PAY: f64 = 0.4;
pub const PAID_STATE: State = 1;

/// A number of hundredths.
pub fn decimal(hundredths: usize) -> f64 {
    hundredths as f64 / 100.0
}

impl Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "X{} {} {}", self.state, self.relation, decimal(self.level))
    }
}

impl Display for Factor {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Amount(x) => write!(out, "X{x}"),
            Self::Root(x) => write!(out, "sqrt(X{x})"),
            Self::Saturating(x) => write!(out, "X{x} / (0.5 + X{x})"),
            Self::Least(x, y) => write!(out, "min(X{x}, X{y})"),
            Self::Harmonic(x, y) => write!(out, "X{x} * X{y} / (X{x} + X{y})"),
            Self::Parameter => write!(out, "k"),
            Self::Before(time) => write!(out, "(t < {time} ? 1 : 0)"),
            Self::After(time) => write!(out, "(t < {time} ? 0 : 1)"),
            Self::Switch(comparison, yes, no) => write!(out, "({comparison} ? {yes} : {no})"),
        }
    }
}

impl Transition {
    /// The state of each agent or unit of stock that one firing needs.
    pub fn needs(&self) -> impl Iterator<Item = State> {
        let stock = self.uses.into_iter().flat_map(|(stock, units)| std::iter::repeat_n(stock, units));
        self.rules.iter().filter_map(|rule| rule.0).chain(stock)
    }

    fn text(&self) -> String {
        let name = |state: Option<State>| state.map_or(String::new(), |state| format!("X{state}"));
        let mut changes = BTreeMap::from_iter(self.uses.map(|(stock, units)| (name(Some(stock)), -(units as i64))));
        let mut rules = Vec::new();
        for &(from, to) in &self.rules {
            match self.spelling {
                Spelling::Rules => rules.push(format!("{} -> {}", name(from), name(to))),
                Spelling::DeathsAndBirths => {
                    rules.extend(from.map(|from| format!("X{from} ->")));
                    rules.extend(to.map(|to| format!("-> X{to}")));
                }
                Spelling::Changes => {
                    for (state, change) in [(from, -1), (to, 1)].into_iter().filter(|it| it.0.is_some()) {
                        *changes.entry(name(state)).or_default() += change;
                    }
                }
            }
        }
        let rate = self.factors.iter().fold(self.coefficient.to_string(), |rate, factor| format!("{rate} * {factor}"));
        let changes = if changes.is_empty() { String::new() } else { format!("changes: {changes:?}, ") };
        format!("(rules: {rules:?}, {changes}rate: {rate:?})")
    }
}

impl Model {
    pub fn spec(&self) -> String {
        let state = |(state, &amount)| format!("\"X{state}\": {}", decimal(amount));
        let event = |(rank, &(trigger, effect)): (usize, &(Trigger, Effect))| {
            let trigger = match trigger {
                Trigger::At(time) => format!("at: {time}"),
                Trigger::When(comparison) => format!("when: \"{comparison}\""),
            };
            let effect = match effect {
                Effect::SetParameter(value) => format!("\"k\": {value}"),
                Effect::ScaleParameter(by) => format!("\"k\": \"k * {by}\""),
                Effect::Empty(state) => format!("\"X{state}\": 0"),
                Effect::Add(state, amount) => format!("\"X{state}\": \"X{state} + {}\"", decimal(amount)),
            };
            format!("({trigger}, priority: -{rank}, set: {{{effect}}})")
        };
        format!(
            "(parameters: {{\"k\": 1}}, states: {{{}}},\n transitions: [\n  {}],\n events: [{}],\n \
             rewards: {{\"pay\": (states: {{\"X{PAID_STATE}\": {PAY}}}, transitions: {{\"#1\": {PAY}}})}})",
            Vec::from_iter(self.amounts.iter().enumerate().map(state)).join(", "),
            Vec::from_iter(self.transitions.iter().map(Transition::text)).join(",\n  "),
            Vec::from_iter(self.events.iter().enumerate().map(event)).join(", "),
        )
    }

    /// The times at which a rate or an event reads the clock.
    pub fn instants(&self) -> impl Iterator<Item = f64> {
        let scheduled = self
            .factors()
            .filter_map(|it| if let Factor::Before(time) | Factor::After(time) = it { Some(time) } else { None });
        scheduled
            .chain(self.events.iter().filter_map(|it| if let Trigger::At(time) = it.0 { Some(time) } else { None }))
    }

    /// The conditions of the events that have one.
    pub fn triggers(&self) -> impl Iterator<Item = Comparison> {
        self.events.iter().filter_map(|it| if let Trigger::When(on) = it.0 { Some(on) } else { None })
    }

    /// Each state and level at which the population's behaviour changes abruptly.
    pub fn levels(&self) -> Vec<(State, usize)> {
        let switches = self.factors().filter_map(|it| if let Factor::Switch(on, ..) = it { Some(on) } else { None });
        let mut levels = Vec::from_iter(switches.chain(self.triggers()).map(|on| (on.state, on.level)));
        for transition in &self.transitions {
            let vanishes_with = |state: State| {
                transition.factors.iter().any(|factor| match *factor {
                    Factor::Amount(x) | Factor::Saturating(x) => x == state,
                    Factor::Least(x, y) | Factor::Harmonic(x, y) => x == state || y == state,
                    _ => false,
                })
            };
            levels.extend(transition.needs().filter(|&state| !vanishes_with(state)).map(|state| (state, 0)));
        }
        levels
    }

    fn factors(&self) -> impl Iterator<Item = Factor> {
        self.transitions.iter().flat_map(|transition| transition.factors.iter().copied())
    }
}
