//! Proofs for a whole box of parameters, by polynomial enclosures on sub-boxes that are split where needed.

use std::collections::BTreeSet;

use rug::Rational;

use super::levels::{Answer, Budget, Job, Refined, Standing};
use super::{Cause, Enclosure, Reason, Verdict};
use crate::arith::{Jet, Mp, PAIRED, decimal};
use crate::flow::{Level, Stop};
use crate::logic::engine::{Arithmetic, Doubt};
use crate::logic::sample::Sample;
use crate::model::Model;
use crate::syntax::Diagnostic;

/// The most sub-boxes that are evaluated for one question.
const MAX_BOXES: usize = 40_000;
/// Past this many, a formula's value is no longer narrowed unless a width was given; its verdict still is.
const BOXES_FOR_VALUE: usize = 150;
/// The most sub-boxes on which the flow is not proved to settle. Each is followed for a long time, and some may cycle.
const UNSETTLED_BOXES: usize = 150;
/// The most times that the box is halved for each parameter, for a verdict and for a map.
const VERDICT_DEPTH: usize = 24;
const MAP_DEPTH: usize = 6;

type Sides = Vec<(Rational, Rational)>;

/// A sub-box.
pub struct Leaf<T> {
    /// Its sides.
    pub sides: Sides,
    /// What holds on it, unless the enclosure was lost.
    pub answer: Option<Answer<T>>,
    /// Why its models may not all be valid. While that is serious, it has no answer.
    doubt: Option<Doubt>,
    /// How many times each side has been halved.
    depths: Vec<usize>,
    /// Whether it is solved with the tight tolerance.
    fine: bool,
}

/// The sub-boxes, and what is known of the whole.
pub struct Survey<T> {
    /// They tile the box.
    pub leaves: Vec<Leaf<T>>,
    /// Values of the parameters at which the formula is false, and at which it is true.
    pub witnesses: [Option<Vec<Rational>>; 2],
    /// The limit that stopped the splitting.
    pub limit: Option<Reason>,
    /// The precision.
    pub bits: u32,
}

/// One question of a job, over a box.
pub struct Surveyor<'a, J: Job> {
    pub model: &'a Model,
    pub job: &'a J,
    pub question: usize,
    pub budget: Budget<'a>,
    pub width: &'a Rational,
    /// The verdict in a result, if it has one.
    pub verdict: fn(&J::Result) -> Option<Verdict>,
    /// A range that the first sample is to be found inside or outside of.
    pub expected: Option<Enclosure>,
}

impl<T> Leaf<T> {
    fn middle(&self) -> Vec<Rational> {
        self.sides.iter().map(|(lo, hi)| Rational::from(lo + hi) >> 1u32).collect()
    }

    fn samples(&self) -> &[Sample] {
        self.answer.as_ref().map_or(&[], |answer| &answer.samples)
    }

    fn is_in_doubt(&self) -> bool {
        self.doubt.as_ref().is_some_and(|doubt| doubt.serious)
    }

    fn receive(&mut self, mut answer: Option<Answer<T>>) {
        self.doubt = answer.as_mut().and_then(|answer| answer.doubt.take());
        self.answer = answer.filter(|_| !self.is_in_doubt());
    }

    /// The corner towards which the first sample rises or falls.
    fn corner(&self, rising: bool) -> Vec<Rational> {
        self.corner_by(self.samples().first().map_or(&[], |sample| &sample.slopes), rising)
    }

    /// The same for a function with these `slopes`.
    fn corner_by(&self, slopes: &[f64], rising: bool) -> Vec<Rational> {
        let rises = |lane: usize| slopes.get(lane).is_none_or(|&slope| slope > 0.0);
        let end =
            |(lane, (lo, hi)): (usize, &(Rational, Rational))| if rises(lane) == rising { hi } else { lo }.clone();
        self.sides.iter().enumerate().map(end).collect()
    }

    /// Halves the side along which the samples move most, or else the one that has been halved least.
    fn halves(&self) -> [Self; 2] {
        let moves = |lane: usize| {
            self.samples()
                .iter()
                .map(|sample| sample.slopes.get(lane).map_or(0.0, |slope| slope.abs()) / sample.outer.scale().to_f64())
                .sum::<f64>()
        };
        let width: f64 =
            self.samples().iter().map(|sample| (sample.outer.width() / sample.outer.scale()).to_f64()).sum();
        let least = self.depths.iter().copied().min().unwrap_or(0);
        // The error in a parameter that is followed only to first order falls most by halving it.
        let score = |lane: usize| {
            moves(lane) * if lane < PAIRED { 1.0 } else { 8.0 }
                + (0.1 * width + 1e-300) * 0.5f64.powi((self.depths[lane] - least) as i32)
        };
        let lane = (0..self.sides.len()).rev().max_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap_or(0);
        let unexplained = |sample: &Sample| (sample.outer.width() - sample.attained.spread()) / sample.outer.scale();
        let fine = self.fine
            || least > 12
            || self.doubt.as_ref().is_some_and(|doubt| doubt.serious && doubt.depth < 1e-5)
            || self.samples().iter().map(unexplained).max().is_some_and(|most| most < 1e-5);
        [false, true].map(|second| {
            let mut half =
                Self { sides: self.sides.clone(), answer: None, doubt: None, depths: self.depths.clone(), fine };
            *if second { &mut half.sides[lane].0 } else { &mut half.sides[lane].1 } = self.middle().swap_remove(lane);
            half.depths[lane] += 1;
            half
        })
    }
}

impl<T> Survey<T> {
    /// Whether some sub-box may hold models that are not valid.
    pub fn is_in_doubt(&self) -> bool {
        self.leaves.iter().any(Leaf::is_in_doubt)
    }

    /// Each sample over the whole box, unless some sub-box has none.
    pub fn samples(&self) -> Option<Vec<Sample>> {
        self.leaves.iter().all(|leaf| leaf.answer.is_some()).then(|| self.samples_so_far())
    }

    fn samples_so_far(&self) -> Vec<Sample> {
        let join = |mut all: Vec<Sample>, more: Vec<Sample>| {
            all.iter_mut().zip(more).for_each(|(all, more)| all.join(&more));
            all
        };
        self.leaves
            .iter()
            .filter(|leaf| leaf.answer.is_some())
            .map(|leaf| leaf.samples().to_vec())
            .reduce(join)
            .unwrap_or_default()
    }
}

impl<J: Job> Surveyor<'_, J> {
    /// Splits the box `sides` until the verdict is proved and the samples are narrow, or a limit is reached.
    pub fn survey(&self, sides: &[(Rational, Rational)]) -> Result<Survey<J::Result>, Diagnostic> {
        let bits = self.budget.settings.min_bits.max(53);
        let tolerance = (self.width.to_f64() * 1e-4).clamp(1e-14, 1e-7);
        // Once the sub-boxes are small, the steps' own error would be all that is left.
        let level = |tolerance| Level {
            bits,
            degree: if tolerance < 1e-9 { 16 } else { 8 },
            tolerance,
            floor: Level::COARSE_FLOOR,
        };
        let levels = [tolerance, 1e-14].map(level);
        match bits {
            53 => {
                let [coarse, fine] = levels.map(|level| self.budget.arithmetic::<Jet<f64>>(level, true));
                self.split(sides, [&coarse, &fine])
            }
            _ => Mp::with_bits(bits, || {
                let [coarse, fine] = levels.map(|level| self.budget.arithmetic::<Jet<Mp>>(level, true));
                self.split(sides, [&coarse, &fine])
            }),
        }
    }

    fn verdict_of(&self, answer: &Option<Answer<J::Result>>) -> Option<Verdict> {
        answer.as_ref().map_or(Some(Verdict::Undecided), |answer| (self.verdict)(&answer.result))
    }

    /// The verdict at one point. An error in the model shows here, where it cannot be blamed on the box.
    fn at_point(&self, point: &[Rational]) -> Result<Option<Verdict>, Diagnostic> {
        let sides: Sides = point.iter().map(|value| (value.clone(), value.clone())).collect();
        let single = Single(self.job, self.question);
        let refined: Vec<Refined<_>> = self
            .budget
            .refine(&single, &sides, &[vec![0]], &self.budget.levels()[..1])
            .map_err(|error| self.blame(error, point))?;
        Ok(self.verdict_of(&refined[0].answer))
    }

    /// Whether the flow is not proved to settle at one point, so that no splitting would help.
    fn is_stuck_at(&self, point: &[Rational]) -> Result<bool, Diagnostic> {
        let sides: Sides = point.iter().map(|value| (value.clone(), value.clone())).collect();
        let refined =
            self.budget.refine(&Single(self.job, self.question), &sides, &[vec![0]], &self.budget.levels()[..1])?;
        Ok(refined[0].answer.as_ref().is_some_and(|answer| answer.standing == Standing::Stuck))
    }

    /// Names the `point` at which an `error` was found.
    fn blame(&self, error: Diagnostic, point: &[Rational]) -> Diagnostic {
        let names = self.model.ranges().map(|range| &self.model.parameters[range.0].name);
        let values: Vec<String> =
            names.zip(point).map(|(name, value)| format!("{name} = {}", decimal::show(value))).collect();
        Diagnostic { message: format!("{}, for {}", error.message, values.join(", ")), ..error }
    }

    /// Looks for a fault at the corner where the doubt is worst.
    fn find_fault(
        &self,
        survey: &Survey<J::Result>,
        fresh: &[usize],
        probed: &mut BTreeSet<Vec<Rational>>,
    ) -> Result<(), Diagnostic> {
        let doubts = fresh.iter().filter_map(|&at| Some((&survey.leaves[at], survey.leaves[at].doubt.as_ref()?)));
        // A doubt that the enclosure's own error explains is looked into once.
        let worth = doubts.filter(|(_, doubt)| doubt.serious || probed.is_empty());
        if let Some((leaf, doubt)) = worth.max_by(|a, b| a.1.compare(b.1)) {
            let corner = leaf.corner_by(&doubt.slopes, false);
            if probed.insert(corner.clone()) {
                self.at_point(&corner)?;
            }
            // The flow's own message gives the time, so it comes first. The proof on a box is also one at that corner.
            if let Some(fault) = &doubt.fault {
                return Err(self.blame(fault.clone(), &corner));
            }
        }
        Ok(())
    }

    fn split(
        &self,
        sides: &[(Rational, Rational)],
        methods: [&dyn Arithmetic; 2],
    ) -> Result<Survey<J::Result>, Diagnostic> {
        let whole =
            Leaf { sides: sides.to_vec(), answer: None, doubt: None, depths: vec![0; sides.len()], fine: false };
        let mut survey =
            Survey { leaves: vec![whole], witnesses: [None, None], limit: None, bits: methods[0].level().bits };
        let (mut fresh, mut tried, mut probed, mut spent) = (vec![0], BTreeSet::new(), BTreeSet::new(), 0);
        let limit = |message: String| Some(Reason { cause: Cause::Limit, message, suggestions: Vec::new() });
        let mut unsettled = 0;
        let mut evaluated = self.evaluate(methods, &[&survey.leaves[0]]);
        loop {
            match evaluated {
                Ok(answers) => fresh.iter().zip(answers).for_each(|(&at, answer)| survey.leaves[at].receive(answer)),
                Err(Stop::Fault(error) | Stop::Steps(error)) => return Err(error),
                Err(_) => return Ok(Survey { limit: limit(self.budget.interruption().into()), ..survey }),
            }
            spent += fresh.len();
            self.find_fault(&survey, &fresh, &mut probed)?;
            self.find_witnesses(&mut survey, &mut tried)?;
            let whole = survey.samples_so_far();
            let open: Vec<usize> =
                (0..survey.leaves.len()).filter(|&at| self.is_open(&survey, &survey.leaves[at], &whole)).collect();
            log::info!("{} sub-boxes, {} open", survey.leaves.len(), open.len());
            if let Some(progress) = &self.budget.settings.progress {
                progress.0(
                    &format!("{} sub-boxes", survey.leaves.len()),
                    1.0 - open.len() as f64 / survey.leaves.len() as f64,
                );
            }
            if open.is_empty() {
                return Ok(survey);
            }
            let stuck =
                |at: &&usize| survey.leaves[**at].answer.as_ref().is_some_and(|it| it.standing == Standing::Stuck);
            let count = fresh.iter().filter(stuck).count();
            unsettled += count;
            if unsettled > UNSETTLED_BOXES
                || (spent == 1 && count == 1 && self.is_stuck_at(&survey.leaves[0].middle())?)
            {
                let message = "the flow is not proved to settle on a part of the box".into();
                return Ok(Survey {
                    limit: Some(Reason { cause: Cause::Unsettled, message, suggestions: Vec::new() }),
                    ..survey
                });
            }
            if spent + 2 * open.len() > MAX_BOXES {
                return Ok(Survey {
                    limit: limit(format!("the limit of {MAX_BOXES} sub-boxes was reached")),
                    ..survey
                });
            }
            let halves: Vec<_> = open.iter().flat_map(|&at| survey.leaves[at].halves()).collect();
            evaluated = self.evaluate(methods, &Vec::from_iter(&halves));
            if evaluated.is_ok() {
                let kept = std::mem::take(&mut survey.leaves)
                    .into_iter()
                    .enumerate()
                    .filter(|(at, _)| open.binary_search(at).is_err());
                survey.leaves = kept.map(|(_, leaf)| leaf).collect();
                fresh = (survey.leaves.len()..survey.leaves.len() + halves.len()).collect();
                survey.leaves.extend(halves);
            }
        }
    }

    fn evaluate(
        &self,
        methods: [&dyn Arithmetic; 2],
        leaves: &[&Leaf<J::Result>],
    ) -> Result<Vec<Option<Answer<J::Result>>>, Stop> {
        let boxes: Vec<_> = leaves.iter().map(|leaf| (&leaf.sides, methods[usize::from(leaf.fine)])).collect();
        methods[0].each(&boxes, |(sides, method)| match self.job.run(*method, sides, &[self.question]) {
            Err(Stop::Lost(_) | Stop::Unclear(_) | Stop::Steps(_)) => Ok(None),
            answers => answers.map(|mut answers| answers.pop()),
        })
    }

    /// Takes witnesses from decided sub-boxes, and else tries the points of open ones that are most likely to differ.
    fn find_witnesses(
        &self,
        survey: &mut Survey<J::Result>,
        tried: &mut BTreeSet<Vec<Rational>>,
    ) -> Result<(), Diagnostic> {
        let record = |witnesses: &mut [Option<Vec<Rational>>; 2], verdict, point: &dyn Fn() -> Vec<Rational>| {
            if let Some(verdict @ (Verdict::True | Verdict::False)) = verdict {
                witnesses[usize::from(verdict == Verdict::True)].get_or_insert_with(point);
            }
        };
        survey
            .leaves
            .iter()
            .for_each(|leaf| record(&mut survey.witnesses, self.verdict_of(&leaf.answer), &|| leaf.middle()));
        let open = || survey.leaves.iter().filter(|leaf| self.verdict_of(&leaf.answer) == Some(Verdict::Undecided));
        let attained = |leaf: &&Leaf<J::Result>| leaf.samples().first().map(|sample| sample.attained.clone());
        let lowest = open().min_by_key(|leaf| attained(leaf).map(|it| it.at_most)).map(|leaf| leaf.corner(false));
        let highest = open().max_by_key(|leaf| attained(leaf).map(|it| it.at_least)).map(|leaf| leaf.corner(true));
        let first = tried.is_empty().then(|| survey.leaves[0].middle());
        for point in [first, lowest, highest].into_iter().flatten() {
            let lost = survey.leaves.iter().any(|leaf| leaf.answer.is_none());
            if (lost || survey.witnesses.contains(&None)) && tried.insert(point.clone()) {
                record(&mut survey.witnesses, self.at_point(&point)?, &|| point.clone());
            }
        }
        Ok(())
    }

    /// Whether splitting a sub-box would bring the `whole` closer to what was asked.
    fn is_open(&self, survey: &Survey<J::Result>, leaf: &Leaf<J::Result>, whole: &[Sample]) -> bool {
        let (depth, count) = (leaf.depths.iter().sum::<usize>(), leaf.depths.len());
        let wide = |(own, whole): (&Sample, &Sample)| {
            let room = whole.outer.scale() * self.width * Rational::from((9, 20));
            Rational::from(&whole.attained.at_most - &own.outer.lo) > room
                || Rational::from(&own.outer.hi - &whole.attained.at_least) > room
                || self
                    .expected
                    .as_ref()
                    .is_some_and(|expected| !whole.attained.escapes(expected) && !own.outer.is_inside(expected))
        };
        let undecided = self.verdict_of(&leaf.answer) == Some(Verdict::Undecided);
        let mapped = self.budget.settings.map && depth < (MAP_DEPTH * count).clamp(10, 14);
        let formula = survey.witnesses.iter().any(Option::is_some);
        let values = !formula
            || self.budget.settings.width.is_some()
            || self.expected.is_some()
            || survey.leaves.len() < BOXES_FOR_VALUE;
        let needed = leaf.is_in_doubt() || (undecided && (survey.witnesses.contains(&None) || mapped));
        depth < VERDICT_DEPTH * count
            && (needed || (values && (leaf.answer.is_none() || leaf.samples().iter().zip(whole).any(wide))))
    }
}

/// One question of a job, as a job.
struct Single<'a, J>(&'a J, usize);

impl<J: Job> Job for Single<'_, J> {
    type Result = J::Result;

    fn run(
        &self,
        arithmetic: &dyn Arithmetic,
        sides: &[(Rational, Rational)],
        _: &[usize],
    ) -> Result<Vec<Answer<J::Result>>, Stop> {
        self.0.run(arithmetic, sides, &[self.1])
    }
}
