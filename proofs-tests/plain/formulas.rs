//! Random formulas, each as text and as its value on a chain, by the definitions in `docs/formulas.md`.

use super::chain::{Chain, Values};
use super::models::{MOVE_PAY, STATE_PAY};
use crate::seeded::Dice;

/// An inner value is searched for crossings at this many points in each tenth of time.
const POINTS: u32 = 4;
/// A threshold is this far from each extreme among those points, so that no two crossings hide between them.
const CLEARANCE: f64 = 3e-3;

/// A state formula, with its truth at every time.
#[derive(Clone)]
struct Set {
    text: String,
    at_first: [bool; 6],
    /// The time and the state of each change of truth.
    flips: Vec<(f64, usize)>,
}

/// A `P` or an `R` with no bound yet, or an amount.
pub struct Measure<'a> {
    /// What is written before the bound, and after it.
    text: (String, String),
    /// Its values at a start time.
    pub values: Box<dyn Fn(f64) -> Values + 'a>,
    /// The start times at which they may jump or have a corner, other than whole tenths.
    breaks: Vec<f64>,
}

impl Set {
    fn at(&self, time: f64) -> [bool; 6] {
        let mut truths = self.at_first;
        self.flips.iter().filter(|flip| flip.0 <= time).for_each(|&(_, state)| truths[state] ^= true);
        truths
    }

    fn not(&self) -> Self {
        Self { text: format!("(!{})", self.text), at_first: self.at_first.map(|it| !it), flips: self.flips.clone() }
    }
}

impl Measure<'_> {
    /// Its text, with a `bound` such as `=?` or `>0.3`.
    pub fn formula(&self, bound: &str) -> String {
        format!("{}{bound}{}", self.text.0, self.text.1)
    }
}

fn time(tenths: u32) -> f64 {
    f64::from(tenths) / 10.0
}

/// The stretches of a path from `start` on which no set changes and the window neither opens nor closes, the last first.
/// Each comes with its middle.
fn stretches(start: f64, window: (f64, f64), sets: &[&Set]) -> Vec<((f64, f64), f64)> {
    let flips = sets.iter().flat_map(|set| &set.flips).map(|flip| flip.0);
    let mut cuts = Vec::from_iter(flips.filter(|&flip| start < flip && flip < start + window.1));
    cuts.extend([start, start + window.0, start + window.1]);
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    cuts.windows(2).rev().map(|cut| ((cut[0], cut[1]), f64::midpoint(cut[0], cut[1]))).collect()
}

/// A path ends well in a goal while the window is open, and else badly in a state that is not safe.
fn until(chain: &Chain, safe: &Set, window: (f64, f64), goal: &Set, start: f64) -> Values {
    let mut values = goal.at(start + window.1).map(f64::from);
    for (span, middle) in stretches(start, window, &[safe, goal]) {
        let (safe, won) = (safe.at(middle), goal.at(middle).map(|is_goal| is_goal && middle > start + window.0));
        let has_ended = |state: usize| won[state] || !safe[state];
        (0..values.len()).filter(|&state| has_ended(state)).for_each(|state| values[state] = f64::from(won[state]));
        chain.carry_back(&mut values, span, &[0.0; 6], |jump, values| match has_ended(jump.from) {
            true => 0.0,
            false => values[jump.to] - values[jump.from],
        });
    }
    values
}

/// The first jump ends the path.
fn next(chain: &Chain, window: (f64, f64), goal: &Set, start: f64) -> Values {
    let mut values = [0.0; 6];
    for (span, middle) in stretches(start, window, &[goal]) {
        let won = goal.at(middle).map(|is_goal| f64::from(is_goal && middle > start + window.0));
        chain.carry_back(&mut values, span, &[0.0; 6], |jump, values| won[jump.to] - values[jump.from]);
    }
    values
}

/// The expected reward that is earned over the span, or else the rate at which it is earned in the state at its end.
fn reward(chain: &Chain, span: (f64, f64), is_cumulative: bool) -> Values {
    let pay: Values = std::array::from_fn(|state| STATE_PAY.get(state).copied().unwrap_or(0.0));
    let (mut values, income) = if is_cumulative { ([0.0; 6], pay) } else { (pay, [0.0; 6]) };
    chain.carry_back(&mut values, span, &income, |jump, values| {
        values[jump.to] - values[jump.from] + if is_cumulative && jump.transition == 0 { MOVE_PAY } else { 0.0 }
    });
    values
}

/// The time in `early..late` at which `holds` changes.
fn bisect(mut early: f64, mut late: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let at_first = holds(early);
    while late - early > 1e-10 {
        let middle = f64::midpoint(early, late);
        *(if holds(middle) == at_first { &mut early } else { &mut late }) = middle;
    }
    late
}

/// Makes formulas about one chain. All its times are in tenths.
pub struct Writer<'a> {
    pub chain: &'a Chain,
    pub dice: Dice,
    /// How many inner formulas so far change their truth.
    pub changing: usize,
}

impl<'a> Writer<'a> {
    /// A path or a reward that looks `length` ahead, for start times up to `latest`. Up to `depth` levels are nested in
    /// it, and each looks at most half a unit of time further.
    pub fn measure(&mut self, latest: u32, length: u32, depth: u32) -> Measure<'a> {
        let (chain, opens) = (self.chain, self.dice.pick(&[0, 0, 0, 1, length / 2, length / 2, length]));
        let (window, kind) = ((time(opens), time(length)), self.dice.below(if depth == 0 { 8 } else { 6 }));
        if kind >= 6 {
            let (is_cumulative, length) = (kind == 6, window.1);
            let text = ("R".into(), format!(" [ {}{length} ]", if is_cumulative { "C<=" } else { "I=" }));
            let values = Box::new(move |start| reward(chain, (start, start + length), is_cumulative));
            return Measure { text, values, breaks: Vec::new() };
        }
        // Only one operand changes, so no two changes meet.
        let (set, fixed) = (self.set(latest + length, depth), self.states());
        let shifted = |&(flip, _): &(f64, usize)| [flip, flip - window.0, flip - window.1];
        let (breaks, bound) = (set.flips.iter().flat_map(shifted).collect(), format!("[{},{}]", window.0, window.1));
        let all = Set { text: "true".into(), at_first: [true; 6], flips: Vec::new() };
        let (path, values): (String, Box<dyn Fn(f64) -> Values>) = match kind {
            0 => (format!("X{bound} {}", set.text), Box::new(move |start| next(chain, window, &set, start))),
            1 => (format!("F{bound} {}", set.text), Box::new(move |start| until(chain, &all, window, &set, start))),
            2 => {
                let (path, bad) = (format!("G{bound} {}", set.text), set.not());
                (path, Box::new(move |start| until(chain, &all, window, &bad, start).map(|value| 1.0 - value)))
            }
            _ => {
                let (safe, goal) = if self.dice.one_in(2) { (set, fixed) } else { (fixed.not(), set) };
                let path = format!("{} U{bound} {}", safe.text, goal.text);
                (path, Box::new(move |start| until(chain, &safe, window, &goal, start)))
            }
        };
        Measure { text: ("P".into(), format!(" [ {path} ]")), values, breaks }
    }

    /// One or two states, which may be `dead`.
    fn states(&mut self) -> Set {
        let size = self.chain.size;
        let members = [1 + self.dice.below(size - 1), self.dice.below(size + 1)];
        let members = &members[self.dice.below(2)..];
        let name = |&state: &usize| if state == size { "dead".into() } else { format!("X{state}") };
        let text = format!("({})", Vec::from_iter(members.iter().map(name)).join(" | "));
        Set { text, at_first: std::array::from_fn(|state| members.contains(&state)), flips: Vec::new() }
    }

    /// A state formula that is known up to the time `latest`.
    fn set(&mut self, latest: u32, depth: u32) -> Set {
        let nested = (depth > 0).then(|| {
            let inner = if self.dice.one_in(5) {
                let (chain, state) = (self.chain, self.dice.below(self.chain.size));
                let values = Box::new(move |time| [chain.amount(state, time); 6]);
                Measure { text: (format!("X{state}"), String::new()), values, breaks: Vec::new() }
            } else {
                let length = self.dice.pick(&[3, 5]);
                self.measure(latest, length, depth - 1)
            };
            self.compare(&inner, latest)
        });
        let set = nested.flatten().unwrap_or_else(|| self.states());
        if self.dice.one_in(2) { set.not() } else { set }
    }

    /// Compares the measure with a threshold, and with one that it crosses if such a one is found.
    fn compare(&mut self, measure: &Measure<'_>, latest: u32) -> Option<Set> {
        let breaks = measure.breaks.iter().flat_map(|&time| [time - 1e-8, time + 1e-8]);
        let mut times = Vec::from_iter(breaks.filter(|&it| 0.0 < it && it < time(latest)));
        times.extend((0..=latest * POINTS).map(|point| time(point) / f64::from(POINTS)));
        times.sort_by(f64::total_cmp);
        let rows = Vec::from_iter(times.iter().map(|&time| (measure.values)(time)));
        let states = 0..self.chain.size + 1;
        let mut extremes = [&rows[0][states.clone()], &rows[rows.len() - 1][states.clone()]].concat();
        for row in rows.windows(3) {
            let turns = states.clone().filter(|&i| (row[1][i] - row[0][i]) * (row[2][i] - row[1][i]) <= 0.0);
            extremes.extend(turns.map(|state| row[1][state]));
        }
        // The odd last digits keep a crossing off the round times at which windows end.
        let taken = (0..20).map(|_| self.dice.pick(&rows)[self.dice.below(states.end)]);
        let mut candidates = taken.chain([0.1, 0.5, 0.3]).map(|value| ((value * 1e3).floor() * 100.0 + 37.0) / 1e5);
        let threshold = candidates.find(|it| *it > 0.0 && extremes.iter().all(|at| (at - it).abs() > CLEARANCE))?;
        let mut flips = Vec::new();
        for (point, state) in (1..times.len()).flat_map(|point| states.clone().map(move |state| (point, state))) {
            if (rows[point - 1][state] > threshold) != (rows[point][state] > threshold) {
                let is_above = |time| (measure.values)(time)[state] > threshold;
                flips.push((bisect(times[point - 1], times[point], is_above), state));
            }
        }
        self.changing += usize::from(!flips.is_empty());
        let (relation, above) = self.dice.pick(&[(">", true), (">=", true), ("<", false), ("<=", false)]);
        let text = format!("({})", measure.formula(&format!("{relation}{threshold}")));
        Some(Set { text, at_first: rows[0].map(|value| (value > threshold) == above), flips })
    }
}
