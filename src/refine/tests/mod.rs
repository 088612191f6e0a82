//! Soundness: runs at chosen levels, however poor, against each other and against known values.

mod boxes;
mod closed_forms;
mod identities;
mod limits;
mod margins;
mod models;
mod poor_guesses;
mod random_models;
mod slopes;

use rug::Rational;

use super::jobs::{Drawing, Outcomes, Subject};
use super::levels::Job;
use super::*;
use crate::arith::testing::Random;
use crate::arith::{Jet, Mp, Scalar, Terms};
use crate::flow::{Level, Method, Stop};
use crate::guess::Spoil;
use crate::logic::numeric::In;
use crate::logic::{self, Plan};
use crate::model::{Selection, load};
use crate::syntax::Source;

/// A level, and the errors to put into its guesses.
#[derive(Clone, Copy, Debug)]
struct Trial {
    bits: u32,
    degree: usize,
    tolerance: f64,
    floor: f64,
    spoil: Spoil,
}

impl Trial {
    fn method<P: Scalar>(self) -> Method<P> {
        let Self { bits, degree, tolerance, floor, spoil } = self;
        let mut method = Method::new(Level { bits, degree, tolerance, floor }, None, None);
        method.collocation.spoil = spoil;
        method
    }
}

const fn level(bits: u32, degree: usize, tolerance: f64) -> Trial {
    Trial { bits, degree, tolerance, floor: 1e-6, spoil: Spoil { size: 0.0, coefficients: 0 } }
}

/// The floor of a level that takes ranges into the radii, and not into jets.
const IN_RADIUS: f64 = 2e-6;
const DOUBLES: Trial = level(53, 16, 1e-13);
const PRECISE: Trial = level(96, 24, 1e-21);

/// A low degree, a loose tolerance, and perhaps spoilt coefficients: only the constant one, or all.
fn poor(random: &mut Random) -> Trial {
    let (degree, digits) = [(2, 2), (3, 3), (4, 3), (4, 5), (6, 4), (8, 2), (8, 7), (16, 3), (16, 8)][random.below(9)];
    let tolerance = 0.1f64.powi(digits);
    let (share, coefficients) = [(0.0, 0), (0.05, 1), (-0.05, 1), (0.005, 99)][random.below(4)];
    Trial { spoil: Spoil { size: share * tolerance, coefficients }, ..level(53, degree, tolerance) }
}

/// A spec from `name: amount` pairs, and transitions written `rule; rule @ rate`. Rewards and ranges are in `more`.
fn spec(states: &str, transitions: &[impl AsRef<str>], more: &str) -> String {
    let state = |state: &str| {
        state.split_once(':').map(|(name, amount)| format!("{:?}: {:?}", name.trim(), amount.trim())).unwrap()
    };
    let transition = |(index, text): (usize, &str)| {
        let (rules, rate) = text.split_once('@').unwrap();
        format!(
            "(name: \"t{index}\", rules: {:?}, rate: {:?}, reversible: {})",
            Vec::from_iter(rules.split(';')),
            rate.trim_end_matches('~'),
            rate.ends_with('~')
        )
    };
    let transitions: Vec<_> = transitions.iter().map(AsRef::as_ref).enumerate().map(transition).collect();
    format!(
        "(states: {{{}}}, transitions: [{}], {more})",
        states.split(',').map(state).collect::<Vec<_>>().join(", "),
        transitions.join(", ")
    )
}

fn model(spec: &str, sets: &[String]) -> Model {
    load(&Source::new("test", spec), sets).unwrap_or_else(|error| panic!("{error}\n{spec}"))
}

/// Runs a job at one level. It may lose the enclosure, and that is all that may go wrong.
fn run<T: 'static>(job: &dyn Job, plan: &Plan<'_>, level: Trial, count: usize) -> Option<Vec<T>> {
    let (sides, open) = (&plan.fluid.graph.ranges, &Vec::from_iter(0..count));
    let answers = match level.bits {
        53 if !sides.is_empty() && level.floor != IN_RADIUS => {
            // A poor level has a poor order too.
            let mut method = level.method();
            method.terms = Some(Terms::new(sides.len(), (level.degree / 2).min(4)));
            job.run(&In::<Jet>(method), sides, open)
        }
        53 => job.run(&In::<f64>(level.method()), sides, open),
        bits => Mp::with_bits(bits, || job.run(&In::<Mp>(level.method()), sides, open)),
    };
    match answers {
        Ok(answers) => Some(answers.into_iter().map(|answer| answer.result.take()).collect()),
        Err(Stop::Lost(_) | Stop::Steps(_)) => None,
        Err(stop) => panic!("{stop:?} at {level:?} in {}", plan.model.source.text),
    }
}

/// The tasks of a formula. `when` is a start time or a window, and an empty `from` is every state.
fn tasks(model: &Model, (from, formula, when): (&str, &str, &str)) -> Vec<Task> {
    let (at, over) = if when.contains(':') { (None, Some(when.into())) } else { (Some(when.into()), None) };
    let selection = Selection {
        formulas: vec![formula.into()],
        from: from.split_whitespace().map(Into::into).collect(),
        at,
        over,
        ..Selection::default()
    };
    model.tasks(&selection).unwrap_or_else(|error| panic!("{error}"))
}

/// The first outcome of a formula, refined in doubles alone.
fn refined(model: &Model, question: (&str, &str, &str)) -> Result<Outcome, Diagnostic> {
    Ok(check(model, &tasks(model, question), &Settings { max_bits: 53, ..Settings::default() })?.swap_remove(0))
}

/// The outcomes of a formula at one level.
fn ask(model: &Model, question: (&str, &str, &str), level: Trial) -> Option<Vec<Outcome>> {
    let tasks = tasks(model, question);
    let plan = Plan::new(model, &tasks, true).unwrap();
    run(&Outcomes { plan: &plan, tasks: &tasks, settings: &Settings::default() }, &plan, level, tasks.len())
}

fn value(model: &Model, question: (&str, &str, &str), level: Trial) -> Option<Enclosure> {
    ask(model, question, level)?.swap_remove(0).value
}

/// Each population at 41 times up to `end`, most of them inside a step.
fn amounts(model: &Model, end: u32, level: Trial) -> Option<Vec<Curve>> {
    let (time, names, width) = (Expr::Number(end.into()), amount_names(model), Rational::from(1));
    let (plan, span) = (Plan::of_amounts(model, Role::Curve, &[&time]), Bounded { lo: 0.into(), hi: end.into() });
    run(
        &Drawing { plan: &plan, subject: Subject::Flow(&names), span: &span, intervals: 40, width: &width },
        &plan,
        level,
        1,
    )?
    .pop()
}

/// Asserts that nothing in one outcome contradicts the other, and counts what was compared.
#[track_caller]
fn agree(rough: &Outcome, fine: &Outcome, context: &dyn std::fmt::Debug) -> usize {
    let clash = |a: Verdict, b: Verdict| a != b && a != Verdict::Undecided && b != Verdict::Undecided;
    assert!(!rough.verdict.zip(fine.verdict).is_some_and(|(a, b)| clash(a, b)), "the verdicts conflict: {context:?}");
    for (a, b) in [(rough, fine), (fine, rough)] {
        if let Some(value) = a.value.as_ref().or(a.range.as_ref()) {
            assert_ne!(
                b.is_within(value),
                Some(false),
                "{:e} to {:e} misses the value: {context:?}",
                value.lo.to_f64(),
                value.hi.to_f64()
            );
        }
    }
    let Some((rough, fine)) = rough.timeline.as_ref().zip(fine.timeline.as_ref()) else { return 1 };
    for (a, b) in rough.pieces.iter().flat_map(|a| fine.pieces.iter().map(move |b| (a, b))) {
        assert!(
            !(clash(a.verdict, b.verdict) && a.time.lo < b.time.hi && b.time.lo < a.time.hi),
            "the timelines conflict: {context:?}"
        );
    }
    for crossing in rough.crossings.iter().filter(|crossing| crossing.kind != CrossingKind::Unresolved) {
        let inside: Vec<_> = fine.crossings.iter().filter(|other| other.time.meets(&crossing.time)).collect();
        if inside.iter().all(|other| other.kind != CrossingKind::Unresolved) {
            let slopes =
                |other: &Crossing| other.slope.as_ref().zip(crossing.slope.as_ref()).is_none_or(|(a, b)| a.meets(b));
            assert!(
                matches!(inside[..], [only] if only.kind == crossing.kind && slopes(only)),
                "the crossings conflict: {context:?}"
            );
        }
    }
    1 + rough.crossings.len()
}

#[track_caller]
fn curves_agree(rough: &[Curve], fine: &[Curve], context: &dyn std::fmt::Debug) {
    for (rough, fine) in rough.iter().zip(fine) {
        for (index, truth) in fine.points.iter().enumerate() {
            let claims = [rough.points.get(index), rough.bands.get(index), rough.bands.get(index.wrapping_sub(1))];
            assert!(
                claims.iter().flatten().all(|claim| claim.value.meets(&truth.value)),
                "{} at {}: {context:?}",
                rough.name,
                truth.time.lo
            );
        }
    }
}
