//! The linear equation that holds while no state changes its fate.
//!
//! Backwards, with time reversed, `v_i' = sum of q (v_j - v_i + gain) + income_i` over the jumps from `i`, where a
//! state that has left the regime is worth 0 and a win is a gain of 1. Forwards it is the transpose, with one more
//! state for what has been won.

use super::{Earnings, Fate};
use crate::arith::{Pattern, Poly, Real};
use crate::guess::System;
use crate::model::agents::Chain;

/// A jump from a state that goes on.
pub struct Edge<F> {
    pub from: usize,
    /// `None` if it ends the path.
    pub to: Option<usize>,
    /// An index into [`Regime::rates`].
    pub rate: usize,
    pub gain: Gain<F>,
}

/// What a jump gains.
pub enum Gain<F> {
    Nothing,
    Win,
    Reward(Poly<F>),
}

/// The states that go on, and their jumps.
pub struct Regime<F> {
    /// The chain's index of each.
    pub states: Vec<usize>,
    pub edges: Vec<Edge<F>>,
    /// The flow's index of each rate in use.
    pub rates: Vec<usize>,
    /// The states that have an income.
    pub incomes: Vec<(usize, Poly<F>)>,
}

impl<F: Real> Regime<F> {
    /// On the `live` states, which no jump that goes on leaves.
    pub fn new(chain: &Chain, live: &[usize], fates: &[Fate], next: bool, earnings: Option<&Earnings<F>>) -> Self {
        let states: Vec<usize> = live.iter().copied().filter(|&state| next || fates[state] == Fate::Go).collect();
        let mut place = vec![None; fates.len()];
        states.iter().enumerate().filter(|_| !next).for_each(|(at, &state)| place[state] = Some(at));
        let jumps = || {
            states.iter().enumerate().flat_map(|(from, &state)| chain.jumps[state].iter().map(move |jump| (from, jump)))
        };
        let mut rates: Vec<usize> = jumps().map(|(_, jump)| jump.rate).collect();
        rates.sort_unstable();
        rates.dedup();
        let edge = |(from, jump): (usize, &crate::model::agents::Jump)| {
            let gain = match earnings.map(|earnings| &earnings.transitions[jump.transition]) {
                Some(reward) if !reward.is_zero() => Gain::Reward(reward.clone()),
                _ if fates[jump.to] == Fate::Win => Gain::Win,
                _ => Gain::Nothing,
            };
            Edge { from, to: place[jump.to], rate: rates.partition_point(|&rate| rate < jump.rate), gain }
        };
        let edges = jumps().map(edge).collect();
        let income =
            |(at, &state): (usize, &usize)| Some((at, earnings?.states[state].clone())).filter(|it| !it.1.is_zero());
        Self { incomes: states.iter().enumerate().filter_map(income).collect(), states, edges, rates }
    }

    /// The pattern of the Jacobian. What has been won feeds nothing, so its row is left to the iteration.
    pub fn pattern(&self, forwards: bool) -> Pattern {
        let across = |edge: &Edge<F>| edge.to.map(|to| if forwards { (to, edge.from) } else { (edge.from, to) });
        let places = self.edges.iter().flat_map(|edge| [(edge.from, edge.from)].into_iter().chain(across(edge)));
        Pattern { size: self.states.len() + usize::from(forwards), hubs: 0, places: places.collect() }
    }
}

/// A regime at the nodes of a step.
pub struct AtNodes<'a, F> {
    pub regime: &'a Regime<F>,
    /// Each rate at each node.
    pub rates: Vec<F>,
    pub nodes: usize,
    pub forwards: bool,
    /// Whether gains and incomes count.
    pub gains: bool,
}

impl<F: Real> System<F> for AtNodes<'_, F> {
    const NONLINEAR: bool = false;

    fn field(&mut self, x: &[F], out: &mut [F]) {
        let (m, won) = (self.nodes, self.regime.states.len());
        let mut term = vec![F::zero(); m];
        out.fill(F::zero());
        for Edge { from, to, rate, gain } in &self.regime.edges {
            let (rate, own) = (&self.rates[rate * m..][..m], &x[from * m..][..m]);
            let gain = match gain {
                Gain::Win if self.gains => Some(F::from_f64(1.0)),
                Gain::Reward(reward) if self.gains => Some(reward.head()),
                _ => None,
            };
            if self.forwards {
                term.iter_mut().zip(rate.iter().zip(own)).for_each(|(flow, (rate, mass))| *flow = rate.product(mass));
                out[from * m..].iter_mut().zip(&term).for_each(|(out, flow)| out.sub(flow));
                to.iter().for_each(|to| out[to * m..].iter_mut().zip(&term).for_each(|(out, flow)| out.add(flow)));
                gain.iter().for_each(|gain| {
                    out[won * m..].iter_mut().zip(&term).for_each(|(out, flow)| out.add_product(flow, gain))
                });
            } else {
                term.iter_mut().zip(own).for_each(|(rise, own)| *rise = own.negated());
                to.iter().for_each(|to| term.iter_mut().zip(&x[to * m..]).for_each(|(rise, other)| rise.add(other)));
                gain.iter().for_each(|gain| term.iter_mut().for_each(|rise| rise.add(gain)));
                out[from * m..]
                    .iter_mut()
                    .zip(rate.iter().zip(&term))
                    .for_each(|(out, (rate, rise))| out.add_product(rate, rise));
            }
        }
        for (state, income) in self.regime.incomes.iter().filter(|_| self.gains) {
            let income = income.head();
            match self.forwards {
                true => out[won * m..]
                    .iter_mut()
                    .zip(&x[state * m..][..m])
                    .for_each(|(out, mass)| out.add_product(mass, &income)),
                false => out[state * m..][..m].iter_mut().for_each(|out| out.add(&income)),
            }
        }
    }

    fn jacobian(&mut self, _: &[F]) -> Vec<f64> {
        let mut values = Vec::with_capacity(2 * self.regime.edges.len() * self.nodes);
        for edge in &self.regime.edges {
            let rate = &self.rates[edge.rate * self.nodes..][..self.nodes];
            values.extend(rate.iter().map(|rate| -rate.rough()));
            values.extend(rate.iter().filter(|_| edge.to.is_some()).map(F::rough));
        }
        values
    }
}
