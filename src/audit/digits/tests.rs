use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::arith::ExtRational;

fn number(text: &str) -> Rational {
    text.parse().unwrap_or_else(|_| decimal::parse(text).unwrap())
}

fn range(lo: &str, hi: &str) -> Enclosure {
    Enclosure::between(number(lo), number(hi))
}

fn rounds() -> usize {
    500 * std::env::var("FLUIDCERT_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// A number with no finite decimal, below a random power of ten from `exponents`.
fn random(rng: &mut Xoshiro256PlusPlus, exponents: std::ops::Range<i32>) -> Rational {
    Rational::from((rng.random_range(1..999_983), 999_983)) * decimal::power_of_ten(rng.random_range(exponents))
}

#[test]
fn a_value_rounds_outwards_into_its_width_and_short_of_its_threshold() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..rounds() {
        let lo = random(&mut rng, -20..10) * if rng.random() { 1 } else { -1 };
        let exact = Enclosure::between(&lo, random(&mut rng, -40..0) + &lo);
        let asked = random(&mut rng, -30..0);
        let fences = [&exact.lo - &random(&mut rng, -60..0), &exact.hi + &random(&mut rng, -60..0)];
        let rounded = value(&exact, &asked, &fences);
        assert!(exact.is_inside(&rounded) && fences[0] < rounded.lo && rounded.hi < fences[1]);
        assert!([&rounded.lo, &rounded.hi].iter().all(|end| decimal::exact(end.rational()).is_some()));
        assert_eq!(rounded.width() <= rounded.scale() * &asked, exact.width() < exact.scale() * &asked);
    }
}

#[test]
fn a_value_has_the_digits_asked_for_and_a_small_one_has_more() {
    let round = |lo, hi| value(&range(lo, hi), &number("1e-9"), &[]);
    assert_eq!(round("0.18163696022476", "0.18163696022478"), range("0.1816369602", "0.1816369603"));
    assert_eq!(round("1.23456789e-30", "1.23456790e-30"), range("1.23456e-30", "1.23457e-30"));
    assert_eq!(round("1e-300", "1e-17"), range("0", "1e-17"));
    assert_eq!(round("1", "1"), range("1", "1"));
    assert_eq!(round("0", "0"), range("0", "0"));
    assert_eq!(round("1/3", "1/3"), range("0.3333333333", "0.3333333334"));
}

#[test]
fn a_spread_rounds_down_and_its_enclosure_outwards() {
    let rounded = spread(&range("1/3", "2/3"), &number("0.33299999").into(), &number("1e-3"), &[]);
    assert_eq!(rounded, (range("0.33333", "0.66667"), number("0.33299").into()));
}

#[test]
fn a_window_rounds_inwards_only_where_it_must() {
    let asked = number("1e-6");
    assert_eq!(window(&range("1/3", "2/3"), [true; 2], &asked), range("0.333333334", "0.666666666"));
    let long = range("0.1234567890123", "3.1234567890123");
    assert_eq!(window(&long, [true, false], &asked), range("0.1234567890123", "3.123456789"));
}

#[test]
fn a_rounded_timeline_tiles_its_window_and_claims_no_more() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let asked = number("1e-6");
    for _ in 0..rounds() {
        let (mut exact, mut edge) = (Timeline::default(), ExtRational::from(0));
        for _ in 0..rng.random_range(1..8) {
            let verdict = [Verdict::True, Verdict::False, Verdict::Undecided][rng.random_range(0..3)];
            if exact.pieces.last().is_some_and(|last| last.verdict == verdict) {
                continue;
            }
            let lasts = exact.pieces.last().is_none_or(|last| last.time.lo == last.time.hi) || rng.random_bool(0.7);
            let length = if lasts { random(&mut rng, -12..1) } else { Rational::new() };
            let time = Enclosure { lo: edge.clone(), hi: &edge + &length };
            edge = time.hi.clone();
            if verdict == Verdict::Undecided {
                let (time, kind) = (time.clone(), CrossingKind::Simple);
                exact.crossings.push(Crossing { time, kind, before: None, after: None, slope: None });
            }
            exact.pieces.push(Piece { time, verdict });
        }
        let window = window(&Enclosure { lo: 0.into(), hi: edge }, [true; 2], &asked);
        let rounded = timeline(&exact, &window, &asked);
        let mut edge = &window.lo;
        for piece in &rounded.pieces {
            assert!(piece.time.lo == *edge && piece.time.lo <= piece.time.hi);
            assert!(decimal::exact(piece.time.hi.rational()).is_some());
            let backed = |proved: &Piece| proved.verdict == piece.verdict && piece.time.is_inside(&proved.time);
            assert!(piece.verdict == Verdict::Undecided || exact.pieces.iter().any(backed));
            edge = &piece.time.hi;
        }
        assert_eq!(*edge, window.hi);
        let certified: Vec<_> = rounded.crossings.iter().filter(|it| it.kind == CrossingKind::Simple).collect();
        assert_eq!(certified.len(), exact.crossings.len());
        for (exact, rounded) in exact.crossings.iter().zip(certified) {
            assert!(exact.time.is_inside(&rounded.time));
            assert_eq!(exact.time.width() < asked, rounded.time.width() <= asked);
        }
    }
}

#[test]
fn a_short_decided_piece_is_not_rounded_away() {
    let piece = |lo, hi, verdict| Piece { time: range(lo, hi), verdict };
    let pieces = vec![
        piece("0", "0.50000000001", Verdict::False),
        piece("0.50000000001", "0.50000000002", Verdict::Undecided),
        piece("0.50000000002", "0.50000000007", Verdict::True),
        piece("0.50000000007", "1", Verdict::Undecided),
    ];
    let rounded = timeline(&Timeline { pieces, crossings: Vec::new() }, &range("0", "1"), &number("1e-6"));
    assert_eq!(rounded.pieces[2], piece("0.50000000002", "0.50000000007", Verdict::True));
}

#[test]
#[should_panic(expected = "lower bound is above")]
fn ends_in_the_wrong_order_are_never_printed() {
    value(&range("1e-30", "0"), &number("1e-9"), &[]);
}
