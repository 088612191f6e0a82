//! The truth of a comparison: of a `P` or an `R` with its threshold, or of two amounts.

use rug::Rational;

use super::Enclosure;
use super::crossings::Event;
use super::operator::{Operator, Valued};
use super::sample::Reading;
use super::session::{Demand, Scope, Session};
use super::truth::{Signal, Truth};
use crate::arith::{Poly, Real};
use crate::chain::{Edges, Fate, Piecewise, Track};
use crate::flow::Stop;
use crate::model::{Claim, Expr, Measure, Relation};
use crate::roots;
use crate::symbolic::Sign;

/// A comparison in one state.
#[derive(Clone, Debug)]
pub struct Judged {
    /// Its truth.
    pub truth: Signal,
    /// When the two sides are proved equal.
    pub tied: Piecewise<bool>,
    /// The stretches on which its truth changes, or is unknown.
    pub events: Vec<Event>,
}

/// A comparison in each state that needs it, or once for all states.
pub struct Atom(Vec<Option<Judged>>);

impl Atom {
    /// In one state.
    pub fn of(&self, state: usize) -> &Judged {
        self.0[if self.0.len() == 1 { 0 } else { state }].as_ref().expect("the state was in demand")
    }
}

impl Judged {
    fn new(signs: &Piecewise<Sign>, relation: Relation) -> Self {
        Self {
            truth: signs.map(|&sign| Truth::of(sign, relation)),
            tied: signs.map(|&sign| sign == Sign::ZERO),
            events: Vec::new(),
        }
    }
}

impl<F: Real> Valued<F> {
    /// The value in one state.
    pub fn reading(&self, state: usize) -> Reading<'_, F> {
        Reading {
            tracks: &self.tracks,
            index: state,
            probability: !self.operator.is_reward(),
            negated: self.operator.negated,
        }
    }

    /// Whether it was computed for all the start times in `span`.
    pub fn covers(&self, span: &Enclosure) -> bool {
        *self.tracks[0].span().0 <= span.lo && span.hi <= *self.tracks[0].span().1
    }

    /// The signs of the paths' value minus `level`.
    fn signs(&self, state: usize, level: &Poly<F>) -> Piecewise<Sign> {
        let of = |track| roots::signs(track, state, level);
        let [lower, upper] = &self.tracks[..] else { return of(&self.tracks[0]) };
        let at_least = |sign: Sign| if sign.within(Sign::NOT_NEGATIVE) { sign.or(Sign::POSITIVE) } else { Sign::ANY };
        let flip = |sign: Sign| sign.times(Sign::NEGATIVE);
        of(lower).zip(&of(upper), |&lower, &upper| at_least(lower).and(flip(at_least(flip(upper)))))
    }
}

impl<'a, F: Real> Session<'a, F> {
    /// Judges a comparison.
    pub fn judge(&self, scope: Scope<'a>, claim: &'a Claim, demand: &Demand) -> Result<Atom, Stop> {
        match claim {
            Claim::Threshold(quantity, relation, threshold) => {
                self.threshold(scope, &quantity.measure, *relation, threshold, demand)
            }
            Claim::Population(left, relation, right) => {
                let mut judged = Judged::new(&self.population(left, right, &demand.span), *relation);
                judged.events = self.population_events(scope, (left, right), &judged.truth, &demand.span)?;
                Ok(Atom(vec![Some(judged)]))
            }
            _ => unreachable!("only comparisons are atoms"),
        }
    }

    /// The signs of the difference of two amounts, from its enclosure and from the structure of the model.
    fn population(&self, left: &Expr, right: &Expr, span: &Enclosure) -> Piecewise<Sign> {
        let plan = self.numbers.plan;
        let (condition, fluid) = (plan.conditions[&(left, right)], &plan.fluid);
        let initial = fluid.graph.constant_sign(condition.initial);
        let mut structure = Piecewise::new(initial);
        for step in &self.flow.steps {
            let sign = self.flow.sign(step, condition.gap);
            let switches = fluid.switches.binary_search(&step.from).is_ok();
            structure.push(
                &step.from,
                if step.from.is_zero() {
                    initial
                } else if switches {
                    Sign::ANY
                } else {
                    sign
                },
                sign,
            );
        }
        if let Some(last) = self.flow.steps.last().filter(|last| fluid.switches.binary_search(&last.to).is_ok()) {
            structure.push(&last.to, Sign::ANY, Sign::ANY);
        }
        let numeric = roots::signs(&Track::of_curve(&self.flow, condition.gap, &span.lo, &span.hi), 0, &Poly::ZERO);
        numeric.zip(&structure.during(&span.lo, &span.hi), |a, b| a.and(*b))
    }

    fn threshold(
        &self,
        scope: Scope<'a>,
        measure: &'a Measure,
        relation: Relation,
        threshold: &Expr,
        demand: &Demand,
    ) -> Result<Atom, Stop> {
        let (size, span) = (self.solver(scope).chain.states.len(), &demand.span);
        let (mut valued, mut owned) =
            (self.values.get(&(scope, measure)).filter(|valued| valued.covers(span)), (None, None));
        let operator = match valued {
            Some(valued) => &valued.operator,
            None => owned.0.insert(self.operator(scope, measure)?),
        };
        let signs = match self.numbers.extreme(measure, threshold) {
            Some(one) => self.by_graph(scope, operator, one != operator.negated, span),
            None => vec![Piecewise::new(Sign::ANY); size],
        };
        let settled = |signs: &Piecewise<Sign>| signs.values(&span.lo, &span.hi).all(|sign| sign.orders().count() == 1);
        let open: Vec<usize> = demand.states.iter().copied().filter(|&state| !settled(&signs[state])).collect();
        if valued.is_none() && !open.is_empty() {
            valued = Some(owned.1.insert(self.evaluate(scope, measure, demand)?));
        }
        let level = self.numbers.value(threshold);
        let level = if operator.negated { Poly::exact(1.0).minus(level) } else { level.clone() };
        let mut atom = vec![None; size];
        let states: Vec<usize> = demand.states.iter().copied().collect();
        let judge = |&state: &usize| {
            let mut signs = signs[state].clone();
            if let Some(valued) = valued.filter(|_| open.binary_search(&state).is_ok()) {
                signs = signs.zip(&valued.signs(state, &level).during(&span.lo, &span.hi), |a, b| a.and(*b));
            }
            let mut judged = Judged::new(
                &signs.map(|sign| if operator.negated { sign.times(Sign::NEGATIVE) } else { *sign }),
                relation,
            );
            judged.events = self.threshold_events(scope, (measure, valued, threshold), state, &judged.truth, span)?;
            Ok(judged)
        };
        let judged =
            if scope.is_instant() { states.iter().map(judge).collect() } else { self.method.each(&states, judge) }?;
        states.into_iter().zip(judged).for_each(|(state, judged)| atom[state] = Some(judged));
        Ok(Atom(atom))
    }

    /// The signs of the paths' probability minus 0, or minus `one`, from the chain's graph.
    fn by_graph(&self, scope: Scope<'a>, operator: &Operator<F>, one: bool, span: &Enclosure) -> Vec<Piecewise<Sign>> {
        // It is above 0 exactly if a path can win, and below 1 exactly if one can lose.
        let (fate, apart) = if one { (Fate::Lose, Sign::NEGATIVE) } else { (Fate::Win, Sign::POSITIVE) };
        let search = |upper, edges| {
            let (path, doubt): (_, Rational) = operator.path(upper);
            let found = self.solver(scope).can_meet(&path, fate, edges, &span.lo, &span.hi);
            // Where the lower run assumes that nothing jumps, a jump might lose.
            found.iter().map(|can| can.map(|&can| can || (one && !doubt.is_zero()))).collect::<Vec<_>>()
        };
        let sign = |&certain: &bool, &possible: &bool| {
            if certain {
                apart
            } else if possible {
                apart.or(Sign::ZERO)
            } else {
                Sign::ZERO
            }
        };
        search(one, Edges::Certain)
            .iter()
            .zip(&search(!one, Edges::Possible))
            .map(|(certain, possible)| certain.zip(possible, sign))
            .collect()
    }
}
