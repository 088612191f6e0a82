//! The audit report: one HTML file with no script and no outside resource.

mod families;
mod figures;
mod model;
mod property;
mod switches;

pub use figures::{Figures, natural_span, populations};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::plot::Plot;
use super::text::{self, enclosure, number};
use crate::audit::certificate::Certificate;
use crate::audit::{Record, Spread};
use crate::model::{Model, Task};
use crate::refine::{Curve, Outcome, Verdict};
use crate::syntax::Diagnostic;

/// One property, from each of its starts.
pub struct Section<'a> {
    /// Its tasks.
    pub tasks: &'a [Task],
    /// Their outcomes.
    pub outcomes: &'a [Outcome],
    /// The same as they are printed.
    pub records: &'a [Record],
    /// What is drawn besides.
    pub figures: Figures,
}

fn badge(verdict: Verdict) -> Markup {
    html! { span.badge.(verdict.word()) { (verdict.word()) } }
}

fn name(index: usize, record: &Record) -> String {
    record.property.clone().unwrap_or_else(|| format!("Property {}", index + 1))
}

fn when(record: &Record) -> String {
    text::window(record).or_else(|| record.at.clone()).unwrap_or_default()
}

/// All that a report shows.
pub struct Page<'a> {
    /// The model.
    pub model: &'a Model,
    /// The results, and how they were asked for.
    pub certificate: &'a Certificate,
    /// One for each property.
    pub sections: &'a [Section<'a>],
    /// The populations to draw.
    pub populations: &'a [Curve],
    /// The switches and events in the same time.
    pub switchings: &'a [crate::refine::Switching],
    /// The likely slips in the model.
    pub warnings: &'a [Diagnostic],
    /// The command that writes it again.
    pub command: &'a str,
}

impl Page<'_> {
    /// The report.
    pub fn html(&self) -> String {
        let Self { model, certificate, sections, command, .. } = *self;
        let title = text::plain(model.title.as_deref().unwrap_or(&certificate.spec.name));
        let markup = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                    title { (title) ": audit report" }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    header {
                        p.kicker { "Audit report · fluidcert " (certificate.version) }
                        h1 { (title) }
                        p { (text::tally(&certificate.results)) ". Every verdict and enclosure is proved for the limit of an infinite population." }
                    }
                    (self.conditions())
                    (self.warnings())
                    (verdicts(sections))
                    (self.populations())
                    (switches::section(self.switchings, &certificate.settings.time_width.0))
                    (model::section(model, sections))
                    (assumptions(model))
                    @for (index, section) in sections.iter().enumerate() { (property::section(model, index, section)) }
                    (provenance(certificate, command))
                }
            }
        };
        markup.into_string() + "\n"
    }

    /// What the verdicts are conditional on, besides the spec as it is written.
    fn conditions(&self) -> Markup {
        let (sets, ranges) = (&self.certificate.settings.sets, Spread::whole_box(self.model));
        html! { @if !sets.is_empty() || !ranges.0.is_empty() { div.conditions {
            @if !sets.is_empty() { p { strong { "Set for this report: " } @for set in sets { code.item { (text::plain(set)) } " " } } }
            @if !ranges.0.is_empty() { p { strong { "For every value in: " } code { (text::sides(&ranges)) } } }
        } } }
    }

    fn warnings(&self) -> Markup {
        let cut_short = self.sections.iter().any(|section| section.figures.cut_short);
        html! {
            @for warning in self.warnings { p.warning {
                strong { "Warning: " } (text::plain(&warning.message))
                @if let Some(place) = &warning.place { " (" (place) ")" } "."
                @if let Some(hint) = &warning.hint { br; small { (text::plain(hint)) } }
            } }
            @if cut_short { p.warning { strong { "Warning: " } "the time ran out, so some figures are missing or rest on fewer runs than asked." } }
        }
    }

    fn populations(&self) -> Markup {
        let series = self.populations.iter().map(|curve| (curve.name.clone(), &curve.bands[..]));
        let (drawn, all) = (self.populations.len(), self.model.states.len());
        html! { @if drawn > 0 {
            h2 { "Populations" }
            figure {
                (PreEscaped(Plot { axes: ["time", "amount"], series: series.collect(), ..Plot::default() }.svg()))
                figcaption {
                    "The flow over the time that the properties look at. Each band encloses its population at every instant."
                    @if drawn < all { " These are the " (drawn) " of " (all) " that grow largest." }
                }
            }
        } }
    }
}

fn verdicts(sections: &[Section<'_>]) -> Markup {
    html! {
        h2 { "Verdicts" }
        table.verdicts.stacked {
            thead { tr { th { "Property" } th { "From" } th { "Start time" } th { "Verdict" } th { "Enclosure" } th { "Margin" } th { "Robust" } } }
            @for (index, section) in sections.iter().enumerate() {
                tbody { @for (row, record) in section.records.iter().enumerate() { tr {
                    @if row == 0 {
                        td rowspan=(section.records.len()) { a href={ "#property-" (index + 1) } { (name(index, record)) } br; code { (record.formula) } }
                    }
                    (verdict_cells(record))
                } } }
            }
        }
        p.note {
            "The true value lies in the enclosure. The outer threshold may move by less than the margin without changing the verdict. "
            "Over a window of start times, true means that the formula holds throughout, and false that it fails somewhere."
        }
    }
}

/// Each cell carries its heading, which a narrow screen shows beside it.
fn verdict_cells(record: &Record) -> Markup {
    html! {
        td data-head="From" { (record.from) }
        td.tight data-head="Start time" { (when(record)) }
        td data-head="Verdict" {
            @if let Some(verdict) = record.verdict { (badge(verdict)) } @else { span.badge { "value" } }
            @if let Some(extent) = text::extent(record) { br; small { (extent) } }
            @if record.reason.is_some() && record.verdict != Some(Verdict::Undecided) { br; small { "too wide" } }
        }
        td.number data-head="Enclosure" {
            @if let Some(value) = record.value.as_ref().or(record.range.as_ref()) { (enclosure(value)) }
            @else if let Some(crossings) = &record.crossings { (text::count(crossings.len(), "crossing")) }
        }
        td.number data-head="Margin" { @if let Some(margin) = &record.margin { (number(&margin.0)) } }
        td data-head="Robust" { @if matches!(record.verdict, Some(Verdict::True | Verdict::False)) { (if record.robust { "yes" } else { "not proved" }) } }
    }
}

fn assumptions(model: &Model) -> Markup {
    html! {
        h2 { "What is assumed" }
        ul {
            li {
                strong { "The population is infinite. " }
                "The verdicts are about the mean-field limit. A robust formula has the same verdict in every population that is large enough "
                "(Bortolussi and Hillston, “Fluid Model Checking”), but that theorem does not say how large, and neither does this report."
            }
            li {
                strong { "The long run is that of the limit. " }
                "The population is made infinite first, and the time after that. A finite population may end elsewhere, as when "
                "an epidemic dies out by chance, so a formula with no time bound is never called robust."
            }
            li { strong { "The model is as written. " } "Every number is taken as exact, and waiting times are exponential." }
            @if model.has_ranges() {
                li { strong { "Some parameters are ranges. " } "True and false hold for every value in them, mixed comes with a witness of each, and an enclosure holds all the values taken." }
            }
            li { strong { "Tagged agents are negligible. " } "They do not affect the population, and are independent of each other. No rate at which one of them jumps is negative." }
            li { strong { "The computation is trusted. " } "Bounds cover truncation and rounding. They rest on fluidcert, MPFR, inari, the compiler and IEEE 754 arithmetic." }
        }
    }
}

fn provenance(certificate: &Certificate, command: &str) -> Markup {
    let (spec, asked) = (&certificate.spec, &certificate.settings);
    let bits = certificate.results.iter().map(|record| record.bits).max().unwrap_or(53);
    html! {
        h2 { "Provenance" }
        table.facts {
            tr { th { "Spec" } td { code { (spec.name) } } }
            tr { th { "SHA-256" } td { code { (spec.file_sha256) } } }
            @if spec.sha256 != spec.file_sha256 { tr { th { "SHA-256 of the text below" } td { code { (spec.sha256) } } } }
            tr { th { "Version" } td { "fluidcert " (certificate.version) } }
            tr { th { "Settings" } td {
                "width " (number(&asked.width.0)) ", time width " (number(&asked.time_width.0)) ", at most " (asked.max_bits) " bits, "
                @if let Some(timeout) = &asked.timeout { "timeout " (number(&timeout.0)) " s" } @else { "no timeout" }
                @for set in &asked.sets { ", " code { (set) } }
            } }
            tr { th { "Precision reached" } td { (bits) " bits" } }
            tr { th { "Command" } td { code { (command) } } }
        }
        h3 { "The spec" }
        pre { (spec.text) }
        @if let Some(file) = &asked.properties_file { h3 { "The properties file " code { (file.name) } } pre { (file.text) } }
    }
}
