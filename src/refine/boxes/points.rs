//! Single models in a box. They give witnesses and values that are attained, and they show faults.

use std::collections::{BTreeMap, BTreeSet};

use super::leaf::{Leaf, Point, SubBoxSides, Towards};
use super::{Survey, Surveyor};
use crate::arith::decimal;
use crate::flow::Stop;
use crate::logic::engine::{self, Arithmetic};
use crate::logic::graph::NodeId;
use crate::logic::sample::Sample;
use crate::refine::levels::{Answer, Budget, Job, Refined, Standing};
use crate::refine::{Settings, Verdict};
use crate::syntax::Diagnostic;

/// The points that have been looked at.
#[derive(Default)]
pub struct Visited {
    for_witnesses: BTreeSet<Point>,
    for_faults: BTreeSet<Point>,
}

/// One question of a job, as a job.
struct Single<'a>(&'a dyn Job, usize);

impl Job for Single<'_> {
    fn run(&self, arithmetic: &dyn Arithmetic, sides: &engine::ParameterBox, _: &[usize]) -> Result<Vec<Answer>, Stop> {
        self.0.run(arithmetic, sides, &[self.1])
    }
}

/// The points at which one quantity is least and greatest, given its sample on each of some sub-boxes.
fn extremes(samples: &[(&Leaf, &Sample)]) -> Vec<Point> {
    let lowest = samples.iter().min_by_key(|(_, sample)| &sample.outer.lo).map(|found| (found, Towards::Low));
    let highest = samples.iter().max_by_key(|(_, sample)| &sample.outer.hi).map(|found| (found, Towards::High));
    lowest.into_iter().chain(highest).map(|((leaf, sample), side)| leaf.extreme(&sample.lie, side)).collect()
}

/// The points of the `leaves` at which the result, or a comparison that is undecided, is extreme.
fn likely_to_differ(leaves: &[&Leaf]) -> Vec<Point> {
    // The innermost comparisons come first, and the result last.
    let mut samples: BTreeMap<NodeId, Vec<(&Leaf, &Sample)>> = BTreeMap::new();
    for &leaf in leaves {
        for open in leaf.answer.iter().flat_map(|answer| &answer.clues.open) {
            samples.entry(open.node).or_default().push((leaf, &open.gap));
        }
        samples.entry(NodeId(usize::MAX)).or_default().extend(leaf.samples().first().map(|sample| (leaf, sample)));
    }
    let mut points: Vec<Point> = samples.values().flat_map(|samples| extremes(samples)).collect();
    // Without a clue two corners are tried, unless a higher order may yet give one for the whole box.
    let is_whole = |leaf: &Leaf| leaf.depths.iter().all(|&depth| depth == 0);
    let lost = || leaves.iter().filter(|leaf| if leaf.answer.is_none() { !is_whole(leaf) } else { points.is_empty() });
    let corners = [lost().map(|leaf| leaf.at(|_| -1.0)).min(), lost().map(|leaf| leaf.at(|_| 1.0)).max()];
    points.extend(corners.into_iter().flatten());
    points
}

impl Survey {
    fn add_witness(&mut self, verdict: Option<Verdict>, point: impl FnOnce() -> Point) {
        if let Some(verdict @ (Verdict::True | Verdict::False)) = verdict {
            self.witnesses[usize::from(verdict == Verdict::True)].get_or_insert_with(point);
        }
    }
}

impl Surveyor<'_> {
    /// The answer at one point, at the first level from `min_bits` up. An error in the model shows here, where it
    /// cannot be blamed on the box.
    fn at_point(&self, point: &Point, min_bits: u32) -> Result<Refined, Diagnostic> {
        let sides: SubBoxSides = point.iter().map(|value| (value.clone(), value.clone())).collect();
        let settings = Settings { min_bits, ..self.budget.settings.clone() };
        let levels = Budget::new(&settings, self.width).levels();
        let refined = self.budget.refine(&Single(self.job, self.question), &sides, 1, &levels[..1]);
        Ok(refined.map_err(|error| self.blame(error, point))?.swap_remove(0))
    }

    /// Whether the flow is not proved to settle at one point, so that no splitting would help.
    pub(super) fn is_unsettled_at(&self, point: &Point) -> Result<bool, Diagnostic> {
        Ok(self.at_point(point, 53)?.answer.is_some_and(|answer| answer.standing == Standing::Stuck))
    }

    /// Why the model at one point has no enclosure, if it is lost. No sub-box round it would have one.
    pub(super) fn stop_at(&self, point: &Point) -> Result<Option<Stop>, Diagnostic> {
        Ok(self.at_point(point, 53)?.stop.filter(|stop| stop.lost_at().is_some()))
    }

    /// Names the `point` at which an `error` was found.
    fn blame(&self, error: Diagnostic, point: &Point) -> Diagnostic {
        let value = |(name, value)| format!("{name} = {}", decimal::show(value));
        let values: Vec<String> = self.names().into_iter().zip(point).map(value).collect();
        Diagnostic { message: format!("{}, for {}", error.message, values.join(", ")), ..error }
    }

    /// Solves the model at `point`, and adds what that shows to the `survey`.
    fn visit(&self, survey: &mut Survey, point: Point, min_bits: u32) -> Result<(), Diagnostic> {
        if let Refined { answer: Some(answer), bits, .. } = self.at_point(&point, min_bits)? {
            survey.bits = survey.bits.max(bits);
            survey.add_witness(self.job.verdict(&answer.result), || point);
            survey.at_points.push(answer.samples);
        }
        Ok(())
    }

    /// Looks for a fault where the doubt of the `fresh` sub-boxes is worst.
    pub(super) fn find_fault(&self, fresh: &[&Leaf], visited: &mut Visited) -> Result<(), Diagnostic> {
        let doubts = fresh.iter().filter_map(|leaf| Some((leaf, leaf.doubt.as_ref()?)));
        // A doubt that the enclosure's own error explains is looked into once.
        let worth = doubts.filter(|(_, doubt)| doubt.serious || visited.for_faults.is_empty());
        let Some((leaf, doubt)) = worth.max_by(|a, b| a.1.compare(b.1)) else { return Ok(()) };
        let point = leaf.at(|range| doubt.place.get(range).copied().unwrap_or(-1.0));
        if visited.for_faults.insert(point.clone()) {
            self.at_point(&point, 53)?;
        }
        // The flow's own message gives the time, so it comes first. The proof on a box is also one at that point.
        doubt.fault.as_ref().map_or(Ok(()), |fault| Err(self.blame(fault.clone(), &point)))
    }

    /// Takes witnesses from decided sub-boxes, and tries the points of the others that are most likely to differ.
    pub(super) fn find_witnesses(&self, survey: &mut Survey, visited: &mut Visited) -> Result<(), Diagnostic> {
        for at in 0..survey.leaves.len() {
            let verdict = self.verdict_of(&survey.leaves[at]);
            if survey.witnesses.contains(&None) {
                let middle = survey.leaves[at].middle();
                survey.add_witness(verdict, || middle);
            }
        }
        // The value of a query may jump where a comparison in it is undecided, and only points show both sides.
        let is_unclear = |leaf: &&Leaf| match self.verdict_of(leaf) {
            Some(verdict) => verdict == Verdict::Undecided,
            None => leaf.gaps().next().is_some(),
        };
        let unclear: Vec<_> = survey.leaves.iter().filter(is_unclear).collect();
        let lost = unclear.iter().any(|leaf| leaf.answer.is_none());
        let first = unclear.first().filter(|_| visited.for_witnesses.is_empty()).map(|leaf| leaf.middle());
        for point in first.into_iter().chain(likely_to_differ(&unclear)) {
            if (lost || survey.witnesses.contains(&None)) && visited.for_witnesses.insert(point.clone()) {
                self.visit(survey, point, 53)?;
            }
        }
        Ok(())
    }

    /// Solves the model again with `min_bits`, where the result is least and where it is greatest.
    pub(super) fn check_extremes(&self, survey: &mut Survey, min_bits: u32) -> Result<(), Diagnostic> {
        let samples: Vec<_> = survey.leaves.iter().filter_map(|leaf| Some((leaf, leaf.samples().first()?))).collect();
        for point in BTreeSet::from_iter(extremes(&samples)) {
            self.visit(survey, point, min_bits)?;
        }
        Ok(())
    }
}
