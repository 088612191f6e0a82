//! The JSON spelling of numbers, words and ordered maps.

use rug::{Integer, Rational};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::arith::{ExtRational, decimal};
use crate::refine::{Cause, CrossingKind, Enclosure, Hypothesis, Verdict};

/// The version of every JSON output, and of certificates.
pub const FORMAT: u32 = 1;

/// The fields of `body` after `"format": 1`, as indented JSON that ends in a newline.
pub fn document(body: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct Document<'a, T> {
        format: u32,
        #[serde(flatten)]
        body: &'a T,
    }
    serde_json::to_string_pretty(&Document { format: FORMAT, body }).expect("every key is a string") + "\n"
}

/// The document `{"format": 1, "results": [...]}`.
pub fn results<T: Serialize>(results: &[T]) -> String {
    document(&Named(vec![("results".to_owned(), results)]))
}

/// An exact number. It is written as a string: a plain decimal, or `1/3` where there is none, or `inf`.
#[derive(Clone, Debug, PartialEq)]
pub struct Number<T = Rational>(pub T);

impl<T: Clone + Into<ExtRational>> Serialize for Number<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0.clone().into())
    }
}

impl<'de> Deserialize<'de> for Number<ExtRational> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        if let Some(sign @ ("" | "-")) = text.strip_suffix("inf") {
            return Ok(Self(if sign.is_empty() { ExtRational::Infinity } else { ExtRational::MinusInfinity }));
        }
        let (above, below) = text.split_once('/').unwrap_or((&text, "1"));
        match (decimal::parse(above), decimal::parse(below)) {
            (Ok(above), Ok(below)) if below != Integer::ZERO => Ok(Self((above / below).into())),
            _ => Err(D::Error::custom(format_args!("{text:.40?} is not a decimal number"))),
        }
    }
}

/// The value of a setting that is spelt `inf`. A certificate may have that for any width or timeout this large.
pub(super) fn vast() -> Rational {
    Rational::from(1) << 2048u32
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(match Number::<ExtRational>::deserialize(deserializer)?.0 {
            ExtRational::Finite(value) => value,
            ExtRational::Infinity => vast(),
            ExtRational::MinusInfinity => -vast(),
        }))
    }
}

#[derive(Serialize, Deserialize)]
struct Bounds {
    lo: Number<ExtRational>,
    hi: Number<ExtRational>,
}

impl Serialize for Enclosure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Bounds { lo: Number(self.lo.clone()), hi: Number(self.hi.clone()) }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Enclosure {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Bounds::deserialize(deserializer).map(|Bounds { lo, hi }| Self { lo: lo.0, hi: hi.0 })
    }
}

/// An object whose keys keep their order.
#[derive(Clone, Debug, PartialEq)]
pub struct Named<T>(pub Vec<(String, T)>);

impl<T: Serialize> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let entry = |(name, value)| Ok((name, serde_json::from_value(value).map_err(D::Error::custom)?));
        serde_json::Map::deserialize(deserializer)?.into_iter().map(entry).collect::<Result<_, _>>().map(Self)
    }
}

/// Gives an enum one word for each variant, in text and in JSON.
macro_rules! words {
    ($name:ident { $($variant:ident = $word:literal),* }) => {
        impl $name {
            /// The word for it in every output.
            pub fn word(self) -> &'static str {
                match self { $(Self::$variant => $word),* }
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.word())
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                match String::deserialize(deserializer)?.as_str() {
                    $($word => Ok(Self::$variant),)*
                    other => Err(D::Error::unknown_variant(other, &[$($word),*])),
                }
            }
        }
    };
}

words!(Verdict { True = "true", False = "false", Undecided = "undecided", Mixed = "mixed" });
words!(Hypothesis {
    Horizon = "horizon",
    Margin = "margin",
    Crossing = "crossing",
    Coincidence = "coincidence",
    Switch = "switch",
    Blocking = "blocking",
    Sign = "sign",
    Lipschitz = "lipschitz",
    Agent = "agent",
    Event = "event",
    Reward = "reward",
    Flow = "flow"
});
words!(CrossingKind { Simple = "simple", Jump = "jump", Unresolved = "unresolved" });
words!(Cause { Threshold = "threshold", Tangency = "tangency", Coincidence = "coincidence", Limit = "limit", Unsettled = "unsettled" });
