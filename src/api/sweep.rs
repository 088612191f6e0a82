//! One model at many values of its parameters or time bounds.

use std::sync::atomic::{AtomicUsize, Ordering};

use rug::Rational;

use super::clock::Clock;
use super::{Error, ErrorKind, Model};
use crate::arith::decimal;
use crate::audit::json::Named;
use crate::model::Warnings;
use crate::refine::Settings;
use crate::syntax::words::{canonical, cite};
use crate::syntax::{Diagnostic, Text, parser};

/// The most points in a sweep.
const MAX_POINTS: usize = 100_000;

/// Values to try in turn. Several names multiply, and the last one varies fastest.
///
/// A name is a parameter, a constant of a properties file, or a new name that a formula uses, as for a time bound.
///
/// ```
/// use fluidcert::{Model, Options, Question, Sweep};
///
/// let sweep = Sweep::new().vary("beta", "1:0.5:3").vary("T", "2,5");
/// let question = Question::new().formula("P=? [ F<=T I ]").start("S");
/// let answers = Model::load("specs/sirs.ron")?.sweep(&sweep, &question, &Options::new())?;
/// assert_eq!(answers.len(), 10);
/// assert_eq!(answers.get(3).unwrap().sweep, [("beta".into(), "1.5".into()), ("T".into(), "5".into())]);
/// # Ok::<(), fluidcert::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Sweep {
    /// Each `NAME=VALUES`.
    pub(crate) axes: Vec<String>,
}

/// One name of a sweep, and its values as they are printed.
struct Varied {
    name: Text,
    values: Vec<String>,
    warnings: Warnings,
}

/// A decimal or a fraction, exactly.
pub(super) fn number(text: &str) -> Option<Rational> {
    let plain = parser::plain_number(text.trim());
    let (above, below) = plain.split_once('/').unwrap_or((&plain, "1"));
    let below = decimal::parse(below.trim()).ok().filter(|below| !below.is_zero())?;
    Some(decimal::parse(above.trim()).ok()? / below)
}

/// The values of `FIRST:STEP:LAST` or `FIRST:LAST`, which has the step 1.
fn progression(text: &Text, warnings: &mut Warnings) -> Result<Vec<String>, Diagnostic> {
    let refuse = |message: &str, hint: &str| Diagnostic::new(message).at(&text.place).hint(hint);
    let shape = "write `FIRST:STEP:LAST` in plain numbers, as in `1:0.5:3`, or a list such as `1,2,5`";
    let (first, step, last) = match text.content.split(':').map(number).collect::<Option<Vec<_>>>().as_deref() {
        Some([first, last]) => (first.clone(), Rational::from(1), last.clone()),
        Some([first, step, last]) => (first.clone(), step.clone(), last.clone()),
        _ => return Err(refuse("expected the values of a sweep", shape)),
    };
    if step.is_zero() || (Rational::from(&last - &first) * &step).is_negative() {
        return Err(refuse("this step never leads to the last value", shape));
    }
    let steps = (Rational::from(&last - &first) / &step).floor().numer().to_usize().filter(|&steps| steps < MAX_POINTS);
    let steps =
        steps.ok_or_else(|| refuse(&format!("a sweep has at most {MAX_POINTS} points"), "take a longer step"))?;
    if steps == 0 && first != last {
        let [written, first, step] = [cite(&text.content), decimal::show(&first), decimal::show(&step)];
        let order = "a run of values is written `FIRST:STEP:LAST`";
        warnings.add(&written, format!("{written} gives only {first}, since a step of {step} passes its end; {order}"));
    }
    Ok((0..=steps).map(|count| decimal::show(&(Rational::from(&step * count) + &first))).collect())
}

/// The offsets of `mark` outside brackets.
fn outermost(text: &str, mark: char) -> Vec<usize> {
    let (mut depth, mut found) = (0usize, Vec::new());
    for (at, c) in text.char_indices() {
        match c {
            '(' | '[' => depth += 1,
            ')' | ']' => depth = depth.saturating_sub(1),
            _ => found.extend((c == mark && depth == 0).then_some(at)),
        }
    }
    found
}

fn varied(axis: &str) -> Result<Varied, Diagnostic> {
    let text = Text::flag("--sweep", axis);
    let malformed = || Diagnostic::new("expected `NAME=VALUES`").at(&text.place).hint("write `k=1:0.5:3` or `k=1,2,5`");
    let at = *outermost(axis, '=').first().ok_or_else(malformed)?;
    let (name, list) = (text.part(0..at), text.part(at + 1..axis.len()));
    let (mut values, mut warnings, mut start) = (Vec::new(), Warnings::default(), 0);
    for end in outermost(&list.content, ',').into_iter().chain([list.content.len()]) {
        let item = list.part(start..end);
        if name.content.is_empty() || item.content.is_empty() || values.len() > MAX_POINTS {
            return Err(malformed());
        } else if item.content.contains("..") {
            let error = Diagnostic::new("a sweep takes single values, not ranges").at(&item.place);
            return Err(error.hint("write `FIRST:STEP:LAST`; `--set NAME=A..B` covers every value in a range"));
        } else if item.content.contains(':') {
            values.extend(progression(&item, &mut warnings)?);
        } else {
            values.push(number(&item.content).map_or(item.content, |value| decimal::show(&value)));
        }
        start = end + 1;
    }
    Ok(Varied { name, values, warnings })
}

impl Sweep {
    /// A sweep of nothing, which has one point.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a name with its values: `FIRST:STEP:LAST`, or a list such as `1,2,5`.
    pub fn vary(mut self, name: &str, values: &str) -> Self {
        self.axes.push(format!("{name}={values}"));
        self
    }

    /// Likely slips in its values. A faulty sweep has none.
    pub(crate) fn warnings(&self) -> Warnings {
        let axes = Vec::from_iter(self.axes.iter().filter_map(|axis| varied(axis).ok()));
        axes.iter().map(|axis| &axis.warnings).collect()
    }

    /// Each combination of values, in order. `uses` are the texts that may bring in a new name.
    pub(crate) fn points(&self, model: &Model, uses: &[&String]) -> Result<Vec<Named<String>>, Error> {
        let mut points = vec![Named(Vec::new())];
        for axis in &self.axes {
            let Varied { name, values, .. } = varied(axis)?;
            let refuse = |message: String, hint: &str| Err(Diagnostic::new(message).at(&name.place).hint(hint).into());
            if points[0].0.iter().any(|(other, _): &(String, _)| canonical(other) == canonical(&name.content)) {
                return refuse(format!("{} is swept twice", cite(&name.content)), "list all its values in one sweep");
            }
            if points.len().saturating_mul(values.len()) > MAX_POINTS {
                return refuse(format!("a sweep has at most {MAX_POINTS} points"), "several sweeps multiply");
            }
            if !is_known(model, &name.content, uses) {
                let hint = crate::syntax::words::suggest(&name.content, "parameters", model.parameters());
                return refuse(
                    format!("unknown parameter {}, which no formula uses either", cite(&name.content)),
                    &hint,
                );
            }
            let with = |point: &Named<String>, value: &String| {
                Named(point.0.iter().cloned().chain([(name.content.clone(), value.clone())]).collect())
            };
            points = points.iter().flat_map(|point| values.iter().map(|value| with(point, value))).collect();
        }
        Ok(points)
    }
}

/// Whether a sweep of `name` can change anything. A new name may not hide the time or `pi`.
fn is_known(model: &Model, name: &str, uses: &[&String]) -> bool {
    let mentions = |text: &str| {
        let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        !["t", "pi"].contains(&name) && words.any(|word| canonical(word) == canonical(name))
    };
    model.inputs.declares(name)
        || uses.iter().any(|text| mentions(text))
        || model.inputs.properties.as_ref().is_some_and(|file| mentions(&file.text))
}

/// What was done at one point of a sweep.
pub(crate) struct Visited<T> {
    /// The swept names and their values; `None` if nothing is swept.
    pub point: Option<Named<String>>,
    /// `None` if the time ran out before the work there could begin.
    pub result: Option<T>,
}

impl Model {
    /// The model at one point of a sweep.
    pub(crate) fn at_point(&self, point: &Named<String>, clock: &Clock) -> Result<Self, Error> {
        let (mut inputs, origin) = ((*self.inputs).clone(), (*self.origin).clone());
        for (name, value) in &point.0 {
            inputs.sets.push(format!("{name}={value}"));
            inputs.free.push(name.clone());
        }
        let model = clock.run(&Settings::default(), move |_| Self::new(inputs, origin))?;
        // Only the warnings of the model that is swept are shown.
        let is_new = |warning: &&Diagnostic| !self.inner().warnings.contains(warning);
        model.inner().warnings.iter().filter(is_new).for_each(Diagnostic::log);
        Ok(Self { point: Some(point.clone()), ..model })
    }

    /// Does `work` at each point of `sweep`, across threads. An error says at which point it was met.
    pub(crate) fn visit<T: Send>(
        &self,
        sweep: &Sweep,
        uses: &[&String],
        clock: &Clock,
        work: impl Fn(&Self, &Clock) -> Result<T, Error> + Sync,
        cut_short: impl Fn(&T) -> bool + Sync,
    ) -> Result<Vec<Visited<T>>, Error> {
        if sweep.axes.is_empty() {
            return Ok(vec![Visited { point: None, result: Some(work(self, clock)?) }]);
        }
        let points = sweep.points(self, uses)?;
        // Points start in order, so those before a faulty one are all done, and the same error is given every time.
        let first_fault = AtomicUsize::new(usize::MAX);
        let one = |&(index, point): &(usize, &Named<String>), part: &Clock| {
            if clock.is_over() || index > first_fault.load(Ordering::Relaxed) {
                return Ok(None);
            }
            match self.at_point(point, clock).and_then(|model| work(&model, part)) {
                Ok(result) => Ok(Some(result)),
                Err(error) if error.kind() == ErrorKind::Stopped => Ok(None),
                Err(error) => {
                    first_fault.fetch_min(index, Ordering::Relaxed);
                    Err(error.at_point(point))
                }
            }
        };
        let unfinished =
            |done: &Result<Option<T>, Error>| done.as_ref().is_ok_and(|it| it.as_ref().is_none_or(&cut_short));
        let results = clock.share(&Vec::from_iter(points.iter().enumerate()), crate::threads::count(), one, unfinished);
        points
            .into_iter()
            .zip(results)
            .map(|(point, result)| Ok(Visited { point: Some(point), result: result? }))
            .collect()
    }
}

impl Error {
    fn at_point(mut self, point: &Named<String>) -> Self {
        self.diagnostic.message += &format!(", with {}", crate::audit::notation::swept(point));
        self
    }
}
