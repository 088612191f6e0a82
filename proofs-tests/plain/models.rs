//! Random models that are valid: no rate is negative, and each vanishes with the state that it takes from.
//!
//! They lean towards what the symbolic layer treats specially: empty states, switches to 0, minima, roots and twins.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::term::Term::{self, Parameter, State, Tenths, Time};

/// The reward for each unit of time in the first two states, and for each move by the first transition.
pub const STATE_PAY: [f64; 2] = [0.5, 2.0];
pub const MOVE_PAY: f64 = 3.0;

/// A birth, a move or a death.
#[derive(Clone, Debug)]
pub struct Transition {
    pub from: Option<usize>,
    pub to: Option<usize>,
    pub rate: Term,
}

/// A model, with the state of a tagged agent and a horizon.
#[derive(Clone, Debug)]
pub struct Model {
    /// In tenths, as are all its numbers.
    pub amounts: Vec<u32>,
    pub transitions: Vec<Transition>,
    /// The ends of the parameter `k`.
    pub parameter: (u32, u32),
    /// None, if a state may run dry: an agent in it then has no bounded rate.
    pub start: Option<usize>,
    pub horizon: u32,
}

struct Dice {
    random: Xoshiro256PlusPlus,
    states: usize,
}

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count)
    }

    fn pick(&mut self, choices: &[u32]) -> u32 {
        choices[self.below(choices.len())]
    }

    fn number(&mut self) -> Term {
        Tenths(self.pick(&[3, 5, 10, 10, 13, 20]))
    }

    fn moment(&mut self) -> u32 {
        self.pick(&[3, 5, 7, 10])
    }

    fn other_than(&mut self, state: usize) -> usize {
        (state + 1 + self.below(self.states - 1)) % self.states
    }

    /// A term that is at most a multiple of the amount of `state`.
    fn vanishing(&mut self, state: usize) -> Term {
        let (one, c) = (|| Tenths(10), self.number());
        let (x, y, z) = (|| State(state), self.other_than(state), self.other_than(state));
        let (y, z) = (|| State(y), || State(z));
        match self.below(24) {
            0..=3 => (c * x()).min(y()),
            4 => x().call("tanh"),
            5 => one() - (Tenths(0) - x()).call("exp"),
            6 => x() / (c + x()),
            7 => x().power(25) / (c + x().power(25)),
            8 => x() * x().call("sqrt"),
            9 => x().call("abs").min(Tenths(20) * x()),
            10 => (x() - y()).max(Tenths(0)),
            11 => x() / (x() + y()) * (x() + y()).min(c * z()),
            12 => x() * y() / (x() + y()),
            13 => (one() + x()).call("ln"),
            14 => (one() + x()).power(20) - one(),
            15 => x().call("tanh").min(y()),
            16 => x().until(self.moment(), x().min(y())),
            17 => x().min(y()).min(c * z()),
            18 => x().power(20) / (one() + x().power(20)),
            _ => x(),
        }
    }

    /// A term that is not negative, and grows no faster than the amounts.
    fn factor(&mut self) -> Term {
        let (one, c, first) = (|| Tenths(10), self.number(), self.below(self.states));
        let (y, z) = (|| State(first), State(self.other_than(first)));
        match self.below(24) {
            0 | 1 => Tenths(0).until(self.moment(), c),
            2 | 3 => c.until(self.moment(), Tenths(0)),
            4 => Tenths(20) + Time.call("sin"),
            5 => c * (one() + (Tenths(30) * Time).call("cos")),
            6 => (Time - Tenths(self.moment())).max(Tenths(0)),
            7 => (Time - Tenths(self.moment())).call("abs"),
            8 => y().call("sqrt"),
            9 => y().min(c),
            10 => (Tenths(0) - y()).call("exp"),
            11 => (y() - z).call("abs").min(Tenths(30)),
            12 => y().power(15) / (c + y().power(15)),
            13 => one() / (c + y()),
            14 => (Tenths(7) - y()).max(Tenths(0)),
            15 => y().call("tanh"),
            16 => Time.call("sqrt"),
            17 | 18 => Parameter,
            _ => c,
        }
    }

    fn transition(&mut self) -> Transition {
        let from = self.below(self.states);
        match self.below(8) {
            0 => Transition { from: None, to: Some(from), rate: self.factor() },
            kind => {
                let to = (kind > 1).then(|| self.other_than(from));
                Transition { from: Some(from), to, rate: self.factor() * self.vanishing(from) }
            }
        }
    }
}

impl Model {
    /// The same model for the same `seed`.
    pub fn random(seed: u64) -> Self {
        let mut dice = Dice { random: Xoshiro256PlusPlus::seed_from_u64(seed), states: 0 };
        dice.states = 2 + dice.below(3);
        let mut model = Self {
            amounts: (0..dice.states).map(|_| dice.pick(&[0, 0, 0, 3, 10, 10, 20])).collect(),
            transitions: (0..2 + dice.below(3)).map(|_| dice.transition()).collect(),
            parameter: [(13, 13), (13, 13), (13, 13), (0, 0), (12, 14), (0, 2)][dice.below(6)],
            start: None,
            horizon: dice.pick(&[5, 10, 15, 20]),
        };
        model.start = model.transitions.iter().find_map(|transition| transition.from);
        match dice.below(12) {
            0 => model.add_twin(),
            1 => {
                let from = dice.below(dice.states);
                let rate = Tenths(dice.pick(&[10, 30])) * State(from).call("sqrt");
                model.transitions.push(Transition { from: Some(from), to: Some(dice.other_than(from)), rate });
                model.start = None;
            }
            _ => {}
        }
        model
    }

    pub fn has_range(&self) -> bool {
        self.parameter.0 < self.parameter.1
    }

    /// Adds a state that stays equal to the first, and minima of the two.
    fn add_twin(&mut self) {
        let twin = self.amounts.len();
        let name = |state: usize| if state == 0 { twin } else { state };
        let mirrored =
            |it: &Transition| Transition { from: it.from.map(name), to: it.to.map(name), rate: it.rate.renamed(&name) };
        let own = self.transitions.iter().filter(|it| it.from == Some(0) || it.to == Some(0));
        let mirrored: Vec<_> = own.map(mirrored).collect();
        self.amounts.push(self.amounts[0]);
        self.transitions.extend(mirrored);
        let meeting = |from| Transition { from: Some(from), to: Some(1), rate: State(0).min(State(twin)) };
        self.transitions.extend([0, twin].map(meeting));
    }

    /// Its spec, in one of two spellings. The `other` writes a parameter with one value as a range.
    pub fn spec(&self, other: bool) -> String {
        let name = |state: Option<usize>| state.map_or(String::new(), |state| format!("X{state}"));
        let state = |(state, amount)| format!("\"X{state}\": \"{amount}/10\"");
        let states: Vec<String> = self.amounts.iter().enumerate().map(state).collect();
        let transition = |it: &Transition| format!("{} -> {} @ {}", name(it.from), name(it.to), it.rate.text(other));
        let transitions: Vec<String> = self.transitions.iter().map(transition).collect();
        let [lo, hi] = [self.parameter.0, self.parameter.1].map(|tenths| Tenths(tenths).text(false));
        let parameter = if lo == hi && !other { lo } else { format!("{lo}..{hi}") };
        let transitions: Vec<&str> = transitions.iter().map(String::as_str).collect();
        let [first, second] = STATE_PAY;
        let reward = format!(r##"(states: {{"X0": {first}, "X1": {second}}}, transitions: {{"#1": {MOVE_PAY}}})"##);
        let fields = format!(r#"parameters: {{"k": "{parameter}"}}, rewards: {{"r": {reward}}}"#);
        crate::support::spec(&states.join(", "), &transitions, &fields)
    }
}
