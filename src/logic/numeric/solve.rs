//! Solves the Kolmogorov equations of one operator, for its lower run and its upper run.

use rug::Rational;

use super::Numeric;
use super::endless::{earns_no_less_than_zero, tails};
use super::tracks::Tracks;
use crate::arith::bound::{largest, magnitude, up};
use crate::arith::{ExtRational, Interval, Poly, Real};
use crate::chain::{Earnings, Path, Piecewise, Solver, StartBracket, Track};
use crate::flow::Stop;
use crate::logic::demand::Demand;
use crate::logic::engine::{Horizons, Solution};
use crate::logic::extent::{Extended, Extent};
use crate::logic::graph::{NodeId, Reward};
use crate::logic::operands::{Approximation, Operands, Shape};
use crate::logic::outcome::{Bounded, Enclosure};
use crate::logic::sample::Bounds;
use crate::roots;
use crate::symbolic::{Id, Sign};

/// Up to this many starts, solving forwards from each of them as well as backwards costs little.
const FEW_STARTS: usize = 16;
/// Over an endless window, the start times are solved for at most this many lengths of the path, and are unknown from
/// there until the flow has settled. It is fewer where the rest of time is unknown anyway.
const LENGTHS: u32 = 20_000;
const LENGTHS_IN_VAIN: u32 = 200;

/// Enclosures of an operator's paths, before any complement.
pub struct Solved<'a, F: Real> {
    numeric: &'a Numeric<'a, F>,
    node: NodeId,
    earnings: Option<Earnings<F>>,
    /// The value in each state.
    tracks: Extended<Tracks<F>>,
    /// The same for the second leg alone, over a window of start times, if the first leg has any length.
    second: Vec<Track<F>>,
}

/// The lower run or the upper run of an operator.
struct Runner<'a, F: Real> {
    solver: &'a Solver<'a, F>,
    path: Path,
    /// The length of time for which the path assumes that nothing happens.
    doubt: Rational,
    /// For a path with no latest time, its value once the flow has settled.
    tail: Option<&'a [Poly<F>]>,
    states: &'a [usize],
}

/// What one run gives.
struct Ran<F> {
    track: Track<F>,
    second: Option<Track<F>>,
    /// When the track holds only a stand-in, because nothing is known.
    unknown: Piecewise<bool>,
}

impl<F: Real> Runner<'_, F> {
    /// For the start times in a finite `span`.
    fn over(&self, span: &Bounded) -> Result<Ran<F>, Stop> {
        let Self { solver, path, doubt, states, .. } = self;
        let (mut track, mut second) = match self.tail {
            _ if span.is_point() => (Track::instant(&span.lo, self.at_instant(&span.lo)?), None),
            Some(tail) => solver.endless(path, tail, (&span.lo, &span.hi), states)?,
            None => solver.over(path, &span.lo, &span.hi, states)?,
        };
        if !doubt.is_zero() {
            let blur = blur(solver, path, doubt, span);
            [&mut track].into_iter().chain(&mut second).for_each(|track| track.widen(blur));
        }
        Ok(Ran { track, second, unknown: Piecewise::new(false) })
    }

    /// Forwards for one start, which is narrower where a fast state is not absorbing, and backwards for several.
    /// Past the first level of refinement both are tried, and the narrower is kept.
    fn at_instant(&self, time: &Rational) -> Result<Vec<Poly<F>>, Stop> {
        let Self { solver, ref path, tail, states, .. } = *self;
        let level = solver.method.level;
        let both = level.bits == 53 && !level.is_first() && states.len() <= FEW_STARTS;
        // From a start whose second leg begins after the flow has settled, there is no solve forwards.
        let late = tail.is_some() && Rational::from(time + &path.from) > *solver.settled();
        let mut values = match tail {
            _ if states.len() == 1 && !both && !late => vec![Poly::UNKNOWN; solver.chain.states.len()],
            Some(tail) => solver.endless(path, tail, (time, time), states)?.0.segments.swap_remove(0).values,
            None => solver.backwards(path, time, states)?,
        };
        if (states.len() == 1 || both) && !late {
            let forwards = solver.method.each(states, |&state| match tail {
                Some(tail) => solver.endless_forwards(path, tail, time, state),
                None => solver.forwards(path, time, state),
            })?;
            for (&state, value) in states.iter().zip(forwards) {
                if value.radius() < values[state].radius() {
                    values[state] = value;
                }
            }
        }
        Ok(values)
    }

    /// For all start times from `from` on. Those up to `sure` end their paths before the flow has settled.
    ///
    /// After that time the rates stay in fixed intervals, and no fate changes. So the enclosure for one later start
    /// time holds for them all.
    fn for_ever(&self, from: &Rational, sure: &Rational) -> Result<Ran<F>, Stop> {
        let settled = self.solver.settled();
        let late = match self.over(&Bounded::exactly(&(settled.clone() << 1u32))) {
            Ok(mut late) => Some(late.track.segments.swap_remove(0).values),
            Err(Stop::Lost(_)) => None,
            Err(stop) => return Err(stop),
        };
        let late = late.filter(|values| self.states.iter().all(|&state| values[state].is_known()));
        let length = if self.tail.is_some() { self.path.from.clone() } else { self.path.end().clone() + &self.doubt };
        let last = match &late {
            _ if length.is_zero() => settled.clone(),
            Some(_) => (length * LENGTHS + sure).min(settled.clone()),
            None => (length.clone() * LENGTHS_IN_VAIN + sure).min(settled - length * 2u8).max(sure.clone()),
        };
        let mut ran = self.over(&Bounded { lo: from.clone(), hi: last.clone() })?;
        let anything = vec![Poly::between(0.0, 1.0); self.solver.chain.states.len()];
        if last < *settled || late.is_none() {
            ran.unknown.push(&last, false, true);
            ran.track.extend(settled.into(), anything.clone());
        }
        if last < *settled && late.is_some() {
            ran.unknown.push(settled, true, false);
        }
        ran.track.extend(ExtRational::Infinity, late.unwrap_or(anything));
        Ok(ran)
    }
}

impl<'a, F: Real> Solved<'a, F> {
    /// Encloses the value of the operator `node`.
    pub fn new(numeric: &'a Numeric<'a, F>, node: NodeId, operands: &Operands, demand: &Demand) -> Result<Self, Stop> {
        let (plan, span, size) = (numeric.plan, demand.domain.span(), numeric.plan.chain(node).states.len());
        let mut earnings = plan.operator(node).reward().map(|reward| earnings(numeric, node, reward));
        if operands.shape == Shape::Passage && earnings.is_none() {
            let transitions = vec![Poly::ZERO; plan.model.transitions.len()];
            earnings = Some(Earnings { states: vec![Poly::exact(1.0); size], transitions });
        }
        let tails = operands.is_endless().then(|| tails(numeric, node, operands, earnings.as_ref(), demand));
        let earnings = earnings.filter(|_| !operands.is_average());
        let solver = &Solver { earnings: earnings.as_ref(), ..numeric.solver(node) };
        let mut states: Vec<usize> = demand.states.iter().copied().collect();
        if plan.certify && !demand.domain.is_instant() {
            // The derivative at a crossing reads the value of every state that can be reached.
            states = plan.reachable(node, &states);
        }
        let runs: Vec<(Approximation, Option<&[Poly<F>]>)> = match &tails {
            Some(tails) => tails.columns.iter().map(|(run, column)| (*run, Some(&column[..]))).collect(),
            None => operands.runs().iter().map(|&run| (run, None)).collect(),
        };
        let ran = solver.method.each(&runs, |&(run, tail)| {
            let (path, doubt) = if span.is_point() { operands.path(run) } else { operands.path_over_starts(run) };
            let runner = Runner { solver, path, doubt, tail, states: &states };
            match span.bounded() {
                Some(span) => runner.over(&span),
                None => runner.for_ever(span.start(), demand.domain.sure()),
            }
        })?;
        let mut extents = tails.map(|tails| tails.extents).unwrap_or_default();
        // The stand-in encloses any probability, and no reward.
        let unknown = ran[0].unknown.zip(&ran[ran.len() - 1].unknown, |&lower, &upper| lower || upper);
        if !plan.operator(node).is_probability() && !unknown.changes.is_empty() {
            extents.resize(size, Piecewise::new(Extent::Finite));
            let extent = |&extent: &Extent, &unknown: &bool| if unknown { Extent::Unknown } else { extent };
            extents.iter_mut().for_each(|extents| *extents = extents.zip(&unknown, extent));
        }
        let (tracks, second): (Vec<_>, Vec<_>) = ran.into_iter().map(|ran| (ran.track, ran.second)).unzip();
        let not_negative = earns_no_less_than_zero(numeric, node);
        let second = second.into_iter().collect::<Option<_>>().unwrap_or_default();
        Ok(Self { numeric, node, earnings, tracks: Extended { tracks: Tracks(tracks), extents, not_negative }, second })
    }

    fn horizon_tracks(&self, operands: &Operands, horizons: &Horizons<'_>) -> Result<Tracks<F>, Stop> {
        let Horizons { time, state, least, moving } = *horizons;
        let track =
            |&run: &Approximation| self.solver().against_horizon(&operands.path(run).0, time, state, least, moving);
        operands.runs().iter().map(track).collect::<Result<_, _>>().map(Tracks)
    }

    fn solver(&self) -> Solver<'_, F> {
        Solver { earnings: self.earnings.as_ref(), ..self.numeric.solver(self.node) }
    }

    /// Encloses each state's value during `time`, between the first and the last of the `tracks`.
    fn ranges(&self, tracks: &[Track<F>], time: &Enclosure) -> Vec<Interval> {
        let covers = |track: &&Track<F>| time.lo >= *track.span().0 && time.hi <= *track.span().1;
        let range = |state: usize| match (tracks.first().filter(covers), tracks.last().filter(covers)) {
            (Some(lower), Some(upper)) => Interval::new(
                lower.range(state, time.start(), &time.hi).0,
                upper.range(state, time.start(), &time.hi).1,
            ),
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
        signs(&self.tracks.tracks, state, &level, self.tracks.extents.get(state))
    }

    fn slope(&self, operands: &Operands, state: usize, times: &[Enclosure; 3]) -> Result<Interval, Stop> {
        if self.tracks.extent(state, &times[0]) != Extent::Finite {
            return Ok(Interval::WHOLE);
        }
        let bracket = StartBracket {
            times: &times.each_ref().map(Enclosure::ends).map(|(from, to)| (from.clone(), to.clone())),
            values: &self.ranges(&self.tracks.tracks.0, &times[0]),
            second: &self.ranges(&self.second, &times[1]),
        };
        // Least survives where little is safe and much has won.
        let paths = [
            &operands.reading(Approximation::Lower, Approximation::Upper),
            &operands.reading(Approximation::Upper, Approximation::Lower),
        ];
        self.solver().slope(paths, state, &bracket)
    }

    fn against_horizon(&self, operands: &Operands, horizons: &Horizons<'_>) -> Result<Box<dyn Bounds + '_>, Stop> {
        Ok(Box::new(self.horizon_tracks(operands, horizons)?))
    }

    fn signs_against_horizon(
        &self,
        operands: &Operands,
        horizons: &Horizons<'_>,
        level: Id,
    ) -> Result<Piecewise<Sign>, Stop> {
        Ok(signs(&self.horizon_tracks(operands, horizons)?, 0, self.numeric.constants.value(level), None))
    }
}

/// The signs of one function minus `level`. It is finite throughout, unless it has `extents`.
fn signs<F: Real>(
    tracks: &Tracks<F>,
    index: usize,
    level: &Poly<F>,
    extents: Option<&Piecewise<Extent>>,
) -> Piecewise<Sign> {
    let lower = roots::signs(tracks.lower(), index, level);
    let upper = if tracks.0.len() == 1 { lower.clone() } else { roots::signs(tracks.upper(), index, level) };
    let both = lower.zip(&upper, |&lower, &upper| (lower, upper));
    both.zip(extents.unwrap_or(&Piecewise::new(Extent::Finite)), |&(lower, upper), extent| extent.sign(lower, upper))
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

/// At least the change in value over a time of `doubt` at the end of the path: the chance of a jump in that time,
/// times the most that one changes, plus the income.
fn blur<F: Real>(solver: &Solver<'_, F>, path: &Path, doubt: &Rational, span: &Bounded) -> f64 {
    let end = Rational::from(&span.hi + path.end()) + doubt;
    let fastest = solver.fastest(&Vec::from_iter(0..solver.chain.states.len()), (&span.lo, &end));
    let most = |values: &[Poly<F>]| largest(values.iter().map(Poly::sup));
    let (jump, income) =
        solver.earnings.map_or((1.0, 0.0), |it| (2.0 * most(&it.states) + most(&it.transitions), most(&it.states)));
    up(magnitude(doubt) * up(fastest * jump + income))
}
