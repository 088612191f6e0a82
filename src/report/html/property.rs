//! The part of a report that shows the evidence for one property.

use maud::{Markup, PreEscaped, html};

use super::figures::STARTS;
use super::{Section, badge, name, when};
use crate::arith::ExtRational;
use crate::arith::decimal::{self, Toward};
use crate::audit::{Record, Spread, Trap, digits};
use crate::model::{Claim, Formula, Model, Question};
use crate::refine::{Crossing, Detail, Enclosure, Trace};
use crate::report::plot::{self, Plot};
use crate::report::simulated::INNER_NOTE;
use crate::report::text::{self, enclosure, number};

/// The most crossings in one table.
const CROSSINGS: usize = 200;

/// The section for the property with this `index`.
pub fn section(model: &Model, index: usize, section: &Section<'_>) -> Markup {
    let (first, figures) = (&section.records[0], &section.figures);
    let names: Vec<&str> = model.ranges().map(|range| model.parameters[range.0].name.as_str()).collect();
    html! {
        h2 id={ "property-" (index + 1) } { (name(index, first)) }
        p.formula { code { (first.formula) } }
        ul.answers { @for record in section.records { (answer(record)) } }
        (trap(model, section))
        (outermost(model, section))
        @for (map, record) in figures.maps.iter().zip(section.records) {
            figure { (PreEscaped(plot::map(&names, map))) figcaption { "The verdict from " (record.from) " across the box of parameters." } }
        }
        (evidence(model, section))
        @if section.records.len() > STARTS { p.note { "Only the first " (STARTS) " starts are drawn." } }
    }
}

/// The trap that an answer about the long run rests on.
fn trap(model: &Model, section: &Section<'_>) -> Markup {
    let found = section.outcomes.iter().find_map(|outcome| outcome.trap.as_ref());
    html! { @if let Some(trap) = found { p.note {
        strong { "The long run. " } "For the populations that this question reads, " (text::trap(&Trap::new(model, trap))) "."
    } } }
}

/// The tree of sub-formulas from each start, or one figure for all starts if the formula has no sub-formulas.
fn evidence(model: &Model, section: &Section<'_>) -> Markup {
    let all = section.outcomes.iter().zip(section.records);
    let details: Vec<_> =
        all.filter_map(|(outcome, record)| Some((outcome.detail.as_ref()?, record))).take(STARTS).collect();
    let Some(&(first, record)) = details.first() else { return html! {} };
    if !first.children.is_empty() {
        return html! { @for (detail, record) in details { h3 { "Sub-formulas, from " (record.from) } (node(model, detail)) } };
    }
    let mut traces: Vec<Trace> = details.iter().filter_map(|(detail, _)| detail.traces.first().cloned()).collect();
    traces.dedup_by(|a, b| a.state == b.state);
    // The bands are in the figure above, if there is one.
    if !section.figures.curves.is_empty() {
        traces.iter_mut().for_each(|trace| trace.bands.clear());
    }
    let has_news = traces.iter().any(|trace| !trace.bands.is_empty() || trace.timeline.is_some());
    html! { @if record.over.is_some() && has_news { (results(model, &Detail { traces, omitted: 0, ..first.clone() })) } }
}

fn answer(record: &Record) -> Markup {
    let brief = Record {
        timeline: None,
        ranges: record.ranges.clone().map(|ranges| Spread { map: Vec::new(), ..ranges }),
        ..record.clone()
    };
    html! { li {
        @if let Some(verdict) = record.verdict { (badge(verdict)) " " }
        "from " strong { (record.from) } (if record.over.is_some() { " over the start times from " } else { " at time " }) (when(record))
        @if let Some(extent) = text::extent(record) { ": " (extent) }
        @if let Some(value) = record.value.as_ref().or(record.range.as_ref()) { ": " span.number { (enclosure(value)) } }
        @for line in text::details(&brief) { div.note { (anstream::adapter::strip_str(&line)) } }
    } }
}

/// The outermost value against its horizon or its start time, with any estimates.
fn outermost(model: &Model, Section { tasks, records, figures, .. }: &Section<'_>) -> Markup {
    let question = &tasks[0].property.question;
    let threshold = match question {
        Question::Holds(Formula { claim: Claim::Threshold(_, _, threshold), .. }) => {
            Some(model.enclose(threshold)).and_then(|it| Enclosure::of((it.lo(), it.hi())))
        }
        _ => None,
    };
    let (reward, axis) = (
        question.quantity().is_some_and(|it| !it.measure.is_probability()),
        if figures.against_horizon { "horizon" } else { "start time" },
    );
    let plot = Plot {
        axes: [axis, if reward { "expected reward" } else { "probability" }],
        series: figures.curves.iter().map(|curve| (format!("from {}", curve.name), &curve.bands[..])).collect(),
        threshold: threshold.as_ref(),
        marks: &figures.marks,
        ..Plot::default()
    };
    let nested = question.quantity().is_some_and(|it| it.measure.operands().into_iter().any(Formula::has_operator));
    html! {
        @if !figures.curves.is_empty() { figure {
            (PreEscaped(plot.svg()))
            figcaption {
                "The outermost value against its " (axis) ". Each band encloses it at every point."
                @if !figures.marks.is_empty() {
                    " The marks are " strong { "statistical" } " estimates at size N, with their confidence intervals; they prove nothing."
                    @if nested { " In them, " (INNER_NOTE) "." }
                }
            }
        } }
        @if figures.estimates.iter().any(|it| !matches!(it.2, Ok(None))) { table.stacked {
            thead { tr { th { "From" } th { "Size" } th { "Statistical estimate" } th { "Interval" } th { "Basis" } } }
            @for (start, size, estimate) in &figures.estimates { tr {
                td data-head="From" { (records[*start].from) } td.number data-head="Size" { (size) }
                @match estimate {
                    Ok(Some(it)) => {
                        td.number data-head="Estimate" { (number(&it.mean.0)) } td.number data-head="Interval" { (it.interval()) }
                        td data-head="Basis" { (it.basis()) @for note in it.notes() { "; " (note) } }
                    }
                    Ok(None) => td colspan="3" { "see the plot" },
                    Err(why) => td colspan="3" { "no estimate: " (why) },
                }
            } }
        } }
    }
}

fn state_name(model: &Model, trace: &Trace) -> String {
    if trace.state.is_empty() { "any state".into() } else { format!("in {}", model.start_name(&trace.state)) }
}

/// A sub-formula with its plot and its crossings, and then its operands.
fn node(model: &Model, detail: &Detail) -> Markup {
    html! { div.node {
        p.formula { code { (detail.text) } }
        (results(model, detail))
        @for child in &detail.children { (node(model, child)) }
    } }
}

/// The plot and the crossings of one formula.
fn results(model: &Model, detail: &Detail) -> Markup {
    let traces = || detail.traces.iter().map(|trace| (state_name(model, trace), trace));
    let lasts = |time: &Enclosure| time.lo < time.hi;
    let timed = detail
        .traces
        .iter()
        .any(|it| it.bands.len() > 1 || it.timeline.iter().flat_map(|it| &it.pieces).any(|piece| lasts(&piece.time)));
    let plot = Plot {
        axes: ["start time", "value"],
        series: traces()
            .filter(|(_, trace)| !trace.bands.is_empty())
            .map(|(name, trace)| (name, &trace.bands[..]))
            .collect(),
        threshold: detail.threshold.as_ref(),
        captions: &[],
        marks: &[],
        timelines: traces().filter_map(|(name, trace)| Some((name, trace.timeline.as_ref()?))).collect(),
    };
    let crossings: Vec<_> = plot
        .timelines
        .iter()
        .flat_map(|(name, timeline)| timeline.crossings.iter().map(move |crossing| (name, crossing)))
        .collect();
    html! {
        @if timed {
            figure { (PreEscaped(plot.svg())) @if detail.omitted > 0 { figcaption { (text::count(detail.omitted, "more state")) " not drawn." } } }
        } @else { @for (name, trace) in traces() { p {
            @for piece in trace.timeline.iter().flat_map(|timeline| &timeline.pieces) { (badge(piece.verdict)) " " }
            (name) @for band in &trace.bands { ": " span.number { (enclosure(&digits::value(&band.value, &decimal::power_of_ten(-9), &[]))) } }
        } } }
        @if timed && !crossings.is_empty() { table.crossings.stacked {
            thead { tr { th { "State" } th { "Crossing time" } th { "Kind" } th { "Value − threshold before" } th { "and after" } th { "Derivative" } } }
            @for (name, crossing) in crossings.iter().take(CROSSINGS) { (row(name, crossing)) }
        } }
        @if crossings.len() > CROSSINGS { p.note { "Only the first " (CROSSINGS) " of " (crossings.len()) " crossings are listed." } }
    }
}

fn row(state: &str, crossing: &Crossing) -> Markup {
    let short = |range: &Option<Enclosure>, count| {
        let round = |end: &ExtRational, toward| end.map(|end| digits::significant(end, count, toward));
        range
            .as_ref()
            .map(digits::ordered)
            .map(|it| enclosure(&Enclosure { lo: round(&it.lo, Toward::Down), hi: round(&it.hi, Toward::Up) }))
            .unwrap_or_default()
    };
    html! { tr {
        td.tight data-head="State" { (state) }
        td.number data-head="Crossing time" { (enclosure(&digits::time(&crossing.time, &decimal::power_of_ten(-7), &[]))) }
        td data-head="Kind" { (crossing.kind.word()) }
        td.number data-head="Gap before" { (short(&crossing.before, 2)) }
        td.number data-head="Gap after" { (short(&crossing.after, 2)) }
        td.number data-head="Derivative" { (short(&crossing.slope, 3)) }
    } }
}
