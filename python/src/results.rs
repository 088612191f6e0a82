//! Each result of the API as JSON, which the package's class of the same name reads.

use fluidcert::{
    Answers, Bounds, Certificate, Curve, Curves, Estimate, Estimates, Flow, Peak, Point, Ranges, Reason, Region,
    Report, Verification,
};
use serde_json::{Value, json};

/// The name of a variant, in lower case.
fn word(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}

/// Both ends rounded outwards to doubles. JSON has no infinity, so each is the shortest text that reads back as it.
fn doubles(bounds: &Bounds) -> [String; 2] {
    let (lo, hi) = bounds.to_f64();
    [format!("{lo:?}"), format!("{hi:?}")]
}

fn ends(bounds: &Bounds) -> [&str; 2] {
    [bounds.lo(), bounds.hi()]
}

fn bounds(bounds: &Bounds) -> Value {
    json!({"ends": ends(bounds), "floats": doubles(bounds)})
}

fn sides(sides: &[(String, Bounds)]) -> Value {
    sides.iter().map(|(name, side)| (name, json!(ends(side)))).collect()
}

fn reason(reason: &Reason) -> Value {
    json!({"kind": reason.kind, "message": reason.message, "suggestions": reason.suggestions})
}

fn ranges(ranges: &Ranges) -> Value {
    let region = |region: &Region| json!({"sides": sides(&region.sides), "verdict": word(region.verdict)});
    json!({
        "parameters": sides(&ranges.parameters),
        "true_at": ranges.true_at,
        "false_at": ranges.false_at,
        "spread": ranges.spread,
        "map": Value::from_iter(ranges.map.iter().map(region)),
    })
}

/// The one answer in `alone`.
fn answer(alone: &Answers) -> Option<Value> {
    let answer = alone.get(0)?;
    Some(json!({
        "text": alone.to_string(),
        "name": answer.property,
        "formula": answer.formula,
        "start": answer.start,
        "follow": answer.follow,
        "at": answer.at,
        "over": answer.over.as_ref().map(ends),
        "sweep": answer.sweep,
        "verdict": answer.verdict.map(word),
        "value": answer.value.as_ref().map(bounds),
        "robust": answer.robust,
        "unproved": answer.unproved.as_ref().map(reason),
        "margin": answer.margin,
        "reason": answer.reason.as_ref().map(reason),
        "timeline": Value::from_iter(answer.timeline.iter().map(|it| json!([ends(&it.time), word(it.verdict)]))),
        "crossings": Value::from_iter(answer.crossings.iter().map(|it| json!([bounds(&it.time), word(it.kind)]))),
        "ranges": answer.ranges.as_ref().map(ranges),
        "warnings": answer.warnings,
    }))
}

pub fn answers(answers: &Answers) -> Value {
    json!({
        "text": answers.to_string(),
        "json": answers.to_json(),
        "csv": answers.to_csv(),
        "warnings": answers.warnings(),
        "status": word(answers.status()),
        "results": Value::from_iter(answers.split().filter_map(|alone| answer(&alone))),
    })
}

pub fn flow(flow: &Flow) -> Value {
    let amounts = flow.amounts();
    let peaks = |find: fn(&Flow, &str) -> Option<Peak>| {
        let found = amounts.iter().filter_map(|(name, _)| Some((name, find(flow, name)?)));
        Value::from_iter(found.map(|(name, peak)| (name, json!([bounds(&peak.value), bounds(&peak.at)]))))
    };
    json!({
        "text": flow.to_string(),
        "json": flow.to_json(),
        "warnings": flow.warnings(),
        "status": word(flow.status()),
        "reason": flow.reason().as_ref().map(reason),
        "amounts": Value::from_iter(amounts.iter().map(|(name, amount)| (name, bounds(amount)))),
        "largest": peaks(Flow::largest),
        "smallest": peaks(Flow::smallest),
    })
}

pub fn curves(curves: &Curves) -> Value {
    let point = |point: &Point| json!([point.at, doubles(&point.value), point.until_next.as_ref().map(doubles)]);
    let curve = |curve: &Curve| json!({"name": curve.name, "points": Value::from_iter(curve.points.iter().map(point))});
    json!({
        "json": curves.to_json(),
        "warnings": curves.warnings(),
        "csv": curves.to_csv(),
        "svg": curves.to_svg(),
        "status": word(curves.status()),
        "reason": curves.reason().as_ref().map(reason),
        "axis": curves.axis(),
        "curves": Value::from_iter(curves.curves().iter().map(curve)),
    })
}

fn estimate(estimate: Estimate) -> Value {
    json!({
        "name": estimate.limit.property,
        "formula": estimate.limit.formula,
        "start": estimate.limit.start,
        "limit": estimate.limit.value.as_ref().map(bounds),
        "mean": estimate.mean,
        "interval": estimate.interval.as_ref().map(bounds),
        "runs": estimate.runs,
        "skipped": estimate.skipped,
    })
}

pub fn estimates(estimates: &Estimates) -> Value {
    json!({
        "text": estimates.to_string(),
        "json": estimates.to_json(),
        "warnings": estimates.warnings(),
        "status": word(estimates.status()),
        "estimates": Value::from_iter(estimates.iter().map(estimate)),
    })
}

pub fn certificate(certificate: &Certificate) -> Value {
    let results = certificate.answers();
    json!({"json": certificate.to_json(), "warnings": results.warnings(), "results": answers(&results)})
}

pub fn report(report: &Report) -> Value {
    let certificate = certificate(report.certificate());
    json!({
        "html": report.html(),
        "status": word(report.status()),
        "warnings": certificate["warnings"],
        "certificate": certificate,
    })
}

pub fn verification(verification: &Verification) -> Value {
    json!({
        "text": verification.to_string(),
        "json": verification.to_json(),
        "status": word(verification.status()),
        "claims": verification.claims(),
        "confirmed": verification.confirmed(),
    })
}
