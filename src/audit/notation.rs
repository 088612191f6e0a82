//! Exact numbers, enclosures and boxes as a person reads them.

use rug::Rational;

use super::json::{Named, Number};
use crate::arith::{ExtRational, decimal};
use crate::refine::Enclosure;

/// A user's text on one line, without the control characters that would drive a terminal.
pub fn plain(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().collect();
    words.join(" ").replace(char::is_control, "\u{fffd}")
}

/// An exact number, with an exponent where it is very small or large.
pub fn number(value: &(impl Clone + Into<ExtRational>)) -> String {
    let extended: ExtRational = value.clone().into();
    let Some(value) = extended.finite() else { return extended.to_string() };
    let scientific = decimal::exponent(value).filter(|exponent| !(-5..15).contains(exponent)).and_then(|exponent| {
        Some(format!("{}e{exponent}", decimal::exact(&(decimal::power_of_ten(-exponent) * value))?))
    });
    scientific.unwrap_or_else(|| decimal::show(value))
}

/// `[lo, hi]` with as many places in both, or `exactly x`, or `infinite`.
pub fn enclosure(value: &Enclosure) -> String {
    let ends = [number(&value.lo), number(&value.hi)];
    if value.lo == value.hi {
        return if value.is_finite() { format!("exactly {}", ends[0]) } else { "infinite".into() };
    }
    let places = |end: &str| end.split_once('.').filter(|_| !end.contains('e')).map(|(_, places)| places.len());
    let most = ends.iter().filter_map(|end| places(end)).max().unwrap_or(0);
    let [lo, hi] = ends.map(|end| format!("{end}{}", "0".repeat(places(&end).map_or(0, |own| most - own))));
    format!("[{lo}, {hi}]")
}

/// `beta = 2.9, gamma = 1`.
pub fn point(values: &Named<Number<ExtRational>>) -> String {
    let values = values.0.iter().map(|(name, value)| format!("{} = {}", plain(name), number(&value.0)));
    values.collect::<Vec<_>>().join(", ")
}

/// A point of a sweep: `beta = 2.5, T = 10`.
pub fn swept(point: &Named<String>) -> String {
    point.0.iter().map(|(name, value)| plain(&format!("{name} = {value}"))).collect::<Vec<_>>().join(", ")
}

/// `beta = 2.9..3.1, gamma = 0.95..1.05`.
pub fn sides(sides: &Named<Enclosure>) -> String {
    let sides =
        sides.0.iter().map(|(name, side)| format!("{} = {}..{}", plain(name), number(&side.lo), number(&side.hi)));
    sides.collect::<Vec<_>>().join(", ")
}

/// The product of the sides' widths, if they are finite.
pub fn volume(sides: &Named<Enclosure>) -> Option<Rational> {
    sides.0.iter().map(|(_, side)| side.width().finite().cloned()).product()
}
