//! Decimal text to exact rationals, and back with directed rounding.

use rug::ops::Pow;
use rug::{Integer, Rational};

/// The largest decimal exponent, and the most digits, that a number may have.
pub const MAX_EXPONENT: u32 = 10_000;

/// Why a text is not a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberError {
    /// It is not of the form `-12.5e-3`.
    Malformed,
    /// Its exponent or its length is past [`MAX_EXPONENT`].
    TooLarge,
}

/// The direction in which a printed number may differ from the exact one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Toward {
    /// Never above it.
    Down,
    /// Never below it.
    Up,
}

/// Ten to the power `exponent`.
pub fn power_of_ten(exponent: i32) -> Rational {
    Rational::from(10).pow(exponent)
}

/// Reads `12`, `-.5`, `3.` or `9.9E-1` exactly.
pub fn parse(text: &str) -> Result<Rational, NumberError> {
    let digits_only = |part: &str| part.bytes().all(|b| b.is_ascii_digit());
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let magnitude = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    let digits = [whole, fraction].concat();
    if digits.is_empty() || magnitude.is_empty() || !digits_only(&digits) || !digits_only(magnitude) {
        return Err(NumberError::Malformed);
    }
    let exponent: i32 = exponent.parse().map_err(|_| NumberError::TooLarge)?;
    if exponent.unsigned_abs() > MAX_EXPONENT || digits.len() > MAX_EXPONENT as usize {
        return Err(NumberError::TooLarge);
    }
    let digits: Integer = digits.parse().map_err(|_| NumberError::Malformed)?;
    let value = power_of_ten(exponent - fraction.len() as i32) * digits;
    Ok(if text.starts_with('-') { -value } else { value })
}

/// Rounds to a multiple of `10^-places`.
pub fn round(value: &Rational, places: i32, toward: Toward) -> Rational {
    let scale = power_of_ten(places);
    let scaled = Rational::from(value * &scale);
    (if toward == Toward::Down { scaled.floor() } else { scaled.ceil() }) / scale
}

/// The `e` with `10^e <= |value| < 10^(e + 1)`, or `None` for zero.
pub fn exponent(value: &Rational) -> Option<i32> {
    if value.is_zero() {
        return None;
    }
    let bits = i64::from(value.numer().significant_bits()) - i64::from(value.denom().significant_bits());
    let mut guess = (bits as f64 * std::f64::consts::LOG10_2).floor() as i32 + 1;
    while power_of_ten(guess).cmp_abs(value).is_gt() {
        guess -= 1;
    }
    Some(guess)
}

/// The value as a plain decimal such as `-0.0125`, or `None` when it has no finite one.
pub fn exact(value: &Rational) -> Option<String> {
    let (rest, twos) = value.denom().clone().remove_factor(&Integer::from(2));
    let (rest, fives) = rest.remove_factor(&Integer::from(5));
    if rest != 1 {
        return None;
    }
    let places = twos.max(fives) as usize;
    let scaled = (power_of_ten(places as i32) * value).abs();
    let digits = scaled.numer().to_string();
    let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let (sign, point) = (if value.is_negative() { "-" } else { "" }, if places > 0 { "." } else { "" });
    Some(format!("{sign}{whole}{point}{fraction}"))
}

/// The value as a plain decimal where it has one, and as `1/3` otherwise.
pub fn show(value: &Rational) -> String {
    exact(value).unwrap_or_else(|| value.to_string())
}
