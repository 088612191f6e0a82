//! Solves the Kolmogorov equations of one operator, for its lower run and its upper run.

use rug::Rational;

use super::Numeric;
use super::tracks::Tracks;
use crate::arith::bound::{largest, magnitude, up};
use crate::arith::{Interval, Poly, Real};
use crate::chain::{Bracket, Earnings, Path, Piecewise, Solver, Track};
use crate::flow::Stop;
use crate::logic::demand::Demand;
use crate::logic::engine::{Horizons, Solution};
use crate::logic::graph::{NodeId, Reward};
use crate::logic::operands::{Operands, Run};
use crate::logic::outcome::Enclosure;
use crate::logic::sample::Bounds;
use crate::roots;
use crate::symbolic::{Id, Sign};

/// Up to this many starts, solving forwards from each of them as well as backwards costs little.
const FEW_STARTS: usize = 16;

/// Enclosures of an operator's paths, before any complement.
pub struct Solved<'a, F: Real> {
    numeric: &'a Numeric<'a, F>,
    node: NodeId,
    earnings: Option<Earnings<F>>,
    /// The value in each state.
    tracks: Tracks<F>,
    /// The same for the second leg alone, over a window of start times, if the first leg has any length.
    second: Vec<Track<F>>,
}

impl<'a, F: Real> Solved<'a, F> {
    /// Encloses the value of the operator `node`.
    pub fn new(numeric: &'a Numeric<'a, F>, node: NodeId, operands: &Operands, demand: &Demand) -> Result<Self, Stop> {
        let (plan, span) = (numeric.plan, demand.domain.span());
        let earnings = plan.operator(node).reward().map(|reward| earnings(numeric, node, reward));
        let solver = Solver { earnings: earnings.as_ref(), ..numeric.solver(node) };
        let mut states: Vec<usize> = demand.states.iter().copied().collect();
        if plan.certify && !demand.domain.is_instant() {
            // The derivative at a crossing reads the value of every state that can be reached.
            states = plan.reachable(node, &states);
        }
        let solved = solver.method.each(operands.runs(), |&run| {
            let (path, doubt) = operands.path(run);
            let (mut track, mut second) = match span.is_point() {
                true => (Track::instant(&span.lo, at_instant(&solver, &path, &span.lo, &states)?), None),
                false => solver.over(&path, &span.lo, &span.hi, &states)?,
            };
            if !doubt.is_zero() {
                let blur = blur(&solver, &path, &doubt, span);
                [&mut track].into_iter().chain(&mut second).for_each(|track| track.widen(blur));
            }
            Ok((track, second))
        })?;
        let (tracks, second): (Vec<_>, Vec<_>) = solved.into_iter().unzip();
        let second = second.into_iter().collect::<Option<_>>().unwrap_or_default();
        Ok(Self { numeric, node, earnings, tracks: Tracks(tracks), second })
    }

    fn solver(&self) -> Solver<'_, F> {
        Solver { earnings: self.earnings.as_ref(), ..self.numeric.solver(self.node) }
    }

    /// Encloses each state's value during `time`, between the first and the last of the `tracks`.
    fn ranges(&self, tracks: &[Track<F>], time: &Enclosure) -> Vec<Interval> {
        let covers = |track: &&Track<F>| *track.span().0 <= time.lo && time.hi <= *track.span().1;
        let range = |state: usize| match (tracks.first().filter(covers), tracks.last().filter(covers)) {
            (Some(lower), Some(upper)) => {
                Interval::new(lower.range(state, &time.lo, &time.hi).0, upper.range(state, &time.lo, &time.hi).1)
            }
            _ => Interval::WHOLE,
        };
        (0..self.solver().chain.states.len()).map(range).collect()
    }
}

impl<F: Real> Solution for Solved<'_, F> {
    fn bounds(&self) -> &dyn Bounds {
        &self.tracks
    }

    fn signs(&self, state: usize, level: Id) -> Piecewise<Sign> {
        let level = self.numeric.constants.value(level);
        let negated = self.numeric.plan.operator(self.node).is_negated();
        let level = if negated { Poly::exact(1.0).minus(level) } else { level.clone() };
        let of = |track| roots::signs(track, state, &level);
        let [lower, upper] = &self.tracks.0[..] else { return of(self.tracks.lower()) };
        let at_least = |sign: Sign| if sign.within(Sign::NOT_NEGATIVE) { sign.or(Sign::POSITIVE) } else { Sign::ANY };
        let flip = |sign: Sign| sign.times(Sign::NEGATIVE);
        of(lower).zip(&of(upper), |&lower, &upper| at_least(lower).and(flip(at_least(flip(upper)))))
    }

    fn slope(&self, operands: &Operands, state: usize, times: &[Enclosure; 3]) -> Result<Interval, Stop> {
        let bracket = Bracket {
            times: &times.clone().map(|time| (time.lo, time.hi)),
            values: &self.ranges(&self.tracks.0, &times[0]),
            second: &self.ranges(&self.second, &times[1]),
        };
        // Least survives where little is safe and much has won.
        let paths = [&operands.reading(Run::Lower, Run::Upper), &operands.reading(Run::Upper, Run::Lower)];
        self.solver().slope(paths, state, &bracket)
    }

    fn against_horizon(&self, operands: &Operands, horizons: &Horizons<'_>) -> Result<Box<dyn Bounds + '_>, Stop> {
        let Horizons { time, state, least, moving } = *horizons;
        let track = |&run: &Run| self.solver().against_horizon(&operands.path(run).0, time, state, least, moving);
        Ok(Box::new(Tracks(operands.runs().iter().map(track).collect::<Result<_, _>>()?)))
    }
}

/// What the agents of the chain of `node` earn together.
fn earnings<F: Real>(numeric: &Numeric<'_, F>, node: NodeId, reward: &Reward) -> Earnings<F> {
    let sums = |amounts: &[(usize, Id)], count: usize| {
        let mut sums = vec![Poly::ZERO; count];
        amounts.iter().for_each(|&(at, amount)| sums[at].add(numeric.constants.value(amount)));
        sums
    };
    let model = numeric.plan.model;
    let each = sums(&reward.states, model.dead() + 1);
    let together = |agents: &Vec<usize>| agents.iter().fold(Poly::ZERO, |sum, &state| sum.plus(&each[state]));
    Earnings {
        states: numeric.plan.chain(node).states.iter().map(together).collect(),
        transitions: sums(&reward.transitions, model.transitions.len()),
    }
}

/// Forwards for one start, which is narrower where a fast state is not absorbing, and backwards for several.
/// Past the first level of refinement both are tried, and the narrower is kept.
fn at_instant<F: Real>(
    solver: &Solver<'_, F>,
    path: &Path,
    time: &Rational,
    states: &[usize],
) -> Result<Vec<Poly<F>>, Stop> {
    let level = solver.method.level;
    let both = level.bits == 53 && !level.is_first() && states.len() <= FEW_STARTS;
    let mut values = match states.len() > 1 || both {
        true => solver.backwards(path, time, states)?,
        false => vec![Poly::UNKNOWN; solver.chain.states.len()],
    };
    if states.len() == 1 || both {
        let forwards = solver.method.each(states, |&state| solver.forwards(path, time, state))?;
        for (&state, value) in states.iter().zip(forwards) {
            if value.radius() < values[state].radius() {
                values[state] = value;
            }
        }
    }
    Ok(values)
}

/// At least the change in value over a time of `doubt` at the end of the path: the chance of a jump in that time,
/// times the most that one changes, plus the income.
fn blur<F: Real>(solver: &Solver<'_, F>, path: &Path, doubt: &Rational, span: &Enclosure) -> f64 {
    let end = Rational::from(&span.hi + &path.to) + doubt;
    let fastest = solver.fastest(&Vec::from_iter(0..solver.chain.states.len()), (&span.lo, &end));
    let most = |values: &[Poly<F>]| largest(values.iter().map(Poly::sup));
    let (jump, income) =
        solver.earnings.map_or((1.0, 0.0), |it| (2.0 * most(&it.states) + most(&it.transitions), most(&it.states)));
    up(magnitude(doubt) * up(fastest * jump + income))
}
