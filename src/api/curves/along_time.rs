//! Curves against time, the start time or the horizon.

use rug::Rational;

use super::{Along, Axis, Curves, keep_suitable, names};
use crate::api::clock::Clock;
use crate::api::{Error, ErrorKind, Model, Question};
use crate::audit::digits;
use crate::audit::notation::swept;
use crate::model::{self, Task, When};
use crate::refine::{self, Bounded, Enclosure, Settings};
use crate::report::html::natural_span;
use crate::syntax::{Diagnostic, Text};

/// The span that a flag gives, with an end that has no finite decimal rounded inwards.
fn span(model: &model::Model, flag: &str, value: &str, settings: &Settings) -> Result<Bounded, Diagnostic> {
    let text = Text::flag(flag, value);
    let (from, to) = model.window(&text)?;
    let [lo, hi] = [(&from, model.enclose(&from).hi()), (&to, model.enclose(&to).lo())]
        .map(|(end, inner)| model.exact(end).or_else(|| Rational::from_f64(inner)).unwrap_or_default());
    if lo >= hi {
        let error = Diagnostic::new("a curve needs a span of some length").at(&text.place);
        return Err(error.hint("write the two ends, as in `0:40`"));
    }
    let exact = [&from, &to].map(|end| model.exact(end).is_some());
    Ok(digits::window(&Enclosure::between(lo, hi), exact, &settings.time_width)
        .bounded()
        .expect("both ends are finite"))
}

/// The span and the name of the axis that a task gives by itself.
fn own_axis(model: &model::Model, task: &Task) -> Result<(Bounded, &'static str), Diagnostic> {
    let error = || Diagnostic::new("this property gives no axis to draw along").at(&task.property.place);
    let span =
        natural_span(model, task).ok_or_else(|| error().hint("give a query with `--over A:B` or `--horizon A:B`"))?;
    Ok((span, if matches!(task.property.when, When::At(_)) { "horizon" } else { "start time" }))
}

impl Model {
    /// The curves along a span of time, for each point of the axis's sweep.
    pub(super) fn for_each_point(
        &self,
        question: &Question,
        axis: &Axis,
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Curves, Error> {
        let work = |model: &Self, clock: &Clock| {
            let curves = model.along_time(question, axis, settings, clock)?;
            Ok((clock.is_over() && curves.drawn.reason.is_some(), curves))
        };
        let (mut all, mut missed) = (None::<Curves>, false);
        for visit in self.visit(&axis.sweep, &question.texts(), clock, work, |(cut_short, _)| *cut_short)? {
            let Some((_, mut more)) = visit.result else {
                missed = true;
                continue;
            };
            if let Some(point) = &visit.point {
                more.drawn.curves.iter_mut().for_each(|curve| curve.name += &format!(", {}", swept(point)));
            }
            match &mut all {
                None => all = Some(more),
                Some(all) => {
                    all.drawn.curves.extend(more.drawn.curves);
                    all.drawn.reason = all.drawn.reason.take().or(more.drawn.reason);
                    all.drawn.warnings.merge(&more.drawn.warnings);
                    all.threshold = all.threshold.take().filter(|own| Some(own) == more.threshold.as_ref());
                }
            }
        }
        let mut all = all.ok_or_else(|| Error::stopped(clock.why()))?;
        all.drawn.reason = missed.then(|| refine::Reason::limit(clock.why())).or(all.drawn.reason);
        Ok(all)
    }

    fn along_time(
        &self,
        question: &Question,
        axis: &Axis,
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Curves, Error> {
        let model = self.inner();
        let (mut tasks, mut wanted) = (Vec::new(), Vec::new());
        let (span, name) = match (&axis.along, &question.selection.over) {
            (Along::Flow { span: text, names }, _) => {
                for name in names {
                    wanted.extend(model.populations_named(&Text::flag("--state", name))?);
                }
                (span(model, "--flow", text, settings)?, "time")
            }
            (along, over) => {
                tasks = self.drawable(question, clock)?;
                match (along, over) {
                    (Along::Horizon(text), _) => (span(model, "--horizon", text, settings)?, "horizon"),
                    (_, Some(text)) => (span(model, "--over", text, settings)?, "start time"),
                    (_, None) => own_axis(model, &tasks[0])?,
                }
            }
        };
        if name == "horizon" {
            keep_suitable(&mut tasks, &question.selection, |task| matches!(task.property.when, When::At(_)));
        }

        let mut curves = self.frame(name, &name.replace(' ', "_"), &tasks, settings);
        let (loaded, labels, intervals) = (self.loaded.clone(), names(model, &tasks), axis.intervals);
        let draw = move |settings: &Settings| {
            let axis = match name {
                "time" => refine::Axis::Flow,
                "horizon" => refine::Axis::Horizon(&tasks),
                _ => refine::Axis::Start(&tasks),
            };
            Ok(refine::curves(&loaded.model, axis, &span, intervals, settings)?)
        };
        match clock.run(settings, draw) {
            Err(error) if error.kind() == ErrorKind::Stopped => {
                curves.drawn.reason = Some(refine::Reason::limit(clock.why()))
            }
            drawn => curves.drawn = drawn?,
        }
        curves.drawn.curves.iter_mut().zip(labels).for_each(|(curve, label)| curve.name = label);
        curves.drawn.curves.retain(|curve| wanted.is_empty() || wanted.contains(&curve.name));
        Ok(curves)
    }
}
