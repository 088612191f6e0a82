//! Reads a property and what it expects.

use rug::Rational;

use super::{Loaded, Scope, Work};
use crate::arith::{ExtRational, decimal};
use crate::model::{Expect, Expr, Forms, Model, Property, Question, When};
use crate::syntax::document::Raw;
use crate::syntax::tree::{Kind, Node};
use crate::syntax::{Diagnostic, Text, parser};

/// Reads one entry of `properties`.
pub fn read(model: &Model, raw: Raw<'_>, work: &Work) -> Loaded<Property> {
    let fields = raw.fields(&["formula", "name", "from", "follow", "at", "over", "expect"])?;
    let mut property = Property::of(model, &fields.require("formula")?.text()?, work)?;
    property.name = fields.get("name").map(Raw::text).transpose()?.map(|name| name.content);
    property.from = fields.get("from").map(|raw| model.start(&raw.text()?)).transpose()?;
    property.follow = fields.get("follow").map(|raw| forms(model, raw)).transpose()?;
    property.end = fields.end();
    let time =
        |raw: Raw<'_>| raw.text().and_then(|text| Scope::new(model, &text, work).time(&parser::parse(&text, model)?));
    property.when = match (fields.get("at"), fields.get("over")) {
        (None, None) => property.when,
        (Some(at), None) => When::At(time(at)?),
        (None, Some(over)) if over.is_sequence() => {
            let ([from, to], blank) = (pair(over)?, Text::flag("", ""));
            let (from, text) = (time(from)?, to.text()?);
            match Scope::new(model, &text, work).end(&parser::parse(&text, model)?)? {
                Some(to) => Scope::new(model, &blank, work)
                    .in_order(from, to, &over.place())
                    .map(|(from, to)| When::Over(from, to))?,
                None => When::From(from),
            }
        }
        (None, Some(over)) => model.open_window(&over.text()?).map(|(from, to)| When::window(from, to))?,
        (Some(at), Some(_)) => {
            let error = Diagnostic::new("a property has `at` or `over`, not both").at(&at.place());
            return Err(error.hint("remove one of them"));
        }
    };
    if let Some(raw) = fields.get("expect") {
        property.expect = Some((expectation(model, &property, raw, work)?, raw.place()));
    }
    Ok(property)
}

impl Property {
    /// The formula in `text`, from each state in turn at time 0.
    pub(in crate::model) fn of(model: &Model, text: &Text, work: &Work) -> Loaded<Self> {
        Ok(Self {
            name: None,
            text: text.content.trim().to_owned(),
            question: Scope::new(model, text, work).question()?,
            from: None,
            follow: None,
            when: When::At(Expr::Number(Rational::new())),
            expect: None,
            place: text.place.clone(),
            end: 0,
        })
    }
}

/// Reads `"A,B"` or `["A", "B"]`.
fn forms(model: &Model, raw: Raw<'_>) -> Loaded<Forms> {
    let items = if raw.is_sequence() { raw.items()? } else { vec![raw] };
    model.forms(&items.into_iter().map(Raw::text).collect::<Loaded<Vec<_>>>()?, raw.place())
}

fn pair(raw: Raw<'_>) -> Loaded<[Raw<'_>; 2]> {
    let error = || Diagnostic::new("expected two numbers").at(&raw.place()).hint("write both ends, as in `(0, 40)`");
    raw.items()?.try_into().map_err(|_| error())
}

fn expectation(model: &Model, property: &Property, raw: Raw<'_>, work: &Work) -> Loaded<Expect> {
    let refuse = |message: &str, hint: &str| Diagnostic::new(message).at(&raw.place()).hint(hint);
    let expect = if raw.is_sequence() {
        // An irrational end is rounded inwards, so that a value inside the rounded range is inside the one written.
        let end = |raw: Raw<'_>, inner: fn(crate::arith::Interval) -> f64| {
            let text = raw.text()?;
            let scope = Scope::new(model, &text, work);
            match parser::parse(&text, model)? {
                node if scope.is_forever(&node) => return Ok(ExtRational::Infinity),
                Node { kind: Kind::Neg(node), .. } if scope.is_forever(&node) => return Ok(ExtRational::MinusInfinity),
                _ => {}
            }
            let known = model.known(&scope.whole_constant("an expectation")?);
            let end = known.exact.or_else(|| Rational::from_f64(inner(known.range)));
            end.map(ExtRational::Finite).ok_or_else(|| refuse("this end has no bound", "use a number"))
        };
        let [lo, hi] = pair(raw)?;
        let (lo, hi) = (end(lo, |range| range.hi())?, end(hi, |range| range.lo())?);
        if lo > hi {
            return Err(refuse("this range ends before it starts", "write the smaller end first"));
        }
        Expect::Within(lo, hi)
    } else {
        match raw.text()?.content.trim() {
            "true" => Expect::True,
            "false" => Expect::False,
            "undecided" => Expect::Undecided,
            "mixed" => Expect::Mixed,
            "inf" => Expect::Within(ExtRational::Infinity, ExtRational::Infinity),
            written => within_last_digit(&parser::plain_number(written)).ok_or_else(|| {
                refuse(
                    "unknown expectation",
                    "write `true`, `false`, `\"undecided\"`, `\"mixed\"`, a decimal or `(lo, hi)`",
                )
            })?,
        }
    };
    let query = matches!(property.question, Question::Value(_));
    let valued = query || (property.question.quantity().is_some() && matches!(property.when, When::At(_)));
    match expect {
        Expect::Within(..) if valued => Ok(expect),
        Expect::Within(..) => Err(refuse("this formula has a verdict, and no one value", "expect `true` or `false`")),
        _ if query => Err(refuse("a query has a value, and no verdict", "expect a decimal or a range `(lo, hi)`")),
        _ => Ok(expect),
    }
}

/// The range within one unit of the last digit of a decimal.
fn within_last_digit(written: &str) -> Option<Expect> {
    let value = decimal::parse(written).ok()?;
    let (mantissa, exponent) = written.split_once(['e', 'E']).unwrap_or((written, "0"));
    let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
    let unit = decimal::power_of_ten(exponent.parse::<i32>().ok()? - places);
    Some(Expect::Within(Rational::from(&value - &unit).into(), (value + unit).into()))
}
