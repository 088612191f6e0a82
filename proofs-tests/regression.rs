//! The `test` command.

use crate::support::*;

fn with_expectations(expectations: &[&str]) -> String {
    let property = |(index, rest): (usize, &&str)| {
        format!("\n  (name: \"p{index}\", from: \"A\", formula: {rest}), // note {index}")
    };
    fading(&format!("properties: [{}\n]", expectations.iter().enumerate().map(property).collect::<String>()))
}

#[test]
fn a_value_is_refined_until_it_is_inside_its_range_or_outside() {
    let cases = [
        ("\"0.667\"", 0),
        ("0.666", 0),
        ("0.665", 1),
        ("(0.6, \"2/3 + 1e-30\")", 0),
        ("\"0.666666666666666666666666669\"", 1),
        ("(0, \"2/3\")", 3),
    ];
    for (expect, code) in cases {
        on_spec("test", &with_expectations(&[&format!("\"P=? [ F<=2 B ]\", expect: {expect}")]), &[]).exits(code);
    }
}

#[test]
fn a_failure_shows_what_was_expected_and_what_was_proved() {
    let folder = Folder::with(
        "a/b.ron",
        with_expectations(&["\"P>0.6 [ F<=1 B ]\", expect: true", "\"P>0.5 [ F<=1 B ]\", expect: \"undecided\""]),
    );
    let run = folder.run(&["test", ".", "--junit", "out.xml"]).exits(1);
    run.prints("b.ron::p0 ... FAILED")
        .prints("b.ron::p1 ... ok")
        .prints("expected  true")
        .prints("proved    false  [0.4999")
        .prints("1 passed; 1 failed");
    let text = folder.read("out.xml");
    let document = roxmltree::Document::parse(&text).unwrap();
    assert_eq!(["tests", "failures"].map(|name| document.root_element().attribute(name)), [Some("2"), Some("1")]);
    folder.run(&["test", ".", "--filter", "p1"]).exits(0).prints("1 filtered out");
    folder.write("a/a.ron", "(");
    folder.run(&["test", "."]).refuses("a.ron").prints("p1 ... ok");
}

#[test]
fn shards_share_out_every_test_once() {
    let names = |shard| {
        each(&fluidcert(&["test", "specs", "--json", "--shard", shard]).exits(0).json()["results"], "name").join(" ")
    };
    let sorted = |names: String| {
        std::collections::BTreeSet::from_iter(names.split(' ').map(str::to_owned)).len() == names.split(' ').count()
    };
    let (whole, parts) = (names("1/1"), ["1/3", "2/3", "3/3"].map(names).join(" "));
    assert!(parts.len() == whole.len() && sorted(parts));
    fluidcert(&["test", "specs", "--shard", "0/2"]).refuses("from 1 to N");
}

#[test]
fn finding_nothing_is_an_error() {
    on_spec("test", &with_expectations(&["\"B\""]), &[]).refuses("no expectation");
    fluidcert(&["test", "specs", "--filter", "nonesuch"]).refuses("matches the filter");
}

#[test]
fn blessing_changes_only_the_expectations_and_keeps_the_encoding() {
    let before = [
        "\"P=? [ F<=2 B ]\", expect: /* old */ 0.1",
        "\"B\", expect: true",
        "\"P=? [ F<=2 B ]\", expect: (0, 1)",
        "\"P=? [ F<=1 B ]\"",
    ];
    let after = [
        "\"P=? [ F<=2 B ]\", expect: /* old */ \"0.666666667\"",
        "\"B\", expect: false",
        before[2],
        "\"P=? [ F<=1 B ]\", expect: \"0.500000000\"",
    ];
    let [before, after] = [before, after].map(|it| {
        format!("\u{feff}{}", with_expectations(&it).replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    });
    let folder = Folder::with("spec.ron", before);
    folder.run(&["test", "spec.ron", "--bless"]).exits(0).prints("4 passed");
    assert_eq!(std::fs::read(folder.path("spec.ron")).unwrap(), after);
}
