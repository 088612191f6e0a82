//! Results for a person to read. The text carries ANSI styles, which are dropped unless it goes to a terminal.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};
use rug::Rational;

use crate::arith::decimal::{self, Toward};
use crate::audit::json::Named;
pub use crate::audit::notation::{enclosure, number, plain, point, sides};
use crate::audit::notation::{swept, volume};
use crate::audit::{Amounts, Peak, Piece, Reason, Record, Spread, Times, Trap};
use crate::refine::{CrossingKind, Enclosure, Verdict};

/// The style of what holds.
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
/// The style of what does not hold.
pub const BAD: Style = AnsiColor::Red.on_default().bold();
/// The style of what is left open.
pub const OPEN: Style = AnsiColor::Yellow.on_default().bold();
/// The style of a heading.
pub const BOLD: Style = Style::new().bold();

/// `text` in a style.
pub fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

/// A verdict in its colour, padded to `width`.
pub fn verdict(verdict: Verdict, width: usize) -> String {
    let style = match verdict {
        Verdict::True => GOOD,
        Verdict::False | Verdict::Mixed => BAD,
        Verdict::Undecided => OPEN,
    };
    paint(style, verdict.word()) + &" ".repeat(width.saturating_sub(verdict.word().len()))
}

/// `1 result`, `2 results`.
pub fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The window of start times as it was asked, such as `0 to 1/3`.
pub fn window(record: &Record) -> Option<String> {
    let [from, to] = match &record.over_exactly {
        Some(ends) => ends.each_ref().map(|end| plain(end)),
        None => record.over.as_ref()?.each_ref().map(|end| number(&end.0)),
    };
    Some(format!("{from} to {to}"))
}

/// Where in its window a verdict applies. A formula is false over a window as soon as it fails once.
pub fn extent(record: &Record) -> Option<&'static str> {
    match record.verdict.filter(|_| record.over.is_some())? {
        Verdict::True => Some("holds at every start time"),
        Verdict::False => Some("fails at some start time"),
        Verdict::Undecided | Verdict::Mixed => None,
    }
}

/// The property's name, its formula and its start time.
pub fn heading(record: &Record) -> String {
    let name = record.property.as_ref().map_or(String::new(), |name| paint(BOLD, plain(name)) + ": ");
    let when = match (window(record), record.at.as_deref()) {
        (Some(window), _) => format!("  over the start times from {window}"),
        (None, None | Some("0")) => String::new(),
        (None, Some(time)) => format!("  at start time {}", plain(time)),
    };
    format!("{name}{}{when}", plain(&record.formula))
}

/// The verdict, the enclosure, the margin and robustness, on one line. The verdict is padded to `width`.
pub fn answer(record: &Record, width: usize) -> String {
    let decided = matches!(record.verdict, Some(Verdict::True | Verdict::False));
    let notes = [
        extent(record).map(str::to_owned),
        record.margin.as_ref().map(|margin| format!("margin {}", number(&margin.0))),
        decided.then(|| if record.robust { "robust" } else { "not proved robust" }.to_owned()),
        (record.bits > 53).then(|| format!("{} bits", record.bits)),
    ];
    let notes: Vec<String> = notes.into_iter().flatten().collect();
    let parts = [
        record.verdict.map(|word| verdict(word, width)),
        record.value.as_ref().map(enclosure),
        record.range.as_ref().map(|range| format!("every value is in {}", enclosure(range))),
        (!notes.is_empty()).then(|| notes.join(", ")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ").trim_end().to_owned()
}

/// What the tagged molecule is followed through, unless it moves by the spec's rules.
pub fn following(record: &Record) -> Option<String> {
    let why = if record.follow_inferred { ", the one conserved total that holds the start" } else { "" };
    record.follow.as_ref().map(|forms| format!("following {}{why}", plain(forms)))
}

/// The lines below the answer: what is followed, an unproved hypothesis, the timeline, the ranges, and the reason.
pub fn details(record: &Record) -> Vec<String> {
    let mut lines = Vec::from_iter(following(record));
    lines.extend(record.unproved.as_ref().map(|unproved| format!("not proved robust: {}", plain(&unproved.message))));
    lines.extend(timeline(record));
    if let Some(ranges) = &record.ranges {
        lines.extend(parameters(record, ranges));
    }
    if let Some(why) = &record.reason {
        lines.extend(reason(why, record.verdict == Some(Verdict::Undecided)));
    }
    lines
}

fn timeline(record: &Record) -> Vec<String> {
    let pieces = record.timeline.as_deref().unwrap_or_default();
    let crossings = record.crossings.as_deref().unwrap_or_default();
    let starts: Vec<String> = pieces.iter().map(|piece| number(&piece.time.lo)).collect();
    let ends: Vec<String> = pieces.iter().map(|piece| number(&piece.time.hi)).collect();
    let column = starts.iter().chain(&ends).map(String::len).max().unwrap_or(0);
    let line = |((piece, lo), hi): ((&Piece, String), String)| {
        let next = crossings.partition_point(|crossing| crossing.time.hi < piece.time.hi);
        let kind = crossings.get(next).filter(|crossing| crossing.time.lo <= piece.time.lo).map(|found| found.kind);
        let what = match (piece.verdict, kind) {
            (Verdict::Undecided, Some(CrossingKind::Simple)) => "one simple crossing".to_owned(),
            (Verdict::Undecided, Some(CrossingKind::Jump)) => "a jump across the threshold".to_owned(),
            (word, _) => verdict(word, 0),
        };
        format!("{lo:column$} to {hi:column$}  {what}")
    };
    pieces.iter().zip(starts).zip(ends).map(line).collect()
}

fn parameters(record: &Record, ranges: &Spread) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some((value, spread)) = record.value.as_ref().or(record.range.as_ref()).zip(ranges.spread.as_ref()) {
        let (width, spread) = (number(&value.width()), number(&spread.0));
        lines.push(format!("of the width {width}, at least {spread} is real spread"));
    }
    if !matches!(record.verdict, Some(Verdict::True | Verdict::False)) {
        for (word, witness) in [(Verdict::True, &ranges.true_at), (Verdict::False, &ranges.false_at)] {
            lines.extend(witness.iter().map(|witness| format!("{} at {}", verdict(word, 5), point(witness))));
        }
    }
    if let Some(whole) = volume(&ranges.parameters).filter(|whole| whole.is_positive() && !ranges.map.is_empty()) {
        let share = |word, toward| {
            let parts = ranges.map.iter().filter(|part| part.verdict == word);
            let share = parts.filter_map(|part| volume(&part.sides)).sum::<Rational>() / &whole;
            format!("{}% {}", number(&decimal::round(&(share * 100), 2, toward)), word.word())
        };
        let (holds, fails) = (share(Verdict::True, Toward::Down), share(Verdict::False, Toward::Down));
        lines.push(format!("map of the box: {holds}, {fails}, {}", share(Verdict::Undecided, Toward::Up)));
        lines.extend(ranges.map.iter().map(|part| format!("  {}  {}", verdict(part.verdict, 9), sides(&part.sides))));
    }
    lines
}

/// Why a result is `undecided`, or else too wide, and the thresholds to try.
pub fn reason(reason: &Reason, undecided: bool) -> Vec<String> {
    let label = paint(OPEN, if undecided { "why:" } else { "too wide:" });
    let mut lines = vec![format!("{label} {}", plain(&reason.message))];
    if !reason.suggestions.is_empty() {
        lines.push(format!("nearby thresholds to try: {}", reason.suggestions.join(", ")));
    }
    lines
}

/// The lines that open an output: the title and the box of parameters, then a blank line.
pub fn preamble(title: Option<&str>, ranges: &Named<Enclosure>) -> String {
    let mut text = title.map_or(String::new(), |title| paint(BOLD, plain(title)) + "\n");
    if !ranges.0.is_empty() {
        text += &format!("for every {}\n", sides(ranges));
    }
    if text.is_empty() { text } else { text + "\n" }
}

/// Each property with a line for each start, then a tally.
pub fn results(records: &[Record]) -> String {
    if records.iter().any(|record| record.sweep.is_some()) {
        return super::sweeps::tables(records);
    }
    let mut blocks = Vec::new();
    for group in records.chunk_by(|a, b| heading(a) == heading(b)) {
        let column = group.iter().map(|record| plain(&record.from).chars().count()).max().unwrap_or(0);
        let width = group.iter().filter_map(|record| record.verdict).map(|word| word.word().len()).max().unwrap_or(0);
        let mut block = heading(&group[0]) + "\n";
        for record in group {
            block += &format!("  from {:column$}  {}\n", plain(&record.from), answer(record, width));
            block.extend(details(record).iter().map(|line| format!("    {line}\n")));
        }
        blocks.push(block);
    }
    if blocks.len() > 1 {
        blocks.push(tally(records) + "\n");
    }
    blocks.join("\n")
}

/// `2 true, 1 false, 3 values`.
pub fn tally(records: &[Record]) -> String {
    let with = |word| records.iter().filter(|record| record.verdict == word).count();
    let verdicts = [Verdict::True, Verdict::False, Verdict::Mixed, Verdict::Undecided];
    let verdicts = verdicts.map(|word| (with(Some(word)), format!("{} {}", with(Some(word)), word.word())));
    let wide = records.iter().filter(|record| record.reason.is_some() && record.verdict != Some(Verdict::Undecided));
    let wide = wide.count();
    let others = [(with(None), count(with(None), "value")), (wide, format!("{wide} too wide"))];
    let parts = verdicts.into_iter().chain(others).filter(|(count, _)| *count > 0).map(|(_, text)| text);
    parts.collect::<Vec<_>>().join(", ")
}

/// From when a trap holds, how large it is, and how fast it closes in.
pub fn trap(trap: &Trap) -> String {
    /// The most states that are named.
    const NAMED: usize = 8;
    let listed = |all: &[String]| {
        let more = (all.len() > NAMED).then(|| format!("{} more", all.len() - NAMED));
        all.iter().take(NAMED).map(|name| plain(name)).chain(more).collect::<Vec<_>>().join(", ")
    };
    let (from, size) = (number(&trap.from.0), number(&trap.size.0));
    let mut text = format!("the flow is trapped from time {from} on, with each amount in a range no wider than {size}");
    if let Some(rate) = &trap.contracts_at {
        text += &format!("; the trap contracts at a rate of at least {}", number(&rate.0));
    }
    if let Some(rate) = &trap.fades_at {
        let verb = if trap.fading.len() == 1 { "fades" } else { "fade" };
        text += &format!("; {} {verb} to zero at a rate of at least {}", listed(&trap.fading), number(&rate.0));
    }
    if !trap.counters.is_empty() {
        text +=
            &format!("; it leaves out {}, on which none of these amounts depends from then on", listed(&trap.counters));
    }
    text
}

/// A line for each population, or over a window two.
pub fn amounts(amounts: &Amounts) -> String {
    let column = amounts.states.0.iter().map(|(name, _)| plain(name).chars().count()).max().unwrap_or(0);
    let mut text = match &amounts.times {
        Times::At(time) if time == "inf" => "in the long run".to_owned(),
        Times::At(time) => format!("at time {}", plain(time)),
        Times::Over([from, to]) => format!("over the times from {} to {}", plain(from), plain(to)),
    };
    text.extend(amounts.sweep.iter().map(|point| format!(", with {}", swept(point))));
    text.push('\n');
    let peak = |Peak { value, at }: &Peak| match (at.is_point(), at.is_finite()) {
        (true, true) => format!("{}, at time {}", enclosure(value), number(&at.lo)),
        (true, false) => format!("{}, in the long run", enclosure(value)),
        (false, _) => format!("{}, at a time in {}", enclosure(value), enclosure(at)),
    };
    for (name, amount) in &amounts.states.0 {
        text += &match amount.largest.as_ref().zip(amount.smallest.as_ref()) {
            Some((largest, smallest)) => format!(
                "  {:column$}  largest   {}\n  {:column$}  smallest  {}\n",
                plain(name),
                peak(largest),
                "",
                peak(smallest)
            ),
            None => format!("  {:column$}  {}\n", plain(name), enclosure(&amount.range)),
        };
    }
    text.extend(amounts.trap.iter().map(|found| trap(found) + "\n"));
    text.extend(amounts.reason.iter().flat_map(|why| reason(why, false)).map(|line| line + "\n"));
    text
}
