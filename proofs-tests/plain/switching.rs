//! Random models with switches and events, against a reference that knows nothing of sliding.
//!
//! It holds every switch for the length of a step, and halves a step in which one changes. Where they change again at
//! once it takes tiny steps, and the chatter averages to the sliding flow.

use std::rc::Rc;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{RANGE_FLAGS, Tally, is_cut_short};
use crate::seeded::for_seeds;
use crate::support::*;

const HORIZON: f64 = 2.93;
/// The length of a step, and of one just after a switch.
const STEP: f64 = 4e-3;
const CHATTER: f64 = 2e-5;

#[derive(Clone)]
struct Point {
    time: f64,
    /// The amounts, and then the agent's chance to be in each state.
    x: Vec<f64>,
    /// The parameter that events set, and the one that may be a range.
    p: f64,
    k: f64,
    /// What each switch gave at the start of the step.
    held: Vec<f64>,
}

/// An expression, as text and as a function.
#[derive(Clone)]
struct Term(String, Rc<dyn Fn(&Point) -> f64>);

fn term(text: String, value: impl Fn(&Point) -> f64 + 'static) -> Term {
    Term(text, Rc::new(value))
}

/// A birth at this rate, or a move or a death at this rate for each agent.
struct Transition {
    from: Option<usize>,
    to: Option<usize>,
    rate: Term,
}

/// It fires when its switch rises, and sets an amount, or else `p`.
struct Event {
    trigger: String,
    switch: usize,
    delay: f64,
    amount: Option<usize>,
    value: Term,
}

struct Model {
    random: Xoshiro256PlusPlus,
    amounts: Vec<f64>,
    k: (f64, f64),
    switches: Vec<Term>,
    transitions: Vec<Transition>,
    events: Vec<Event>,
    /// Whether no event lowers an amount, so that an agent can be tagged in `X0`.
    tagged: bool,
}

impl Model {
    fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count)
    }

    /// A number of thousandths.
    fn number(&mut self, lo: f64, hi: f64) -> f64 {
        (self.random.random_range(lo..hi) * 1e3).round() / 1e3
    }

    fn two_states(&mut self) -> (usize, usize) {
        let (size, first) = (self.amounts.len(), self.below(self.amounts.len()));
        (first, (first + 1 + self.below(size - 1)) % size)
    }

    fn add_switch(&mut self, switch: Term) -> usize {
        self.switches.push(switch);
        self.switches.len() - 1
    }

    /// A comparison that reads the state `i`, with a level near where it starts.
    fn guard(&mut self, i: usize) -> Term {
        let j = (i + 1) % self.amounts.len();
        let (a, b) = (self.amounts[i], self.amounts[j]);
        let (side, start) = match self.below(8) {
            0 => (term(format!("X{i} + X{j}"), move |at| at.x[i] + at.x[j]), a + b),
            1 => (term(format!("X{i} * X{j}"), move |at| at.x[i] * at.x[j]), a * b),
            2 => (term(format!("X{i} + sin(3 * t) / 9"), move |at| at.x[i] + (3.0 * at.time).sin() / 9.0), a),
            3 => (term(format!("X{i} / k"), move |at| at.x[i] / at.k), a),
            4 => (term(format!("X{i} - p / 7"), move |at| at.x[i] - at.p / 7.0), a - 1.0 / 7.0),
            _ => (term(format!("X{i}"), move |at| at.x[i]), a),
        };
        let level = ((start * self.number(0.6, 1.4)) * 1e4).round() / 1e4 + 0.00005;
        let (relation, above) = [(">", true), (">=", true), ("<", false), ("<=", false)][self.below(4)];
        term(format!("{} {relation} {level:.5}", side.0), move |at| f64::from((side.1(at) > level) == above))
    }

    fn factor(&mut self, near: usize) -> Term {
        let (a, b) = (self.number(0.1, 2.5) * self.below(4).min(1) as f64, self.number(0.1, 2.5));
        let condition = match self.below(10) {
            0 => return term("p".into(), |at| at.p),
            1 => return term("k * p".into(), |at| at.k * at.p),
            2 => return term(format!("{b} * X{near}"), move |at| b * at.x[near]),
            3 => {
                let switch = self.add_switch(term(String::new(), move |at| (at.time * b).ceil().max(1.0)));
                return term(format!("ceil(t * {b}) / 3"), move |at| at.held[switch] / 3.0);
            }
            4 => {
                let (period, part) = (self.number(0.7, 1.5), self.number(0.2, 0.6));
                term(format!("mod(t, {period}) < {part}"), move |at| f64::from(at.time % period < part))
            }
            _ => self.guard(near),
        };
        let (text, switch) = (format!("({} ? {a} : {b})", condition.0), self.add_switch(condition));
        term(text, move |at| if at.held[switch] == 1.0 { a } else { b })
    }

    fn add_event(&mut self) {
        let (i, j) = self.two_states();
        let (trigger, switch) = if self.below(3) == 0 {
            let (first, every) = (self.number(0.1, 1.5), self.number(0.5, 2.0));
            let fired = move |at: &Point| ((at.time - first) / every).floor().max(-1.0);
            (format!("at: {first}, every: {every}"), term(String::new(), fired))
        } else {
            let guard = self.guard(i);
            (format!("when: {:?}", guard.0), guard)
        };
        let c = self.number(0.1, 1.8);
        let (amount, value) = match self.below(if self.tagged { 5 } else { 7 }) {
            0 | 1 => (None, term(format!("{c}"), move |_| c)),
            2 => (None, term(format!("p / 2 + X{j}"), move |at| at.p / 2.0 + at.x[j])),
            3 => (Some(i), term(format!("X{i} + {c} / 5"), move |at| at.x[i] + c / 5.0)),
            4 => (Some(j), term(format!("X{j} + k * X{i} / 4"), move |at| at.x[j] + at.k * at.x[i] / 4.0)),
            5 => (Some(i), term(format!("X{i} / 2"), move |at| at.x[i] / 2.0)),
            _ => (Some(j), term(format!("{c} / 3"), move |_| c / 3.0)),
        };
        let (switch, delay) = (self.add_switch(switch), if self.below(4) == 0 { self.number(0.1, 0.7) } else { 0.0 });
        self.events.push(Event { trigger, switch, delay, amount, value });
    }

    fn random(seed: u64) -> Self {
        let (random, (amounts, switches, transitions, events)) =
            (Xoshiro256PlusPlus::seed_from_u64(seed), Default::default());
        let mut model =
            Self { random, amounts, k: (1.0, 1.0), switches, transitions, events, tagged: !seed.is_multiple_of(3) };
        model.amounts = (0..2 + model.below(2)).map(|_| model.number(0.1, 1.0)).collect();
        model.k.1 += if seed % 5 == 4 { 0.015625 } else { 0.0 };
        for _ in 0..2 + model.below(3) {
            let (i, j) = model.two_states();
            let (from, to) = [(Some(i), Some(j)), (Some(i), Some(j)), (Some(i), None), (None, Some(i))][model.below(4)];
            let near = [i, i, j][model.below(3)];
            let rate = model.factor(near);
            model.transitions.push(Transition { from, to, rate });
        }
        (0..model.below(3)).for_each(|_| model.add_event());
        model
    }

    /// Its spec, with these ends of `k`.
    fn spec(&self, (lo, hi): (f64, f64)) -> String {
        let name = |state: Option<usize>| state.map_or(String::new(), |state| format!("X{state}"));
        let states: Vec<_> = self.amounts.iter().enumerate().map(|(i, amount)| format!("\"X{i}\": {amount}")).collect();
        let transition = |Transition { from, to, rate }: &Transition| {
            format!(
                "{} -> {} @ {}{}",
                name(*from),
                name(*to),
                rate.0,
                from.map_or(String::new(), |i| format!(" * X{i}"))
            )
        };
        let event = |(rank, Event { trigger, delay, amount, value, .. }): (usize, &Event)| {
            let target = if amount.is_some() { name(*amount) } else { "p".into() };
            format!("({trigger}, delay: {delay}, priority: -{rank}, set: {{{target:?}: {:?}}})", value.0)
        };
        let (transitions, events) =
            (Vec::from_iter(self.transitions.iter().map(transition)), self.events.iter().enumerate());
        let events = events.map(event).collect::<Vec<_>>().join(", ");
        let fields = format!("parameters: {{\"p\": 1, \"k\": \"{lo}..{hi}\"}},\nevents: [{events}]");
        spec(&states.join(", "), &Vec::from_iter(transitions.iter().map(String::as_str)), &fields)
    }

    fn field(&self, at: &Point) -> Vec<f64> {
        let (size, mut slopes) = (self.amounts.len(), vec![0.0; at.x.len()]);
        for Transition { from, to, rate } in &self.transitions {
            let rate = rate.1(at);
            for offset in [0, size] {
                let flow = from.map_or(if offset == 0 { rate } else { 0.0 }, |from| rate * at.x[offset + from]);
                from.iter().for_each(|from| slopes[offset + from] -= flow);
                to.iter().for_each(|to| slopes[offset + to] += flow);
            }
        }
        slopes
    }

    fn moved(at: &Point, length: f64, slopes: &[f64]) -> Point {
        let x = at.x.iter().zip(slopes).map(|(x, slope)| x + length * slope).collect();
        Point { time: at.time + length, x, ..at.clone() }
    }

    /// The classical step of Runge and Kutta.
    fn step(&self, at: &Point, length: f64) -> Point {
        let mut stages = vec![self.field(at)];
        for share in [0.5, 0.5, 1.0] {
            stages.push(self.field(&Self::moved(at, share * length, &stages[stages.len() - 1])));
        }
        let mean = |i: usize| (stages[0][i] + 2.0 * (stages[1][i] + stages[2][i]) + stages[3][i]) / 6.0;
        Self::moved(at, length, &Vec::from_iter((0..at.x.len()).map(mean)))
    }

    fn read(&self, at: &Point) -> Vec<f64> {
        self.switches.iter().map(|switch| switch.1(at)).collect()
    }

    /// A step that ends just past the first change of a switch.
    fn step_to_switch(&self, at: &Point, length: f64) -> Point {
        let (mut short, mut long, mut end) = (0.0, length, self.step(at, length));
        while long - short > 1e-12 && self.read(&end) != at.held {
            let middle = f64::midpoint(short, long);
            match self.step(at, middle) {
                point if self.read(&point) == at.held => short = middle,
                point => (long, end) = (middle, point),
            }
        }
        end
    }

    /// The amounts and chances at the horizon, and how far they may be from the truth. None if events pile up.
    fn solve(&self, k: f64) -> Option<(Vec<f64>, f64)> {
        let chances = (0..self.amounts.len()).map(|state| f64::from(state == 0));
        let mut at =
            Point { time: 0.0, x: self.amounts.iter().copied().chain(chances).collect(), p: 1.0, k, held: Vec::new() };
        at.held = self.read(&at);
        let (mut due, mut changed, mut chatter, mut fired) = (Vec::<(usize, f64)>::new(), -1.0, 0, 0);
        while at.time < HORIZON {
            let room = due.iter().map(|due| due.1).fold(HORIZON, f64::min) - at.time;
            let recent = at.time - changed < 16.0 * CHATTER;
            at = match recent {
                true => Self::moved(&at, room.clamp(1e-15, CHATTER), &self.field(&at)),
                false => self.step_to_switch(&at, room.clamp(1e-15, STEP)),
            };
            loop {
                let now = self.read(&at);
                if now != at.held {
                    (changed, chatter) = (at.time, chatter + usize::from(recent));
                }
                let rising =
                    self.events.iter().enumerate().filter(|(_, event)| now[event.switch] > at.held[event.switch]);
                due.extend(rising.map(|(index, event)| (index, at.time + event.delay)));
                at.held = now;
                let Some(first) = (0..due.len()).filter(|&i| due[i].1 <= at.time).min_by_key(|&i| due[i].0) else {
                    break;
                };
                let event = &self.events[due.remove(first).0];
                *event.amount.map_or(&mut at.p, |state| &mut at.x[state]) = event.value.1(&at.clone());
                fired += 1;
                (fired < 200).then_some(())?;
            }
        }
        // The 16 steps of Euler after an event each err by `(rate * CHATTER)^2 / 2`, and a rate is about 5.
        Some((at.x, if chatter > 0 { 100.0 * CHATTER } else { 1e-6 + 1e-7 * f64::from(fired) }))
    }

    /// The product's enclosures in the same order, null where there is none, and its reasons.
    fn answers(&self, k: (f64, f64)) -> (Vec<serde_json::Value>, Vec<serde_json::Value>) {
        let run = |command: &str, flags: Vec<String>| {
            let mut all = vec!["--json", "--max-bits=96"];
            all.extend(if k.0 < k.1 { RANGE_FLAGS } else { &[] });
            let run = on_spec(command, &self.spec(k), &[all, flags.iter().map(String::as_str).collect()].concat());
            assert!([0, 3].contains(&run.code), "{}\n{}", self.spec(k), run.stderr);
            run.json()
        };
        let (flow, states) = (run("flow", vec![format!("--at={HORIZON}")]), 0..self.amounts.len());
        let mut values = Vec::from_iter(states.clone().map(|state| flow["states"][format!("X{state}")].clone()));
        let mut reasons = vec![flow["reason"].clone()];
        if self.tagged && !is_cut_short(&reasons[0]) {
            let formulas = states.map(|state| format!("--formula=P=? [ F={HORIZON} X{state} ]"));
            let results = run("check", formulas.chain(["--from=X0".into()]).collect())["results"].clone();
            values.extend(results.as_array().unwrap().iter().map(|result| result["value"].clone()));
            reasons.push(results[0]["reason"].clone());
        }
        (values, reasons)
    }
}

/// The tally of one model with these ends of `k`, and whether the reference chatters on it.
fn compare(model: &Model, seed: u64, k: (f64, f64)) -> (Tally, bool) {
    let (case, mut parameters) = (format!("seed {seed}: {}", model.spec(k)), vec![k.0, k.1 - (k.1 - k.0) / 3.0]);
    parameters.dedup();
    // Where events pile up the product would take minutes, and there is nothing to compare it with.
    let Some(solutions) = parameters.into_iter().map(|k| model.solve(k)).collect::<Option<Vec<_>>>() else {
        return (Tally::skipping(&case), false);
    };
    let (values, reasons) = model.answers(k);
    let reason = reasons.iter().find(|reason| !reason.is_null());
    reason.iter().for_each(|reason| println!("{} in {case}", reason["message"]));
    let asked = usize::from(!reason.is_some_and(is_cut_short));
    let mut tally = Tally { models: 1, asked, open: asked * usize::from(reason.is_some()), ..Tally::default() };
    let mut chatters = false;
    for (truths, slack) in solutions {
        chatters |= slack >= 100.0 * CHATTER;
        let holds = |(value, truth): (&serde_json::Value, &f64)| {
            let slack = slack * truth.abs().max(1.0);
            value.is_null() || (bounds(value).0 <= truth + slack && truth - slack <= bounds(value).1)
        };
        if !values.iter().zip(&truths).all(holds) {
            tally.wrong.push(format!("{case}\n{truths:?}\n{}", serde_json::Value::from(values.clone())));
        }
    }
    (tally, chatters)
}

#[test]
fn random_switches_and_events_agree_with_small_steps() {
    let outcomes = for_seeds(30, |seed| {
        let model = Model::random(seed);
        let point = compare(&model, seed, (model.k.0, model.k.0));
        let range =
            (model.k.0 < model.k.1 && point.0.open + point.0.skipped == 0).then(|| compare(&model, seed, model.k));
        [Some(point), range]
    });
    let (tallies, chatters): (Vec<_>, Vec<_>) = outcomes.into_iter().flatten().flatten().unzip();
    let (tally, slides) = (Tally::of(tallies), chatters.iter().filter(|&&chatters| chatters).count());
    // Random guards do coincide, or touch their levels.
    tally.assert_sound(tally.models / 10 + 2);
    assert!(slides >= tally.models / 20, "only {slides} models slide");
}
