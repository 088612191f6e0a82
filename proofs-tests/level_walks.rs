//! Random walks round one level, with every spelling of the comparison, against the master equation of their counts.

use crate::seeded::{Dice, ends, for_seeds};
use crate::support::*;

/// The horizon. Nothing that starts near the level `HIGH` gets to 0 by then.
const TIME: f64 = 0.5;
const HIGH: usize = 6;
/// More than the rates of all transitions together.
const FASTEST: f64 = 8.0;

type Relation = (&'static str, fn(&usize, &usize) -> bool);
const RELATIONS: [Relation; 6] =
    [("=", usize::eq), ("!=", usize::ne), ("<", usize::lt), ("<=", usize::le), (">", usize::gt), (">=", usize::ge)];

/// A transition that changes `Q` by `step`, or with none adds to `N`, at the rate `Q relation level ? yes : no`.
struct Transition {
    step: isize,
    relation: usize,
    yes: f64,
    no: f64,
}

impl Transition {
    fn rate(&self, count: usize, level: usize) -> f64 {
        if RELATIONS[self.relation].1(&count, &level) { self.yes } else { self.no }
    }
}

struct Walk {
    /// In quarters.
    start: usize,
    level: usize,
    transitions: Vec<Transition>,
}

impl Walk {
    fn random(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let level = dice.pick(&[0, HIGH]);
        let start = (4 * level + dice.below(3)).saturating_sub(1);
        let steps = [dice.pick(&[1, 1, 1, 2]), dice.pick(&[-1, -1, -1, -2]), dice.pick(&[-2, -1, 1, 2, 0]), 0];
        let transition = |step: isize| {
            let rate = dice.pick(&[0.5, 1.25, 2.0]);
            let (rates, first) = ([dice.pick(&[0.0, 0.0, 0.75, rate]), rate], dice.below(2));
            Transition { step, relation: dice.below(RELATIONS.len()), yes: rates[first], no: rates[1 - first] }
        };
        Self { start, level, transitions: steps.map(transition).into() }
    }

    fn spec(&self) -> String {
        let transition = |Transition { step, relation, yes, no }: &Transition| {
            let rule = ["Q ->", "-> N", "-> Q"][(step.signum() + 1) as usize];
            let rules = vec![rule; step.unsigned_abs().max(1)].join("; ");
            format!("{rules} @ Q {} {} ? {yes} : {no}", RELATIONS[*relation].0, self.level)
        };
        let transitions = Vec::from_iter(self.transitions.iter().map(transition));
        let states = format!(r#""Q": {}, "N": 0"#, self.start as f64 / 4.0);
        spec(&states, &Vec::from_iter(transitions.iter().map(String::as_str)), "")
    }

    /// Whether the count moves with little drift on some side, so that it nears its limit only slowly.
    fn is_critical(&self) -> bool {
        [0, 2].into_iter().any(|count| {
            let speeds = || self.transitions.iter().map(|it| it.step as f64 * it.rate(count, 1));
            speeds().any(|speed| speed != 0.0) && speeds().sum::<f64>().abs() < 0.5
        })
    }

    /// The means of `Q` and `N` at a `size` that is a multiple of 4, by steps in which at most one transition fires.
    fn means(&self, size: usize) -> [f64; 2] {
        let (mut chances, mut total) = (vec![0.0; 3 * HIGH * size], 0.0);
        chances[self.start * size / 4] = 1.0;
        for _ in 0..(FASTEST * TIME) as usize * size {
            let mut next = chances.clone();
            for (count, chance) in chances.iter().enumerate().filter(|(_, chance)| **chance > 1e-12) {
                for transition in &self.transitions {
                    let Some(to) = count.checked_add_signed(transition.step) else { continue };
                    let moved = chance * transition.rate(count, self.level * size) / FASTEST;
                    next[count] -= moved;
                    next[to] += moved;
                    total += if transition.step == 0 { moved } else { 0.0 };
                }
            }
            chances = next;
        }
        [chances.iter().enumerate().map(|(count, chance)| count as f64 * chance).sum(), total]
            .map(|it| it / size as f64)
    }
}

/// Whether the walk of a `seed` is answered. Fails if the answer is not the limit of its counts.
fn is_answered(seed: u64, walk: &Walk) -> bool {
    let run = on_spec("flow", &walk.spec(), &["--json", &format!("--at={TIME}"), "--max-bits=53"]);
    if run.code == 3 {
        return false;
    }
    let json = run.exits(0).json();
    let limits = ["Q", "N"].map(|state| ends(&json["states"][state]).1);
    // A rate that takes from an empty state is a fault of the model, and is warned of.
    if limits[0] < 0.0 {
        return false;
    }
    // The distance from a wrong limit would not fall with the size. Each size gives the start the same parity.
    let distance = |size| limits.iter().zip(walk.means(size)).map(|(limit, mean)| (limit - mean).abs()).sum::<f64>();
    let mut last = distance(64);
    let mut falls = |size| {
        let now = distance(size);
        now < f64::max(0.02, 0.75 * std::mem::replace(&mut last, now))
    };
    assert!(falls(256) || falls(1024), "seed {seed}: {limits:?} is off by {last}\n{}", walk.spec());
    true
}

#[test]
fn a_walk_round_a_level_is_answered_as_its_counts_behave_or_left_open() {
    let case = |seed| Some(Walk::random(seed)).filter(|walk| !walk.is_critical()).map(|walk| is_answered(seed, &walk));
    let asked = Vec::from_iter(for_seeds(80, case).into_iter().flatten());
    let answered = asked.iter().filter(|&&answered| answered).count();
    assert!(2 * answered > asked.len(), "{answered} of {} are answered", asked.len());
}
