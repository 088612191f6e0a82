//! The signs that the populations keep between two switches, and the facts that follow for every node.
//!
//! Where a root lets the equation have several solutions, the flow is one that every finite population is like: no
//! amount falls below zero if nothing lowers it there, and none leaves zero if nothing raises it there.
//!
//! The arguments use signs that hold wherever a rate has a value. So they hold up to the first time at which a rate has
//! none, and no step of the flow is proved that reaches such a time.

use rug::Rational;

use super::{Fact, Region, Supposition, Times};
use crate::symbolic::{Fluid, Flux, Id, Node, Sign};

/// The facts about the states that are integrated, and about the nodes of the rates and the results, in one region.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    /// By place.
    pub states: Vec<Fact>,
    nodes: Vec<Fact>,
}

impl Facts {
    /// The fact about a node.
    pub fn of(&self, id: Id) -> Fact {
        self.nodes.get(id).copied().unwrap_or(Fact::NOTHING)
    }
}

/// What one transition adds to the derivative of one state.
#[derive(Clone, Copy)]
struct Term {
    rate: Id,
    /// The state's place.
    at: usize,
    direction: Sign,
}

/// Facts that are being revised.
struct TentativeFacts<'a> {
    fluid: &'a Fluid,
    region: Region<'a>,
    facts: Facts,
}

impl Fluid {
    /// The facts about the states at time 0, for the parameters in `ranges`.
    pub fn facts_at_start(&self, ranges: &[(Rational, Rational)]) -> Vec<Fact> {
        let mut constants = Supposition::new(&self.graph, Region { times: Times::All, ranges }, |_| Fact::NOTHING);
        self.start.iter().map(|&amount| constants.fact(amount)).collect()
    }

    /// The facts about the nodes in `region`, given those about the `states`.
    pub fn facts_given(&self, region: Region<'_>, states: Vec<Fact>) -> Facts {
        TentativeFacts::new(self, region, states).facts
    }

    /// The facts on a stretch [`Times::Between`] two times or [`Times::Beyond`] one, given those about the states `before`,
    /// at its start.
    pub fn facts(&self, region: Region<'_>, before: &[Fact]) -> Facts {
        let mut moves = vec![false; before.len()];
        self.terms().for_each(|term| moves[term.at] = true);
        let hope = |(before, moves): (&Fact, &bool)| match moves {
            false => *before,
            true if before.is_never_negative() => Fact::signed(Sign::NOT_NEGATIVE),
            true => Fact::signed(Sign::ANY),
        };
        let mut draft = TentativeFacts::new(self, region, before.iter().zip(&moves).map(hope).collect());
        draft.keep_not_negative();
        draft.keep_zero(before);
        draft.keep_positive(before);
        draft.make_positive();
        draft.facts
    }

    /// Supposes the facts about the `states`, by place, and nothing of those that are not integrated.
    pub fn supposing<'a>(&'a self, region: Region<'a>, states: &'a [Fact]) -> Supposition<'a> {
        Supposition::new(&self.graph, region, |state| {
            self.place[state].map_or(Fact::signed(Sign::ANY), |at| states[at])
        })
    }

    fn terms(&self) -> impl Iterator<Item = Term> {
        self.transitions.iter().flat_map(|(_, Flux { rate, change })| {
            change.iter().map(|(at, by)| Term { rate: *rate, at: *at, direction: Sign::of(by.cmp0()) })
        })
    }
}

impl<'a> TentativeFacts<'a> {
    fn new(fluid: &'a Fluid, region: Region<'a>, states: Vec<Fact>) -> Self {
        let nodes = vec![Fact::NOTHING; fluid.used.last().map_or(0, |last| last + 1)];
        let mut draft = Self { fluid, region, facts: Facts { states, nodes } };
        fluid.used.iter().for_each(|&id| draft.facts.nodes[id] = draft.evaluate(id));
        draft
    }

    fn evaluate(&self, id: Id) -> Fact {
        let (fluid, facts) = (self.fluid, &self.facts);
        match fluid.graph[id] {
            Node::State(state) => fluid.place[state].map_or(Fact::signed(Sign::ANY), |at| facts.states[at]),
            _ => fluid.graph.fact(id, self.region, &mut |operand| facts.nodes[operand]),
        }
    }

    /// Gives states new signs, and brings the nodes up to date. Tells whether there were any.
    fn revise(&mut self, revised: Vec<(usize, Fact)>) -> bool {
        if revised.is_empty() {
            return false;
        }
        revised.into_iter().for_each(|(at, fact)| self.facts.states[at] = fact);
        let mut changed = vec![false; self.facts.nodes.len()];
        for &id in self.fluid.used.iter().filter(|&&id| self.fluid.graph.reads_state(id)) {
            let mut stale = matches!(self.fluid.graph[id], Node::State(_)) || self.fluid.graph.is_difference(id);
            self.fluid.graph[id].each_operand(|operand| stale |= changed[operand]);
            if stale {
                let fact = self.evaluate(id);
                changed[id] = std::mem::replace(&mut self.facts.nodes[id], fact) != fact;
            }
        }
        true
    }

    /// The new fact that `judge` gives to the state of each term.
    fn judged(&self, judge: impl Fn(Term, Sign) -> Option<Fact>) -> Vec<(usize, Fact)> {
        let judged = |term: Term| Some((term.at, judge(term, self.facts.states[term.at].sign)?));
        self.fluid.terms().filter_map(judged).collect()
    }

    /// The signs of a term, wherever it has a value.
    fn sign(&self, term: Term) -> Sign {
        self.facts.nodes[term.rate].sign.times(term.direction)
    }

    /// Whether the term's rate is a multiple of its state: the usual case, which needs no search.
    fn is_mass_action(&self, term: Term) -> bool {
        /// No more products than this are opened, so that shared ones cannot make the search long.
        const OPENED: usize = 16;
        let (graph, mut factors) = (&self.fluid.graph, vec![term.rate]);
        for _ in 0..OPENED {
            match factors.pop().map(|id| &graph[id]) {
                Some(Node::State(state)) if *state == self.fluid.states[term.at] => return true,
                Some(Node::Linear(constant, terms)) if constant.is_zero() && terms.len() == 1 => {
                    factors.push(terms[0].0)
                }
                Some(&Node::Mul(a, b)) => factors.extend([b, a]),
                Some(&Node::Div(a, _)) => factors.push(a),
                Some(_) => {}
                None => break,
            }
        }
        false
    }

    /// Supposes that the term's state is zero, and the others as they are.
    fn at_zero(&self, term: Term) -> Supposition<'_> {
        self.fluid.supposing(self.region, &self.facts.states).emptying(self.fluid.states[term.at])
    }

    /// States stay at or above zero if, where one is zero and the others are not negative, no transition lowers it.
    fn keep_not_negative(&mut self) {
        loop {
            let lowers = |term: Term| {
                !self.sign(term).within(Sign::NOT_NEGATIVE)
                    && !self.is_mass_action(term)
                    && !self.at_zero(term).sign(term.rate).times(term.direction).within(Sign::NOT_NEGATIVE)
            };
            let fallen = self.judged(|term, sign| (sign != Sign::ANY && lowers(term)).then(|| Fact::signed(Sign::ANY)));
            if !self.revise(fallen) {
                return;
            }
        }
    }

    /// States that start at zero stay there if all their transitions vanish while they all do.
    fn keep_zero(&mut self, before: &[Fact]) {
        let otherwise = self.facts.states.clone();
        let mut revised = Vec::from_iter(before.iter().copied().enumerate().filter(|(_, fact)| fact.is_zero()));
        while self.revise(revised) {
            revised = self
                .judged(|term, sign| (sign == Sign::ZERO && self.sign(term) != Sign::ZERO).then(|| otherwise[term.at]));
        }
    }

    /// A positive state stays so if it is never negative and no term is below `-C x`: it then falls no faster than
    /// exponentially. A root, as in `x' = -sqrt(x)`, does empty it.
    fn keep_positive(&mut self, before: &[Fact]) {
        let stays = |(now, before): (&Fact, &Fact)| now.sign == Sign::NOT_NEGATIVE && before.sign == Sign::POSITIVE;
        let mut stays: Vec<bool> = self.facts.states.iter().zip(before).map(stays).collect();
        for term in self.fluid.terms() {
            stays[term.at] = stays[term.at]
                && (self.sign(term).within(Sign::NOT_NEGATIVE)
                    || self.is_mass_action(term)
                    || self.at_zero(term).is_lipschitz(term.rate));
        }
        self.revise((0..stays.len()).filter(|&at| stays[at]).map(|at| (at, Fact::signed(Sign::POSITIVE))).collect());
    }

    /// A state that is never negative cannot be zero after the start if it has a positive inflow: no term is negative
    /// there, so it would have been negative just before.
    fn make_positive(&mut self) {
        let filled = |draft: &Self| {
            let fills = |term, sign| sign == Sign::NOT_NEGATIVE && draft.sign(term) == Sign::POSITIVE;
            draft.judged(|term, sign| fills(term, sign).then(|| Fact::signed(Sign::POSITIVE)))
        };
        while self.revise(filled(self)) {}
    }
}
