//! The value of a `P` or an `R`, between a lower run and an upper run.
//!
//! Until and next are monotone in their operands and in their window. So the lower run reads unknown as false and
//! takes the shortest window, and the upper run reads it as true and takes the longest.

use rug::Rational;

use super::Enclosure;
use super::session::{Demand, Scope, Session};
use super::truth::{Signal, Truth};
use crate::arith::bound::{largest, magnitude, up};
use crate::arith::{Poly, Real};
use crate::chain::{Course, Earnings, Ending, Fate, Path, Piecewise, Track};
use crate::flow::Stop;
use crate::model::Measure;

/// A path operator with its operands judged. `G` and `W` are the complement of an until.
pub struct Operator<F> {
    /// The truth of the until's safe operand, or of nothing for a next, in each state.
    pub safe: Vec<Signal>,
    /// The truth of its goal.
    pub goal: Vec<Signal>,
    /// Encloses the two time bounds.
    pub times: [Enclosure; 2],
    /// Whether the value is 1 minus that of the paths.
    pub negated: bool,
    next: bool,
    ending: Ending,
    earnings: Option<Earnings<F>>,
}

/// Enclosures of an operator's paths, before any complement.
pub struct Valued<F> {
    /// The operator.
    pub operator: Operator<F>,
    /// Bounds the value in each state from below, and from above unless there is a second track for that.
    pub tracks: Vec<Track<F>>,
    /// The same for the second leg alone, over a window of start times.
    pub second: Vec<Track<F>>,
}

impl<F: Real> Operator<F> {
    /// Whether it is a reward.
    pub fn is_reward(&self) -> bool {
        self.earnings.is_some()
    }

    /// Whether the two runs are one.
    pub fn is_sharp(&self) -> bool {
        let known = |signal: &Signal| {
            signal.first != Truth::Unknown
                && signal.changes.iter().all(|it| it.at != Truth::Unknown && it.after != Truth::Unknown)
        };
        self.times.iter().all(|time| time.lo == time.hi) && self.safe.iter().chain(&self.goal).all(known)
    }

    /// The fates under these readings of unknown. At a breakpoint a state wins if the goal holds there; else it loses
    /// unless it is safe there and just after.
    fn course(&self, goal: Option<&[Signal]>, hopeful: [bool; 2]) -> Course {
        let fates = |(state, safe): (usize, &Signal)| {
            let never = Piecewise::new(Truth::False);
            let both = safe.zip(goal.map_or(&never, |goal| &goal[state]), |safe, goal| {
                (safe.holds(hopeful[0]), goal.holds(hopeful[1]))
            });
            let fate = |&(safe, goal): &(bool, bool)| {
                if goal {
                    Fate::Win
                } else if safe {
                    Fate::Go
                } else {
                    Fate::Lose
                }
            };
            let mut fates = Piecewise::new(fate(&both.first));
            both.changes
                .iter()
                .for_each(|it| fates.push(&it.time, fate(&(it.at.0 && it.after.0, it.at.1)), fate(&it.after)));
            fates
        };
        Piecewise::gather(&self.safe.iter().enumerate().map(fates).collect::<Vec<_>>())
    }

    /// The path with unknown read as true in the safe operand and in the goal, or not, as `hopeful` says.
    pub fn reading(&self, hopeful: [bool; 2]) -> Path<F> {
        Path {
            courses: [self.course(None, hopeful), self.course(Some(&self.goal), hopeful)],
            from: self.times[0].lo.clone(),
            to: (&self.times[1].hi).max(&self.times[0].lo).clone(),
            next: self.next,
            ending: self.ending,
            earnings: self.earnings.clone(),
        }
    }

    /// The path of the `upper` or the lower run, and the length of time for which it must assume that nothing happens.
    pub fn path(&self, upper: bool) -> (Path<F>, Rational) {
        let ([from, to], mut path) = (&self.times, self.reading([upper; 2]));
        let doubt = from.hull(to).width();
        if self.is_reward() {
            path.from.clone_from(if self.ending == Ending::Income { &path.to } else { &from.lo });
            return (path, to.width());
        }
        if upper {
            return (path, Rational::new());
        }
        if from.hi <= to.lo {
            (path.from, path.to) = (from.hi.clone(), to.lo.clone());
            return (path, Rational::new());
        }
        // The window may be one irrational instant. A path wins if it is safe and in the goal just before, stays so
        // for as long as the instant is in doubt, and does not jump.
        let lasting = |(safe, goal): (&Signal, &Signal)| {
            let both = safe.zip(goal, |safe, goal| *safe.min(goal));
            let mut times: Vec<Rational> =
                both.changes.iter().flat_map(|it| [Rational::from(&it.time - &doubt), it.time.clone()]).collect();
            times.sort();
            times.dedup();
            let least = |time: &Rational| {
                both.values(time, &Rational::from(time + &doubt)).copied().fold(Truth::True, Truth::min)
            };
            let mut lasting = Piecewise::new(both.first);
            for (index, time) in times.iter().enumerate() {
                let later = times
                    .get(index + 1)
                    .map_or_else(|| Rational::from(time + 1u8), |next| Rational::from(time + next) >> 1u32);
                lasting.push(time, least(time), least(&later));
            }
            lasting
        };
        let goal: Vec<Signal> = self.safe.iter().zip(&self.goal).map(lasting).collect();
        let earliest = (&from.lo).min(&to.lo);
        (path.from, path.to, path.courses[1]) =
            (earliest.clone(), earliest.clone(), self.course(Some(&goal), [false; 2]));
        (path, doubt)
    }
}

impl<'a, F: Real> Session<'a, F> {
    /// Judges the operands of `measure`.
    pub fn operator(&self, scope: Scope<'a>, measure: &'a Measure) -> Result<Operator<F>, Stop> {
        let (chain, model) = (self.solver(scope).chain, self.numbers.plan.model);
        let states: Vec<usize> = (0..chain.states.len()).collect();
        let of = |formula| self.signals(scope.inner(), formula, &states);
        let constant = |holds: bool| vec![Piecewise::new(Truth::from(holds)); states.len()];
        let not = |signals: Vec<Signal>| signals.iter().map(|signal| signal.map(|truth| !*truth)).collect::<Vec<_>>();
        let (safe, goal) = match measure {
            Measure::Next { goal, .. } => (constant(false), of(goal)),
            Measure::Until { safe, goal, .. } => (of(safe), of(goal)),
            Measure::Globally { safe, .. } => (constant(true), not(of(safe))),
            Measure::WeakUntil { safe, goal, .. } => {
                let (unsafe_, waiting) = (not(of(safe)), not(of(goal)));
                let failed = unsafe_.iter().zip(&waiting).map(|(a, b)| a.zip(b, |a, b| *a.min(b))).collect();
                (waiting, failed)
            }
            Measure::Accumulated { .. } | Measure::Instant { .. } => (constant(true), constant(false)),
        };
        let earnings = measure.reward().map(|index| {
            let sums = |amounts: &[(usize, crate::model::Expr)], count| {
                let mut sums = vec![Poly::ZERO; count];
                amounts.iter().for_each(|(at, amount)| sums[*at].add(self.numbers.value(amount)));
                sums
            };
            let each = sums(&model.rewards[index].states, model.dead() + 1);
            let states = chain
                .states
                .iter()
                .map(|agents| agents.iter().fold(Poly::ZERO, |sum, &state| sum.plus(&each[state])))
                .collect();
            Earnings { states, transitions: sums(&model.rewards[index].transitions, model.transitions.len()) }
        });
        let (from, to) = measure.bounds();
        Ok(Operator {
            safe,
            goal,
            times: [
                from.map_or(Ok(Enclosure::point(Rational::ZERO)), |from| self.numbers.time(from))?,
                self.numbers.time(to)?,
            ],
            negated: matches!(measure, Measure::Globally { .. } | Measure::WeakUntil { .. }),
            next: matches!(measure, Measure::Next { .. }),
            ending: match measure {
                Measure::Next { .. } | Measure::Accumulated { .. } => Ending::Nothing,
                Measure::Instant { .. } => Ending::Income,
                _ => Ending::Goal,
            },
            earnings,
        })
    }

    /// Encloses the value of `measure`.
    pub fn evaluate(&self, scope: Scope<'a>, measure: &'a Measure, demand: &Demand) -> Result<Valued<F>, Stop> {
        let (operator, solver, span) = (self.operator(scope, measure)?, self.solver(scope), &demand.span);
        let mut states: Vec<usize> = demand.states.iter().copied().collect();
        if self.numbers.plan.certify && !scope.is_instant() {
            // The derivative at a crossing reads the value of every state that can be reached.
            states = solver.chain.closure(&states, |_| true);
        }
        let runs = if operator.is_sharp() { &[false][..] } else { &[false, true] };
        let solved = self.method.each(runs, |&upper| {
            let (path, doubt) = operator.path(upper);
            let (mut track, mut second) = match span.lo == span.hi {
                true => (Track::instant(&span.lo, self.at_instant(scope, &path, &span.lo, &states)?), None),
                false => solver.over(&path, &span.lo, &span.hi, &states)?,
            };
            let blur = self.blur(scope, &path, &doubt, span);
            let values = [&mut track]
                .into_iter()
                .chain(&mut second)
                .flat_map(|track| &mut track.segments)
                .flat_map(|segment| &mut segment.values);
            values.filter(|_| blur > 0.0).for_each(|value| *value = value.clone().widened(blur));
            Ok((track, second))
        })?;
        let (tracks, second): (Vec<_>, Vec<_>) = solved.into_iter().unzip();
        Ok(Valued { operator, tracks, second: second.into_iter().collect::<Option<_>>().unwrap_or_default() })
    }

    /// Forwards for one start, which is narrower where a fast state is not absorbing, and backwards for several.
    /// Past the first level of refinement both are tried, and the narrower is kept.
    fn at_instant(
        &self,
        scope: Scope<'a>,
        path: &Path<F>,
        time: &Rational,
        states: &[usize],
    ) -> Result<Vec<Poly<F>>, Stop> {
        let (solver, level) = (self.solver(scope), self.method.level);
        let both = level.bits == 53 && !level.is_first() && states.len() <= 16;
        let mut values = match states.len() > 1 || both {
            true => solver.backwards(path, time, states)?,
            false => vec![Poly::UNKNOWN; solver.chain.states.len()],
        };
        if states.len() == 1 || both {
            for (&state, value) in
                states.iter().zip(self.method.each(states, |&state| solver.forwards(path, time, state))?)
            {
                if value.radius() < values[state].radius() {
                    values[state] = value;
                }
            }
        }
        Ok(values)
    }

    /// At least the change in value over a time of `doubt` at the end of the path: the chance of a jump in that time,
    /// times the most that one changes, plus the income.
    pub fn blur(&self, scope: Scope<'a>, path: &Path<F>, doubt: &Rational, span: &Enclosure) -> f64 {
        if doubt.is_zero() {
            return 0.0;
        }
        let (solver, end) = (self.solver(scope), Rational::from(&span.hi + &path.to) + doubt);
        let end = end.min(self.flow.instants[self.flow.instants.len() - 1].0.clone());
        let fastest = solver.fastest(0..solver.chain.states.len(), (&span.lo, &end));
        let most = |values: &[Poly<F>]| largest(values.iter().map(Poly::sup));
        let (jump, income) = path
            .earnings
            .as_ref()
            .map_or((1.0, 0.0), |it| (2.0 * most(&it.states) + most(&it.transitions), most(&it.states)));
        up(magnitude(doubt) * up(fastest * jump + income))
    }
}
