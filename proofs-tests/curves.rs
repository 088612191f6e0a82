//! Curves against start time, horizon and time.

use rug::Rational;

use crate::support::*;

/// Asserts that each row of a CSV holds `truth` at its time and half way to the next.
fn follows(spec: &str, flags: &[&str], truth: impl Fn(Rational) -> Rational) {
    let table = on_spec("curve", spec, &[flags, &["--points", "8"]].concat()).exits(0).stdout;
    let rows: Vec<Vec<Rational>> = table
        .lines()
        .skip(1)
        .map(|row| row.split(',').skip(1).filter(|cell| !cell.is_empty()).map(exact).collect())
        .collect();
    assert_eq!(rows.len(), 9);
    for (index, row) in rows.iter().enumerate() {
        assert!(
            (&row[1]..=&row[2]).contains(&&truth(row[0].clone())) && row[2].clone() - &row[1] <= 1e-8,
            "{flags:?}\n{table}"
        );
        assert!(
            rows.get(index + 1)
                .is_none_or(|next| (&row[3]..=&row[4]).contains(&&truth((row[0].clone() + &next[0]) / 2))),
            "{flags:?}\n{table}"
        );
    }
}

#[test]
fn each_axis_encloses_the_closed_form() {
    let spec = fading(r##"rewards: {"r": (transitions: {"#1": 3})}"##);
    let query = |formula, axis, span| ["--from", "A", "-f", formula, axis, span];
    follows(&spec, &query("P=? [ F<=1 B ]", "--over", "0:3"), |t| (t + 2u8).recip());
    follows(&spec, &query("P>0.5 [ G<=1 A ]", "--horizon", "0:3"), |t| (t + 1u8).recip());
    follows(&spec, &query("P=? [ F=1 A ]", "--horizon", "0:3"), |t| (t + 1u8).recip());
    follows(&spec, &query("P=? [ A U[1,2] B ]", "--horizon", "1:3"), |t| exact("1/2") - (t + 1u8).recip());
    follows(&spec, &query("R=? [ C<=1 ]", "--horizon", "0:1/3"), |t| 3u8 - 3u8 / (t + 1u8));
    follows(&spec, &["--flow", "0:5", "--state", "A"], |t| (t + 1u8).recip());
}

#[test]
fn the_nested_probability_jumps_as_the_horizon_grows() {
    let output =
        on_spec("curve", CLIENTS, &["-p", "settles", "--horizon", "0:3", "--points", "6", "--width", "1e-7", "--json"])
            .exits(0)
            .json();
    let points = &output["curves"][0]["points"];
    assert_encloses(&points[4], "0.0505558124507589", "1e-7");
    assert_encloses(&points[6], "0.6090022044524104", "1e-7");
    let (lo, hi) = bounds(&points[4]["until_next"]);
    assert!(lo < 0.06 && hi > 0.55);
}

#[test]
fn a_curve_over_a_range_holds_every_value() {
    let output =
        fluidcert(&["curve", "specs/hump.ron", "-p", "below_the_peak", "--points", "2", "--json"]).exits(0).json();
    let (lo, hi) = bounds(&output["curves"][0]["points"][2]);
    assert!(lo > 0.172 && lo < 0.1730409 && hi > 0.6321205 && hi < 0.634);
}
