//! Any single edit that makes a certificate untrue makes `verify` fail. Closed forms say which edits do.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rug::Rational;
use serde_json::{Value, json};

use crate::support::*;

/// From `A` at time `s`, the probability of `F<=1 B` is `1 / (2 + s)`.
const PROPERTIES: &str = r#"properties: [
    (from: "A", formula: "P>0.4 [ F<=1 B ]"),
    (from: "A", formula: "P>0.25 [ F<=1 B ]", over: (0, 5)),
    (from: "A", formula: "P=? [ F<=1 B ]", over: (0, 2)),
    (from: "A", formula: "t > 0 & (t < 0.5 | t > 0.5)", over: (0, 1)),
]"#;

fn honest() -> Value {
    let folder = Folder::with("spec.ron", fading(PROPERTIES));
    folder.run(&["report", "spec.ron", "-o", "out.json"]).exits(1);
    serde_json::from_str(&folder.read("out.json")).unwrap()
}

fn verify(certificate: &Value) -> Run {
    Folder::with("out.json", certificate.to_string()).run(&["verify", "out.json"])
}

fn number(value: &Value) -> Option<Rational> {
    value.as_str().filter(|text| text.chars().all(|c| c.is_ascii_digit() || "./".contains(c))).map(exact)
}

fn ends(value: &Value) -> Option<(Rational, Rational)> {
    number(&value["lo"]).zip(number(&value["hi"]))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Whether the pieces and crossings of a result are true of a formula whose truth changes only at `changes`.
fn timeline_is_true(result: &Value, truth: impl Fn(&Rational) -> bool, changes: &[&str], simple: Option<&str>) -> bool {
    let piece_is_true = |piece: &Value| {
        let Some((lo, hi)) = ends(piece) else { return true };
        let inner = changes.iter().map(|time| exact(time)).filter(|time| lo < *time && *time < hi);
        let near = |share: u32| Rational::from(&hi - &lo) * share / 1_000_000_000u32 + &lo;
        let mut times = inner.chain([1, 500_000_000, 999_999_999].map(near));
        piece["verdict"] == "undecided"
            || times.all(|time| piece["verdict"] == if truth(&time) { "true" } else { "false" })
    };
    let crossing_is_true = |crossing: &Value| {
        let holds_it = ends(crossing).zip(simple.map(exact)).is_some_and(|((lo, hi), time)| lo <= time && time <= hi);
        crossing["kind"] == "unresolved" || (crossing["kind"] == "simple" && holds_it)
    };
    let certified = list(&result["crossings"]).iter().filter(|crossing| crossing["kind"] != "unresolved").count();
    list(&result["timeline"]).iter().all(piece_is_true)
        && list(&result["crossings"]).iter().all(crossing_is_true)
        && certified <= 1
}

/// Whether the result at `index` claims only what is true.
fn is_true(index: usize, result: &Value, honest: &Value) -> bool {
    let absent =
        |fields: &[&str]| fields.iter().all(|&field| list(&result[field]).is_empty() && !result[field].is_object());
    let holds = |field: &str, least: &str, most: &str| {
        result[field].is_null() || ends(&result[field]).is_some_and(|(lo, hi)| lo <= exact(least) && exact(most) <= hi)
    };
    let margin = |most: &str| number(&result["margin"]).is_none_or(|margin| margin <= exact(most));
    let same = ["property", "formula", "from", "at", "over"].iter().all(|&field| result[field] == honest[field]);
    same && (result["verdict"] == honest["verdict"] || result["verdict"] == "undecided")
        && match index {
            0 => holds("value", "1/2", "1/2") && margin("1/10") && absent(&["timeline", "crossings", "range"]),
            1 => timeline_is_true(result, |time| *time < 2, &["2"], Some("2")) && margin("3/28") && absent(&["value"]),
            2 => {
                holds("range", "1/4", "1/2") && absent(&["timeline", "crossings", "value"]) && result["robust"] != true
            }
            _ => timeline_is_true(result, |time| *time != 0 && *time != 0.5, &["0", "1/2"], None) && absent(&["value"]),
        }
}

/// The pointer to every value in `value`.
fn pointers(value: &Value, path: String, found: &mut Vec<String>) {
    match value {
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(at, it)| pointers(it, format!("{path}/{at}"), found))
        }
        Value::Object(fields) => fields.iter().for_each(|(name, it)| pointers(it, format!("{path}/{name}"), found)),
        _ => {}
    }
    found.push(path);
}

/// One random edit of the result at `index`.
fn edit(results: &Value, index: usize, rng: &mut Xoshiro256PlusPlus) -> Value {
    const WORDS: [&str; 7] = ["true", "false", "undecided", "mixed", "simple", "jump", "B"];
    const NUMBERS: [&str; 10] = ["0", "0.1", "0.25", "0.4999", "0.5", "0.5001", "1", "1.999", "2.001", "5"];
    let (mut result, mut paths) = (results[index].clone(), Vec::new());
    pointers(&result, String::new(), &mut paths);
    let (word, time) = (*WORDS.choose(rng).unwrap(), *NUMBERS.choose(rng).unwrap());
    match result.pointer_mut(paths.choose(rng).unwrap()).unwrap() {
        Value::Object(fields) if fields.contains_key("formula") || rng.random_bool(0.3) => {
            let field = ["timeline", "crossings", "value", "range", "margin"].choose(rng).unwrap();
            let graft = list(results).iter().map(|other| &other[field]).filter(|it| !it.is_null());
            result[field] = (*graft.collect::<Vec<_>>().choose(rng).unwrap()).clone();
        }
        Value::Array(items) if items.first().is_some_and(Value::is_object) => {
            let at = rng.random_range(0..items.len());
            let instant =
                json!({"lo": items[at]["lo"], "hi": items[at]["lo"], "verdict": WORDS[rng.random_range(0..2)]});
            match rng.random_range(0..3) {
                0 => drop(items.remove(at)),
                1 if items[at].get("verdict").is_some() => items.insert(at, instant),
                _ => items.insert(at, items[at].clone()),
            }
        }
        Value::Bool(flag) => *flag = !*flag,
        leaf @ Value::String(_) if number(leaf).is_none() => *leaf = word.into(),
        leaf @ (Value::String(_) | Value::Null) => *leaf = time.into(),
        _ => {}
    }
    result
}

#[test]
fn no_untrue_edit_is_confirmed() {
    let (honest, mut rng) = (honest(), Xoshiro256PlusPlus::seed_from_u64(11));
    verify(&honest).exits(0);
    assert!((0..4).all(|index| is_true(index, &honest["results"][index], &honest["results"][index])));
    let mut wanted = 60 * std::env::var("FLUIDCERT_TEST_SCALE").map_or(1, |scale| scale.parse::<u32>().unwrap());
    while wanted > 0 {
        let index = rng.random_range(0..4);
        let edited = edit(&honest["results"], index, &mut rng);
        if !is_true(index, &edited, &honest["results"][index]) {
            let mut certificate = honest.clone();
            certificate["results"][index] = edited.clone();
            assert_ne!(verify(&certificate).code, 0, "{edited:#}");
            wanted -= 1;
        }
    }
}

#[test]
fn edits_that_agree_with_each_other_are_refuted() {
    let piece = |lo, hi, verdict| json!({"lo": lo, "hi": hi, "verdict": verdict});
    let honest = honest();
    let longer = honest["command"].as_str().unwrap().replace("1e-6", "10");
    let cases = [
        vec![("/results/2/over/1", json!("1")), ("/settings/time_width", json!("10")), ("/command", json!(longer))],
        vec![(
            "/results/3/timeline",
            json!([piece("0", "0", "false"), piece("0", "0.5", "true"), piece("0.5", "1", "true")]),
        )],
        vec![(
            "/results/3/timeline",
            json!([piece("0", "0.5", "true"), piece("0.5", "0.5", "false"), piece("0.5", "1", "true")]),
        )],
        vec![("/spec/file_sha256", json!("0".repeat(64)))],
        vec![("/command", json!("fluidcert check spec.ron --set k=2 --json"))],
    ];
    for changes in cases {
        let mut certificate = honest.clone();
        changes.into_iter().for_each(|(path, value)| *certificate.pointer_mut(path).unwrap() = value);
        verify(&certificate).exits(1).prints("refuted");
    }
}

#[test]
fn a_map_must_tile_its_box() {
    let folder = Folder::with("spec.ron", include_str!("../specs/hump.ron"));
    folder.run(&["report", "spec.ron", "-p", "across_the_peak", "--map", "-o", "out.json"]).exits(1);
    let mut certificate: Value = serde_json::from_str(&folder.read("out.json")).unwrap();
    let map = certificate["results"][0]["ranges"]["map"].as_array_mut().unwrap();
    map[1] = map[0].clone();
    verify(&certificate).exits(1).prints("the map tiles the box");
}

#[test]
fn what_cannot_be_checked_is_named() {
    let mut certificate = honest();
    certificate["results"][0]["approved"] = true.into();
    verify(&certificate).exits(0).prints("not checked: the unknown field `results.0.approved`");
    let folder = Folder::with("seir.xml", include_str!("../specs/seir.xml"));
    folder.run(&["report", "seir.xml", "--from", "S", "-f", "P=? [ F<=1 I ]", "-o", "out.json"]).exits(0);
    folder.run(&["verify", "out.json"]).exits(0).prints("not checked: that the spec is the translation");
}

#[test]
fn a_spec_in_any_encoding_is_confirmed() {
    let text = format!("// caf\u{e9}\r\n{}", fading(r#"properties: [(from: "A", formula: "P=? [ F<=1 B ]")]"#));
    let wide: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [wide, text.chars().map(|c| c as u8).collect(), format!("\u{feff}{text}").into_bytes()] {
        let folder = Folder::with("spec.ron", bytes);
        folder.run(&["report", "spec.ron", "-o", "out.json"]).exits(0);
        folder.run(&["verify", "out.json"]).exits(0);
    }
}
