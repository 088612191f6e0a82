//! A comparison or a floor, as a number that depends only on where its argument lies among some levels.

use std::cmp::Ordering;

use rug::Rational;

use super::{Motion, SwitchLevel};
use crate::symbolic::{Id, Sign};

/// The sign of an argument, whose one level is 0, or its floor, whose levels are the whole numbers.
#[derive(Clone, Debug)]
pub struct Switch {
    /// It is continuous while the switches that it reads keep their values.
    pub argument: Id,
    /// Its derivative along the flow.
    pub slope: Id,
    /// Whether it is a floor.
    pub rounds: bool,
    /// An amount that is determined while the argument is on a level.
    pub pin: Option<Pin>,
    /// Whether the argument reads an amount, or a parameter that may have been set from one.
    pub on_populations: bool,
    /// How the argument changes.
    pub motion: Motion,
    /// Its level 0, if the rates as written for equality need care there.
    pub level: Option<SwitchLevel>,
    /// The amounts that must be positive where a slide along it begins.
    pub supplies: Vec<Id>,
    /// If it reads an amount, whether a rate or a result depends on it.
    pub read: bool,
    /// The actions whose tests depend on it.
    pub tested_by: Vec<usize>,
    /// How it is written.
    pub text: String,
    /// How its being on a level is written.
    pub equation: String,
    /// The side of the level on which that text holds, if it is a comparison.
    pub holds: Side,
    /// The first event whose trigger reads it.
    pub event: Option<usize>,
}

/// `argument = weight * amount + rest`, where `rest` does not read the amount.
#[derive(Clone, Debug)]
pub struct Pin {
    /// The state.
    pub state: usize,
    /// It is not zero.
    pub weight: Rational,
    /// The other terms.
    pub rest: Id,
}

/// One side of a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Below,
    Above,
}

impl Side {
    /// In the order of their numbers.
    pub const BOTH: [Self; 2] = [Self::Below, Self::Above];

    /// The sign of a move towards it.
    pub fn sign(self) -> Sign {
        if self == Self::Below { Sign::NEGATIVE } else { Sign::POSITIVE }
    }
}

impl std::ops::Not for Side {
    type Output = Self;
    fn not(self) -> Self {
        if self == Self::Below { Self::Above } else { Self::Below }
    }
}

/// Where an argument lies: twice the level that it is on, or the odd number between those of two levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position(i64);

impl Position {
    /// On a level.
    pub fn on(level: i64) -> Self {
        Self(2 * level)
    }

    /// Between a level and the next on one side.
    pub fn beside(level: i64, side: Side) -> Self {
        Self(2 * level + if side == Side::Above { 1 } else { -1 })
    }

    /// Of a comparison whose argument is in this order to zero.
    pub fn of_sign(order: Ordering) -> Self {
        Self(order as i64)
    }

    /// The side of a `level` that it is on, if it is not on that level.
    pub fn side_of(self, level: i64) -> Side {
        if self.0 < 2 * level { Side::Below } else { Side::Above }
    }

    /// The level that it is on, if it is on one.
    pub fn level(self) -> Option<i64> {
        (self.0 % 2 == 0).then_some(self.0 / 2)
    }

    /// The order of a comparison's argument to zero.
    pub fn sign(self) -> Ordering {
        self.0.cmp(&0)
    }
}

impl Switch {
    /// Its value at a position.
    pub fn value(&self, position: Position) -> i64 {
        if self.rounds { position.0.div_euclid(2) } else { position.0 }
    }

    /// The nearest level on one side of a position that is not on one, if there is any.
    pub fn next_level(&self, position: Position, side: Side) -> Option<i64> {
        let level = (position.0 + if side == Side::Above { 1 } else { -1 }) / 2;
        (self.rounds || level == 0).then_some(level)
    }

    /// The position of every number from `lo` to `hi`, if they have the same. A floor's value must be a double.
    pub fn position_of(&self, lo: &Rational, hi: &Rational) -> Option<Position> {
        let of = |value: &Rational| {
            if !self.rounds {
                return Some(Position::of_sign(value.cmp0()));
            }
            let level = value.clone().floor().numer().to_i64().filter(|level| level.unsigned_abs() < 1 << 52)?;
            Some(if value.is_integer() { Position::on(level) } else { Position::beside(level, Side::Above) })
        };
        of(lo).filter(|&position| Some(position) == of(hi))
    }
}
