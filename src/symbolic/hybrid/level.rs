//! What a finite population does exactly on the level of a switch.
//!
//! Filippov's rule knows two fields, one on each side. A finite population has a third, the rates as written for
//! equality, and a queue spends real time under it. That changes nothing where it is the field of one side, or a fixed
//! mixture of the two. Elsewhere a [`SwitchLevel`] holds what the flow needs to apply the rule of levels, or to leave the
//! result open.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use rug::Rational;

use super::{Position, Side, Switch};
use crate::symbolic::calculus::TIME;
use crate::symbolic::{Builder, Graph, Id, Node, Sign};

/// A transition that changes the argument of a switch.
#[derive(Clone, Debug)]
pub struct Mover {
    /// Its rate.
    pub rate: Id,
    /// What it adds to the argument's speed, for each unit of that rate.
    pub step: Id,
    /// The signs of what one firing may add to the argument.
    pub directions: Sign,
}

/// How the argument of a switch changes.
#[derive(Clone, Debug)]
pub struct Motion {
    /// By transitions.
    pub movers: Vec<Mover>,
    /// Its derivative in the time alone, if it reads the time.
    pub drift: Option<Id>,
    /// If it adds up amounts and so is 0 only where they are all empty, the side of 0 that no population is on.
    pub impossible: Option<Side>,
    /// Whether it is a combination of the amounts with no constant, so that 0 is a whole count at every size.
    pub always_whole: bool,
    /// For each side, whether it cannot pass a whole count towards it without landing on that count.
    skip_free: [bool; 2],
    /// The amounts that it reads.
    pub amounts: Vec<usize>,
}

/// The level 0 of a switch, where equality is not plainly read as one of the two sides.
#[derive(Clone, Debug)]
pub struct SwitchLevel {
    /// How the rates on the level are made of those of the two sides, if they are.
    pub like: Option<Equality>,
    /// The rate of each [`Mover`] on the level.
    pub rates: Vec<Id>,
    /// Whether a transition may lack agents beside the level too, where its rate is not zero.
    pub starves: bool,
}

/// What the rates as written for equality are to a slide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Equality {
    /// Everything reads equality as one side, or no time is spent on the level.
    Ignored,
    /// The rates read it as this side. A curve that does not has no known mean.
    Like(Side),
    /// The rates on the level are a fixed mixture of the two sides, as where a tie between two queues is split. Time on
    /// the level then counts as time on the sides. A curve that reads the switch has no known mean.
    Mixes,
    /// This side is never met, and the level takes its place.
    Replaces(Side),
}

/// The nodes that read one switch.
#[derive(Default)]
pub(super) struct Readers {
    /// The rates, one for each transition.
    pub rates: Vec<Id>,
    /// The arguments of other switches on which rates depend.
    pub arguments: Vec<Id>,
    /// The results.
    pub results: Vec<Id>,
}

impl Equality {
    /// The position whose rates a slide along `level` takes for one `side`.
    pub fn position(self, level: i64, side: Side) -> Position {
        if self == Self::Replaces(side) { Position::on(level) } else { Position::beside(level, side) }
    }

    /// Whether the mixture of the two sides is the mean of a node, which may read the switch with this `state`.
    pub fn averages(self, graph: &Graph, id: Id, state: usize) -> bool {
        let reads_as = |side: Side| graph.reads_equality_as(side, &[id], state);
        match self {
            Self::Ignored | Self::Replaces(_) => true,
            Self::Like(side) => !reads_as(!side),
            Self::Mixes => !Side::BOTH.into_iter().any(reads_as),
        }
    }
}

impl Motion {
    /// Whether the argument cannot pass a level that is a whole count towards `side` without landing on it.
    pub fn is_skip_free(&self, side: Side) -> bool {
        self.skip_free[side as usize]
    }
}

impl Mover {
    /// Whether a firing may move the argument towards `side`.
    pub fn may_go(&self, side: Side) -> bool {
        side.sign().within(self.directions)
    }
}

impl Graph {
    /// Whether some selection in the `roots` takes the branch of `side` where the switch with this `state` is on its level.
    fn reads_equality_as(&self, side: Side, roots: &[Id], state: usize) -> bool {
        self.below(roots.iter().copied()).into_iter().any(|id| {
            matches!(self[id], Node::Select { gap, tie: Some(first), .. }
                if self[gap] == Node::State(state) && first == (side == Side::Below))
        })
    }

    /// Whether the node is made of rational operations alone. No count equals `pi` or `sqrt(2)`.
    fn is_rational(&self, id: Id) -> bool {
        !self.below([id]).into_iter().any(|id| matches!(self[id], Node::Pi | Node::Apply(..) | Node::Pow(..)))
    }

    /// The replacement of each of the `states` by zero.
    fn zeros(&mut self, states: &[usize]) -> HashMap<Id, Id> {
        states.iter().map(|&state| (self.state(state), self.number(0))).collect()
    }
}

/// The largest rational of which both are whole multiples.
fn common_unit(a: Rational, b: &Rational) -> Rational {
    let (numerator, denominator) = a.into_numer_denom();
    Rational::from((numerator.gcd(b.numer()), denominator.lcm(b.denom())))
}

impl Builder<'_> {
    /// How an `argument` changes.
    pub(super) fn motion(&mut self, argument: Id) -> Motion {
        let (model, gradient) = (self.model, self.gradient(argument));
        let drift = gradient.iter().find(|partial| partial.0 == TIME).map(|partial| partial.1);
        let partials: Vec<(usize, Id)> = gradient.iter().copied().filter(|it| it.0 < model.states.len()).collect();
        let amounts: Vec<usize> = partials.iter().map(|partial| partial.0).collect();
        let movers = self.movers(&partials);

        let mut zeros = self.graph.zeros(&amounts);
        let rest = self.graph.rewrite(argument, &mut zeros);
        let graph = &self.graph;
        let weights: Option<Vec<&Rational>> = partials.iter().map(|partial| graph.value(partial.1)).collect();
        let weights = weights.filter(|_| drift.is_none() && graph.is_rational(rest)).unwrap_or_default();
        // The argument is a constant plus this times a whole number of counts.
        let unit = Some(weights.iter().copied().fold(Rational::new(), common_unit)).filter(Rational::is_positive);
        let always_whole = unit.is_some() && graph.is_zero(rest);
        let is_count = |&state: &usize| {
            !model.states[state].signed && self.changed_by[state].iter().all(|by| !model.transitions[by.0].signed)
        };
        let impossible = Side::BOTH
            .into_iter()
            .filter(|_| always_whole && amounts.iter().all(is_count))
            .find(|side| weights.iter().all(|weight| Sign::of(weight.cmp0()) != side.sign()));
        let skip_free = Side::BOTH.map(|side| unit.as_ref().is_some_and(|it| self.steps_by_one(&movers, it, side)));
        Motion { movers, drift, impossible, always_whole, skip_free, amounts }
    }

    /// The transitions that change a function with these `partials` in the amounts.
    fn movers(&mut self, partials: &[(usize, Id)]) -> Vec<Mover> {
        let (model, mut steps) = (self.model, BTreeMap::<usize, Vec<_>>::new());
        for &(state, partial) in partials {
            for &(index, place) in &self.changed_by[state] {
                steps.entry(index).or_default().push((partial, model.transitions[index].change[place].1.clone()));
            }
        }
        let mover = |(index, terms): (usize, Vec<_>)| {
            let (rate, step) = (self.rates[index], self.graph.linear(terms));
            let known = self.graph.is_constant(step) && !model.transitions[index].signed;
            let directions = if known { self.graph.constant_sign(step) } else { Sign::ANY };
            (!self.graph.is_zero(step) && !self.graph.is_zero(rate)).then_some(Mover { rate, step, directions })
        };
        steps.into_iter().filter_map(mover).collect()
    }

    /// The level 0 of the `switch` with this `state`, unless Filippov's rule holds there at every size.
    pub(super) fn level(&mut self, switch: &Switch, state: usize, readers: &Readers) -> Option<SwitchLevel> {
        let (motion, all) = (&switch.motion, [&readers.rates[..], &readers.arguments].concat());
        if motion.movers.is_empty() || all.is_empty() {
            return None;
        }
        // A floor has the same value on a level as above it.
        let is_read_as = |graph: &Graph, side: Side, roots: &[Id]| match switch.rounds {
            true => side == Side::Above,
            false => !graph.reads_equality_as(!side, roots, state),
        };
        let plain = Side::BOTH.into_iter().find(|&side| is_read_as(&self.graph, side, &all));
        let plain = plain.map(Equality::Like);
        let agreed =
            |graph: &Graph, like| matches!(like, Some(Equality::Like(it)) if is_read_as(graph, it, &readers.results));
        let starves = self.starves(switch, state);
        if agreed(&self.graph, plain) && motion.impossible.is_none() && !starves {
            return None;
        }
        let on = Position::on(0);
        let rates = self.on_level(switch, state, on, &Vec::from_iter(motion.movers.iter().map(|mover| mover.rate)));
        let like =
            plain.or_else(|| readers.arguments.is_empty().then(|| self.likeness(switch, state, &readers.rates))?);
        let like = like.filter(|_| !self.may_be_blocked(motion, &rates, starves, readers));
        (!agreed(&self.graph, like)).then_some(SwitchLevel { like, rates, starves })
    }

    /// How the `rates` on the level 0 are made of those of its two sides at the same amounts, if that is evident.
    fn likeness(&mut self, switch: &Switch, state: usize, rates: &[Id]) -> Option<Equality> {
        let on = self.on_level(switch, state, Position::on(0), rates);
        let sides = Side::BOTH.map(|side| self.on_level(switch, state, Position::beside(0, side), rates));
        if let Some(side) = Side::BOTH.into_iter().find(|&side| sides[side as usize] == on) {
            return Some(Equality::Like(side));
        }
        // `on - below = θ (above - below)`, for one `θ` between 0 and 1.
        let (graph, [below, above]) = (&mut self.graph, sides);
        let rise = |at: usize| [on[at], above[at]].map(|rate| graph.sub(rate, below[at]));
        let rises = Vec::from_iter((0..rates.len()).map(rise));
        let leading = |id: Id| match &graph[id] {
            Node::Number(value) => value.clone(),
            Node::Linear(_, terms) => terms[0].1.clone(),
            _ => 1.into(),
        };
        let &[part, whole] = rises.iter().find(|rise| !graph.is_idle(rise[1]))?;
        let share = Some(leading(part) / leading(whole)).filter(|share| *share > 0 && *share < 1)?;
        let mixes = |&[part, whole]: &[Id; 2]| graph.is_total(part) && graph.scale(share.clone(), whole) == part;
        rises.iter().all(mixes).then_some(Equality::Mixes)
    }

    /// The `nodes` at the amounts that are on the level 0, with the `switch` read as it is at a `position`.
    fn on_level(&mut self, switch: &Switch, state: usize, position: Position, nodes: &[Id]) -> Vec<Id> {
        let graph = &mut self.graph;
        let mut done = match (&switch.pin, switch.motion.impossible) {
            (_, Some(_)) => graph.zeros(&switch.motion.amounts),
            (Some(pin), None) => {
                HashMap::from_iter([(graph.state(pin.state), graph.scale(-pin.weight.clone().recip(), pin.rest))])
            }
            (None, None) => HashMap::default(),
        };
        done.insert(graph.state(state), graph.number(switch.value(position)));
        nodes.iter().map(|&id| graph.rewrite(id, &mut done)).collect()
    }

    /// Whether each firing changes the argument by whole `unit`s, and by one if it is towards `side`.
    fn steps_by_one(&self, movers: &[Mover], unit: &Rational, side: Side) -> bool {
        movers.iter().all(|mover| {
            let counts = self.graph.value(mover.step).map(|step| Rational::from(step / unit).abs());
            counts.is_some_and(|counts| counts.is_integer() && (counts == 1 || !mover.may_go(side)))
        })
    }

    /// Whether a transition may lack agents while the argument is just off its level 0, with a rate that is not zero.
    ///
    /// It may if it takes two from an amount that puts the argument on the level by being empty, as `Q` does for `Q / N`.
    /// And it may if the argument is a sum, and it draws on one term that can be empty while another is not.
    fn starves(&mut self, switch: &Switch, state: usize) -> bool {
        let (model, motion) = (self.model, &switch.motion);
        motion.amounts.iter().filter(|&&amount| !model.states[amount].signed).any(|&amount| {
            let mut empty = self.graph.zeros(&[amount]);
            let rest = self.graph.rewrite(switch.argument, &mut empty.clone());
            let filled = motion.impossible.map(|side| switch.value(Position::beside(0, !side)));
            empty.extend(filled.map(|value| (self.graph.state(state), self.graph.number(value))));
            self.changed_by[amount].clone().into_iter().any(|(index, place)| {
                let (transition, rate) = (&model.transitions[index], self.rates[index]);
                let change = &transition.change[place].1;
                if transition.signed || !change.is_negative() || motion.movers.iter().all(|it| it.rate != rate) {
                    return false;
                }
                if self.graph.is_idle(rest) {
                    return *change < -1 && self.states_below([rate]).any(|it| it == state);
                }
                filled.is_some() && {
                    let rate = self.graph.rewrite(rate, &mut empty);
                    self.graph.supposing_signs(|_| Sign::ANY).fact(rate).sign_where_defined() != Sign::ZERO
                }
            })
        })
    }

    /// The amounts outside the argument that must be positive for a slide to have Filippov's shares.
    ///
    /// A transition that holds the argument on a level draws on each, with a rate that does not vanish with it. A lack
    /// of agents would stop it where the other `readers` take it to run. An amount is exempt if it is emptied one by
    /// one as the argument's only amount is filled, and the rate is zero on the level, as `Free` is under `Busy < 1`.
    pub(super) fn supplies(&mut self, switch: &Switch, state: usize, readers: &Readers) -> Vec<Id> {
        if readers.rates.len() + readers.arguments.len() + readers.results.len() < 2 {
            return Vec::new();
        }
        let (model, motion) = (self.model, &switch.motion);
        let changes = |this: &Self, amount: usize| {
            Vec::from_iter(
                this.changed_by[amount].iter().map(|&(at, place)| (at, &model.transitions[at].change[place].1)),
            )
        };
        let movers = BTreeSet::from_iter(motion.amounts.iter().flat_map(|&it| changes(self, it)).map(|it| it.0));
        let mut supplies = Vec::new();
        for index in movers {
            let (transition, rate) = (&model.transitions[index], self.rates[index]);
            if transition.signed || !readers.rates.contains(&rate) {
                continue;
            }
            for &(amount, ref change) in &transition.change {
                if !change.is_negative() || model.states[amount].signed || motion.amounts.contains(&amount) {
                    continue;
                }
                let mut empty = self.graph.zeros(&[amount]);
                let lacking = self.graph.rewrite(rate, &mut empty);
                let vanishes =
                    self.graph.supposing_signs(|_| Sign::ANY).fact(lacking).sign_where_defined() == Sign::ZERO;
                let opposite = Vec::from_iter(changes(self, amount).into_iter().map(|(at, by)| (at, -by.clone())));
                let mirrors =
                    |&other: &usize| changes(self, other).into_iter().eq(opposite.iter().map(|it| (it.0, &it.1)));
                let is_mirrored = *change == -1 && motion.amounts.iter().all(mirrors);
                let on_level = self.on_level(switch, state, Position::on(0), &[rate])[0];
                if !(vanishes || (is_mirrored && self.graph.is_idle(on_level))) {
                    supplies.push(self.graph.state(amount));
                }
            }
        }
        supplies
    }

    /// Whether a lack of agents may stop a transition near an empty level where its rate does not. The rates are then
    /// not as written. That is harmless if nothing else lowers the amounts or reads the switch: the balance of inflow
    /// and outflow alone gives the mean of that one rate.
    fn may_be_blocked(&self, motion: &Motion, on_level: &[Id], starves: bool, readers: &Readers) -> bool {
        let only = readers.rates.len() == 1 && readers.results.is_empty();
        let Some(side) = motion.impossible else { return starves && !only };
        let lowering = || motion.movers.iter().zip(on_level).filter(|(mover, _)| mover.may_go(side));
        let alone = lowering().map(|(mover, _)| mover.rate).eq(readers.rates.iter().copied()) && only;
        let stops = |(_, &rate): (_, &Id)| self.graph.supposing_signs(|_| Sign::ANY).sign(rate) == Sign::ZERO;
        !(alone || (!starves && motion.is_skip_free(side) && lowering().all(stops)))
    }
}
