//! Proofs for a whole box of parameters, by polynomials in them. A sub-box that is not good enough is tried again at a
//! higher order while that pays, and is then halved.
//!
//! Soundness rests on three things here: the sub-boxes tile the box, a result for the whole needs one on each, and
//! each witness or attained value is of a model in the box.

mod leaf;
mod points;

use foldhash::HashMap;
pub use leaf::Leaf;
use rug::Rational;

use self::leaf::{Point, SubBoxSides, Tried};
use self::points::Visited;
use super::found::Found;
use super::levels::{Budget, Job, why_stopped};
use super::{Cause, Enclosure, Reason, Verdict};
use crate::arith::{Jet, Terms};
use crate::flow::Stop;
use crate::guess::effort::{Effort, Ladder, Miss};
use crate::logic::engine::{self, Arithmetic};
use crate::logic::numeric::In;
use crate::logic::sample::Sample;
use crate::model::Model;
use crate::syntax::Diagnostic;

/// The most tries at sub-boxes for one question.
const MAX_BOXES: usize = 40_000;
/// Past so many terms in all the tries, a formula's value is no longer narrowed unless a width was given. Its verdict
/// still is. A try counts as the second number of terms at least.
const TERMS_FOR_VALUE: usize = 6000;
const LEAST_TERMS: usize = 20;
/// The most tries in which the flow is not proved to settle. Each is followed for a long time, and some may cycle.
const UNSETTLED_BOXES: usize = 150;
/// A box is given up once it has this many sub-boxes, if none has an enclosure and nor has a single model.
const LOST_BOXES: usize = 64;
/// The most times that the box is halved for each parameter, for a verdict and for a map.
const VERDICT_DEPTH: usize = 24;
const MAP_DEPTH: usize = 6;
/// An error that is smaller than this is the steps' own, so they are given the tightest tolerance.
const FINE: f64 = 1e-5;

/// The sub-boxes, and what is known of the whole.
pub struct Survey {
    /// They tile the box.
    pub leaves: Vec<Leaf>,
    /// Values of the parameters at which the formula is false, and at which it is true.
    pub witnesses: [Option<Point>; 2],
    /// The limit that stopped the splitting.
    pub limit: Option<Reason>,
    /// The highest precision at which a sub-box or a single model was solved.
    pub bits: u32,
    /// The samples of single models in the box.
    at_points: Vec<Vec<Sample>>,
    /// The number of tries so far, of those in which the flow was not proved to settle, and of all their terms.
    tries: usize,
    unsettled: usize,
    terms: usize,
}

/// One question of a job, over a box.
pub struct Surveyor<'a> {
    pub model: &'a Model,
    pub job: &'a dyn Job,
    pub question: usize,
    pub budget: Budget<'a>,
    pub width: &'a Rational,
    /// A range that the first sample is to be found inside or outside of.
    pub expected: Option<Enclosure>,
}

/// What a sub-box lacks.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lack {
    /// A smaller error, by any means.
    Accuracy,
    /// A smaller error in the times at which it is undecided. That is worth a higher order, but no halving.
    Polish,
    /// Smaller parts, for a map or because they are asked for.
    Parts,
}

/// What is done to the sub-box at an index.
enum BoxMove {
    Raise(usize, Effort),
    Halve(usize, Box<[Leaf; 2]>),
}

impl Survey {
    /// The warnings of all the sub-boxes.
    pub fn warnings(&self) -> crate::model::Warnings {
        self.leaves.iter().filter_map(|leaf| leaf.answer.as_ref()).map(|answer| &answer.warnings).collect()
    }

    /// Whether some sub-box may hold models that are not valid.
    pub fn is_in_doubt(&self) -> bool {
        self.leaves.iter().any(Leaf::is_in_doubt)
    }

    /// Each sample over the whole box, unless some sub-box has none.
    pub fn samples(&self) -> Option<Vec<Sample>> {
        self.leaves.iter().all(|leaf| leaf.answer.is_some()).then(|| self.samples_so_far())
    }

    fn samples_so_far(&self) -> Vec<Sample> {
        let mut answered = self.leaves.iter().filter(|leaf| leaf.answer.is_some());
        let mut whole = answered.next().map_or(Vec::new(), |leaf| leaf.samples().to_vec());
        for leaf in answered {
            whole.iter_mut().zip(leaf.samples()).for_each(|(whole, more)| whole.join(more));
        }
        for samples in &self.at_points {
            whole.iter_mut().zip(samples).for_each(|(whole, point)| whole.take_point(point));
        }
        whole
    }
}

impl Surveyor<'_> {
    /// Works on the box `sides` until the verdict is proved and the samples are narrow, or a limit is reached.
    ///
    /// Sub-boxes are solved in doubles. Where more bits are demanded, they have other steps and orders than usual, and
    /// the extremes are solved again as single models with those bits.
    pub fn survey(&self, sides: &engine::ParameterBox) -> Result<Survey, Diagnostic> {
        let min_bits = self.budget.settings.min_bits;
        let ladder = Ladder::new(sides.len(), self.model.states.len(), self.width.to_f64(), min_bits > 53);
        let leaves = vec![Leaf::new(sides.to_vec(), ladder.first())];
        let (witnesses, at_points) = Default::default();
        let mut survey =
            Survey { leaves, witnesses, limit: None, bits: 53, at_points, tries: 0, unsettled: 0, terms: 0 };
        let (mut moves, mut visited) = (vec![BoxMove::Raise(0, ladder.first())], Visited::default());
        while !moves.is_empty() {
            let fresh = match self.make(moves, &mut survey, &ladder) {
                Ok(fresh) => fresh,
                Err(Stop::Fault(error) | Stop::Steps(error)) => return Err(error),
                Err(_) => return Ok(Survey { limit: Some(Reason::limit(self.budget.interruption())), ..survey }),
            };
            self.find_fault(&Vec::from_iter(fresh.iter().map(|&at| &survey.leaves[at])), &mut visited)?;
            self.find_witnesses(&mut survey, &mut visited)?;
            moves = self.next_moves(&survey, &ladder);
            self.tell(survey.leaves.len(), moves.len());
            if let Some(limit) = self.limit_before(&moves, &survey)? {
                return Ok(Survey { limit: Some(limit), ..survey });
            }
        }
        if min_bits > 53 && self.expected.is_some() {
            self.check_extremes(&mut survey, min_bits)?;
        }
        Ok(survey)
    }

    /// The limit that forbids the next `moves`, if one does.
    fn limit_before(&self, moves: &[BoxMove], survey: &Survey) -> Result<Option<Reason>, Diagnostic> {
        if moves.is_empty() {
            return Ok(None);
        }
        let whole_is_unsettled = survey.leaves.len() == 1 && survey.leaves[0].is_unsettled();
        if survey.unsettled > UNSETTLED_BOXES
            || (whole_is_unsettled && self.is_unsettled_at(&survey.leaves[0].middle())?)
        {
            let reason = Reason::limit("the flow is not proved to settle on a part of the box");
            return Ok(Some(Reason { cause: Cause::Unsettled, ..reason }));
        }
        let is_lost = survey.at_points.is_empty() && survey.leaves.iter().all(|leaf| leaf.answer.is_none());
        if is_lost
            && survey.leaves.len() >= LOST_BOXES
            && let Some(stop) = self.stop_at(&survey.leaves[0].middle())?
        {
            return Ok(Some(Reason::limit(format!("on a part of the box, {}", why_stopped(&stop)))));
        }
        let too_many = survey.tries + 2 * moves.len() > MAX_BOXES;
        Ok(too_many.then(|| Reason::limit(format!("the limit of {MAX_BOXES} sub-boxes was reached"))))
    }

    fn names(&self) -> Vec<&str> {
        self.model.ranges().map(|range| self.model.parameters[range.0].name.as_str()).collect()
    }

    fn verdict_of(&self, leaf: &Leaf) -> Option<Verdict> {
        leaf.answer.as_ref().map_or(Some(Verdict::Undecided), |answer| self.job.verdict(&answer.result))
    }

    fn tell(&self, leaves: usize, open: usize) {
        log::info!("{leaves} sub-boxes, {open} open");
        if let Some(progress) = &self.budget.settings.progress {
            progress.0(&format!("{leaves} sub-boxes"), 1.0 - open as f64 / leaves as f64);
        }
    }

    /// Makes all the `moves` or none, and gives the indices of the sub-boxes that were tried.
    fn make(&self, moves: Vec<BoxMove>, survey: &mut Survey, ladder: &Ladder) -> Result<Vec<usize>, Stop> {
        let mut tries = Vec::new();
        for next in &moves {
            match next {
                BoxMove::Raise(at, effort) => tries.push((&survey.leaves[*at].sides, *effort)),
                BoxMove::Halve(_, halves) => tries.extend(halves.iter().map(|half| (&half.sides, half.effort))),
            }
        }
        let terms: usize = tries.iter().map(|(_, effort)| ladder.terms(effort.order).max(LEAST_TERMS)).sum();
        let (results, mut fresh) = (self.try_all(&tries, ladder)?, Vec::new());
        for next in moves {
            match next {
                BoxMove::Raise(at, effort) => {
                    survey.leaves[at].effort = effort;
                    fresh.push(at);
                }
                BoxMove::Halve(at, halves) => {
                    let [first, second] = *halves;
                    fresh.extend([at, survey.leaves.len()]);
                    survey.leaves[at] = first;
                    survey.leaves.push(second);
                }
            }
        }
        let is_open = |result: &Found| self.job.verdict(result) == Some(Verdict::Undecided);
        for (&at, tried) in fresh.iter().zip(results) {
            let leaf = &mut survey.leaves[at];
            leaf.receive(tried, |older, newer| is_open(older) || !is_open(newer));
            survey.unsettled += usize::from(leaf.is_unsettled());
            log::debug!("halvings {:?} at order {}: {:?}", leaf.depths, leaf.effort.order, leaf.miss);
        }
        if survey.tries == 0 && survey.leaves[0].answer.is_none() {
            self.pilot(&mut survey.leaves[0], ladder);
        }
        (survey.tries, survey.terms) = (survey.tries + fresh.len(), survey.terms + terms);
        Ok(fresh)
    }

    /// Tries each box with its effort, across threads.
    fn try_all(&self, tries: &[(&SubBoxSides, Effort)], ladder: &Ladder) -> Result<Vec<Tried>, Stop> {
        let mut arithmetics: HashMap<_, In<Jet>> = HashMap::default();
        for (sides, effort) in tries {
            arithmetics.entry((effort.order, effort.fine)).or_insert_with(|| {
                let mut arithmetic = self.budget.arithmetic(ladder.level(effort), true);
                arithmetic.0.terms = Some(Terms::new(sides.len(), effort.order));
                arithmetic
            });
        }
        let arithmetic = |effort: &Effort| -> &dyn Arithmetic { &arithmetics[&(effort.order, effort.fine)] };
        arithmetic(&tries[0].1).each(tries, |(sides, effort)| {
            match self.job.run(arithmetic(effort), sides, &[self.question]) {
                Ok(mut answers) => Ok(Ok(answers.swap_remove(0))),
                Err(stop @ (Stop::Steps(_) | Stop::Lost(_) | Stop::Unclear(_))) => Ok(Err(stop)),
                Err(stop @ (Stop::Fault(_) | Stop::Timeout(_))) => Err(stop),
            }
        })
    }

    /// Learns which ranges matter on a box that was lost, from a tiny box round its middle.
    fn pilot(&self, whole: &mut Leaf, ladder: &Ladder) {
        const SHRUNK: f64 = 1.0 / (1 << 20) as f64;
        if whole.sides.len() > 1 {
            let sides = whole.at(|_| -SHRUNK).into_iter().zip(whole.at(|_| SHRUNK)).collect();
            // A fault is left to the single models, whose message names them.
            let found = self.try_all(&[(&sides, ladder.linear())], ladder);
            if let Ok([Ok(answer)]) = found.as_deref() {
                whole.influence.iter_mut().zip(&answer.clues.influence).for_each(|(own, tiny)| *own = tiny / SHRUNK);
            }
        }
    }

    fn next_moves(&self, survey: &Survey, ladder: &Ladder) -> Vec<BoxMove> {
        let (whole, names, mut moves) = (survey.samples_so_far(), self.names(), Vec::new());
        for (at, leaf) in survey.leaves.iter().enumerate() {
            let Some(need) = self.need(survey, leaf, &whole) else { continue };
            let tiny = matches!(leaf.miss, Miss::Blurred { result, .. } if result > 0.0 && result < FINE);
            let deep = leaf.depths.iter().all(|&depth| depth > VERDICT_DEPTH / 2);
            let effort = leaf.effort.with_fine(deep || (tiny && need == Lack::Accuracy));
            // A trap is proved with the Jacobian on the whole sub-box, which no order narrows.
            match (need, ladder.raised(&effort, leaf.miss).filter(|_| !leaf.is_unsettled())) {
                (Lack::Accuracy | Lack::Polish, Some(raised)) => moves.push(BoxMove::Raise(at, raised)),
                (Lack::Polish, None) => {}
                _ => {
                    let for_map = need == Lack::Parts && self.budget.settings.map;
                    let effort = ladder.halved(&effort, leaf.miss, for_map);
                    moves.push(BoxMove::Halve(at, Box::new(leaf.halves(leaf.weightiest(&names, for_map), effort))));
                }
            }
        }
        moves
    }

    /// What a sub-box lacks, if more work on it would bring the `whole` closer to what was asked.
    fn need(&self, survey: &Survey, leaf: &Leaf, whole: &[Sample]) -> Option<Lack> {
        let (depth, ranges, settings) = (leaf.depths.iter().sum::<usize>(), leaf.depths.len(), self.budget.settings);
        let (verdict, mixed) = (self.verdict_of(leaf), !survey.witnesses.contains(&None));
        let undecided = verdict == Some(Verdict::Undecided);
        let narrowing = survey.witnesses.iter().all(Option::is_none)
            || settings.width.is_some()
            || self.expected.is_some()
            || survey.terms < TERMS_FOR_VALUE;
        let wide =
            || leaf.answer.is_none() || leaf.samples().iter().zip(whole).any(|(own, all)| self.is_wide(own, all));
        let is_blurred = |gap: &Sample| gap.blur() > gap.outer.scale() * self.width / 16u8;
        if depth >= VERDICT_DEPTH * ranges {
            None
        } else if depth < settings.least_halvings {
            Some(Lack::Parts)
        } else if leaf.is_in_doubt() || (undecided && !mixed) || (narrowing && wide()) {
            Some(Lack::Accuracy)
        } else if undecided && settings.map && depth < (MAP_DEPTH * ranges).clamp(10, 14) {
            Some(if leaf.miss.is_sharp() { Lack::Parts } else { Lack::Accuracy })
        } else {
            (narrowing && verdict.is_some() && leaf.samples().is_empty() && leaf.gaps().any(is_blurred))
                .then_some(Lack::Polish)
        }
    }

    /// Whether a sub-box's `own` sample reaches too far past what the `whole` is proved to attain.
    fn is_wide(&self, own: &Sample, whole: &Sample) -> bool {
        let room = whole.outer.scale() * self.width * Rational::from((9, 20));
        let is_unsettled = |expected: &Enclosure| !whole.attained.escapes(expected) && !own.outer.is_inside(expected);
        whole.attained.at_most.above(&own.outer.lo) > room
            || own.outer.hi.above(&whole.attained.at_least) > room
            || self.expected.as_ref().is_some_and(is_unsettled)
    }
}
