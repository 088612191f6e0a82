//! What the names in a table decide, what is refused as ambiguous, and what the output says of it.

use fluidcert::{Model, Options, Source};

use crate::support::*;

const INDICES: &str = r#"indices: {"ages": ["young", "old"], "sexes": ["men", "women"], "doses": [0.5, 1.0]}"#;

fn spec_of(key: &str, options: &str) -> String {
    format!(r#"({INDICES}, states: {{"{key}": (csv: "t.csv", {options})}}, transitions: [])"#)
}

fn load(key: &str, options: &str, csv: &str) -> Result<Model, String> {
    Source::text("spec", spec_of(key, options)).table("t.csv", csv).load().map_err(|error| error.to_string())
}

/// The amounts, which are whole numbers, in the order of the states.
fn amounts(model: &Model) -> Vec<i64> {
    let flow = model.flow(0, &Options::new()).unwrap();
    model.states().into_iter().map(|state| flow.amount(state).unwrap().to_f64().0.round() as i64).collect()
}

#[track_caller]
fn reads(key: &str, options: &str, csv: &str, expected: &[i64]) -> Vec<String> {
    let model = load(key, options, csv).unwrap_or_else(|error| panic!("{csv}\n{error}"));
    assert_eq!(amounts(&model), expected, "{key} {options}\n{csv}");
    model.warnings()
}

const PEOPLE: &str = r#"column: "people""#;
const BOTH: &str = "S[a in ages, s in sexes]";

#[test]
fn names_in_any_column_or_on_either_side_decide() {
    for (key, options, csv, expected) in [
        ("S[a in 1..3]", "", "age,people\n3,30\n1,10\n2,20\n", &[10, 20, 30][..]),
        ("S[a in 1..3]", "", "\"age\",\"people\"\n3,30\n1,10\n2,20\n", &[10, 20, 30]),
        ("S[age in 1..3]", PEOPLE, "people,age\n30,3\n10,1\n20,2\n", &[10, 20, 30]),
        ("S[a in ages]", PEOPLE, "\"\",\"group\",\"people\"\n\"1\",\"old\",30\n\"2\",\"young\",10\n", &[10, 30]),
        ("S[a in ages]", "", ",group,people\n1,old,30\n0,young,10\n", &[10, 30]),
        ("S[a in ages]", "", "people,group\n30,Old\n10,Young\n", &[10, 30]),
        ("S[a in ages]", r#"column: "2021""#, "group,2020,2021\nold,7,8\nyoung,5,6\n", &[6, 8]),
        ("S[d in doses]", "", "dose;n\n1;7\n0,50;5\n", &[5, 7]),
        ("S[y in 2020..2021]", "", "2021,2020\n7,5\n", &[5, 7]),
        (BOTH, "", ",young,old\nmen,1,2\nwomen,3,4\n", &[1, 3, 2, 4]),
        (BOTH, "", "old,young\n1,2\n3,4\n", &[2, 4, 1, 3]),
        (BOTH, "", "sex,age,n\nwomen,old,4\nmen,young,1\nmen,old,3\nwomen,young,2\n", &[1, 2, 3, 4]),
        (
            "S[from in ages, to in ages]",
            "",
            "to,from,n\nold,old,4\nold,young,2\nyoung,old,3\nyoung,young,1\n",
            &[1, 2, 3, 4],
        ),
        ("S[i in 1..2, j in i..2]", "", "i,j,n\n2,2,7\n1,2,6\n1,1,5\n", &[5, 6, 7]),
        ("S[k in 1..2]", "", "\"\",\"x\"\n\"1\",5\n\"2\",7\n", &[5, 7]),
        ("S", "", "1970,2069,1952\n5,7,6\n", &[1970, 2069, 1952, 5, 7, 6]),
        // Row numbers and default headings turn nothing round, and a file without names has no order to speak of.
        ("S[i in ages, j in 1..2]", "", "\"\",\"V1\",\"V2\"\n\"1\",5,6\n\"2\",7,8\n", &[5, 6, 7, 8]),
        ("S[i in 1..2, j in i..i + 1]", "", "5,6\n7,8\n", &[5, 6, 7, 8]),
    ] {
        assert_eq!(reads(key, options, csv, expected), [""; 0], "{csv}");
    }
}

/// A key, its options and a file; then the option for each reading, with what it gives. The first is the reading of
/// the releases up to 2daaf80.
type Ambiguous = (&'static str, &'static str, &'static str, &'static [(&'static str, &'static [i64])]);

const AMBIGUOUS: [Ambiguous; 25] = [
    ("S[k in 1..3]", PEOPLE, "age,people\n3+,7\n1,5\n2,6\n", &[("by_order: \"k\"", &[7, 5, 6])]),
    ("S[k in 1..3]", PEOPLE, "age,people\n5,7\n3,5\n4,6\n", &[("by_order: \"k\"", &[7, 5, 6])]),
    ("S[k in 1..3]", PEOPLE, "site,k,people\nA,4,7\nB,3,5\nC,2,6\n", &[("by_order: \"k\"", &[7, 5, 6])]),
    ("S[y in 2020..2021]", PEOPLE, "land,year,people\nUK,2021,5\nUK,2022,7\n", &[("by_order: \"y\"", &[5, 7])]),
    ("S[a in ages]", "", "age,people\n18+,7\n0-17,5\n", &[("by_order: \"a\"", &[7, 5])]),
    ("S[a in ages]", "", "n_old,n_young\n7,5\n", &[("by_order: \"a\"", &[7, 5])]),
    ("S", "", ",age,a,b\n0,2,5,6\n1,1,7,8\n", &[("names: true", &[2, 5, 6, 1, 7, 8]), ("names: 2", &[5, 6, 7, 8])]),
    ("S[a in 1..3]", PEOPLE, ",age,people\n1,2,5\n2,0,6\n3,1,7\n", &[("by_order: \"a\"", &[5, 6, 7])]),
    ("S", "", "group,2020\nyoung,5\nold,7\n", &[("header: false", &[2020, 5, 7]), ("header: true", &[5, 7])]),
    ("S", "", "2020,2021\n5,7\n", &[("header: false", &[2020, 2021, 5, 7]), ("header: true", &[5, 7])]),
    ("S", "", "0,1,2\n5,7,6\n", &[("header: false", &[0, 1, 2, 5, 7, 6]), ("header: true", &[5, 7, 6])]),
    ("S", "column: 2", "age,10\n0,5\n5,7\n", &[("header: false", &[10, 5, 7]), ("header: true", &[5, 7])]),
    (
        "S",
        "",
        "People, by year\n\ngroup,2020\nyoung,5\n",
        &[("skip: 0, header: true", &[2020, 5]), ("skip: 2, header: true", &[5])],
    ),
    ("S", "", "cases\nn.a.\n7\n8\n", &[("skip: 1, header: true", &[7, 8])]),
    ("S", "", "cases\nfew\n7\n8\n", &[("skip: 1, header: true", &[7, 8])]),
    ("S", "", "young,n.a.\nmid,7\nold,8\n", &[("skip: 0, header: true", &[7, 8])]),
    ("S", "", "age,a,b\n2,5,6\n1,7,8\n", &[("names: false", &[2, 5, 6, 1, 7, 8]), ("names: true", &[5, 6, 7, 8])]),
    ("S[a in 1..3]", PEOPLE, "age,people\n0,5\n1,6\n2,7\n", &[("by_order: \"a\"", &[5, 6, 7])]),
    ("S[a in ages]", "", "group,people\nelderly,7\nkids,5\n", &[("by_order: \"a\"", &[7, 5])]),
    ("S[y in 2020..2021]", "", "year,n\n2022,5\n2023,7\n", &[("by_order: \"y\"", &[5, 7])]),
    ("S[y in 2020..2021]", "", "X2021,X2020\n7,5\n", &[("by_order: \"y\"", &[7, 5])]),
    (
        "S[k in 1..2]",
        PEOPLE,
        "site,servers,people\nA,2,5\nB,1,7\n",
        &[("by_order: \"k\"", &[5, 7]), ("names: 2", &[7, 5])],
    ),
    ("S[k in 1..2]", PEOPLE, "id,rank,people\n1,2,5\n2,1,7\n", &[("names: [1]", &[5, 7]), ("names: [2]", &[7, 5])]),
    ("S[k in 1..2]", "", "people,age\n10,2\n20,1\n", &[("names: 1", &[2, 1]), ("names: 2", &[20, 10])]),
    (
        "S[i in ages, j in ages]",
        "",
        "j,young,old\nyoung,1,2\nold,3,4\n",
        &[("across: \"j\"", &[1, 2, 3, 4]), ("across: \"i\"", &[1, 3, 2, 4])],
    ),
];

#[test]
fn a_file_with_two_readings_is_refused_with_the_option_for_each() {
    let square: Ambiguous = (
        "S[i in ages, j in ages]",
        "",
        "old,young\n1,2\n3,4\n",
        &[("by_order: \"i\"", &[2, 1, 4, 3]), ("same_names: true", &[4, 3, 2, 1])],
    );
    for (key, options, csv, readings) in AMBIGUOUS.into_iter().chain([square]) {
        let refusal = load(key, options, csv).expect_err(csv);
        for (option, expected) in readings {
            assert!(refusal.contains(&format!("`{option}`")), "{refusal}");
            reads(key, &format!("{option}, {options}"), csv, expected);
        }
    }
}

#[test]
fn a_stored_model_keeps_the_reading_that_it_was_saved_with_and_warns() {
    for (key, options, csv, readings) in AMBIGUOUS {
        let stored = serde_json::json!({
            "origin": {"name": "spec", "sha256": ""}, "name": "spec", "spec": spec_of(key, options),
            "tables": {"t.csv": csv}, "sets": [], "properties": null, "free": [],
        });
        let model = Model::from_json(&stored.to_string()).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(amounts(&model), readings[0].1, "{csv}");
        assert!(model.warnings()[0].contains("keeps the reading that it was saved with"), "{csv}");
    }
}

#[test]
fn what_rests_on_the_order_or_on_the_size_alone_gets_a_warning_that_an_option_ends() {
    for (key, options, csv, expected, warning, option) in [
        ("S", "", "old,7\nyoung,5\n", [7, 5], "in their order, from `old` to `young`", "by_order: true"),
        ("S", PEOPLE, "age,people\n2,7\n1,5\n", [7, 5], "in their order", "by_order: true"),
        ("S[k in 1..2]", "", ",group,n\n1,old,7\n2,young,5\n", [7, 5], "from `old` to `young`", "by_order: \"k\""),
        ("S", "", "n\n7\n\n5\n", [7, 5], "is not counted as a row", "by_order: true"),
        ("S[k in 1..2]", "", "0-4,7\n5-9,5\n", [7, 5], "in their order for `k in 1..2`", "by_order: \"k\""),
        ("S[k in 1..2]", "", "year,n\n2020,7\n2021,5\n", [7, 5], "in their order", "by_order: \"k\""),
        ("S[a in ages]", "", "age,n\n0-17,7\n18+,5\n", [7, 5], "from `0-17` to `18+`", "by_order: \"a\""),
        ("S[a in ages]", "", "age,n\n<5,7\n5+,5\n", [7, 5], "from `<5` to `5+`", "by_order: \"a\""),
        ("S[a in ages]", "", "n_young,n_old\n7,5\n", [7, 5], "in their order", "by_order: \"a\""),
        ("S[k in 1..2]", PEOPLE, "people,year\n7,2021\n5,2020\n", [7, 5], "from `2021` to `2020`", "by_order: \"k\""),
        ("S[k in 1..2]", PEOPLE, "land,age,people\nUK,2,7\nUK,1,5\n", [5, 7], "reorders the rows", "names: 2"),
        ("S[k in 1..2]", PEOPLE, "age,people\n2,7\n1,5\n", [5, 7], "reorders the rows", "names: 1"),
        ("S[a in ages]", "", "group,2020\nold,7\nyoung,5\n", [5, 7], "taken for the header", "skip: 0, header: true"),
    ] {
        let warnings = reads(key, options, csv, &expected).concat();
        assert!(warnings.contains(warning) && warnings.contains(option), "{csv}\n{warnings}");
        assert_eq!(reads(key, &format!("{option}, {options}"), csv, &expected), [""; 0]);
    }
}

#[test]
fn no_row_column_or_key_is_lost() {
    for (key, options, csv, cause) in [
        ("S[a in ages]", "", "young,5\nold,7\ntotal,12\n", "has 2 values, and this has 3"),
        ("S[a in ages]", "", "infant,young,old\n3,5,7\n", "has 2 values, and this has 3"),
        ("S[a in ages]", "", "size,group,people\n10,young,5\n20,old,7\n", "no room"),
        ("S[a in ages]", "", "group,no,yes\nyoung,1,5\nold,2,7\n", "no room"),
        ("S[a in ages]", "", "x,y,group\n10,5,young\n20,7,old\n", "no room"),
        ("S[k in 1..3]", "", "people,age\n30,3\n10,1\n20,2\n", "`names: 2`"),
        ("S[k in 1..2]", "by_order: true", "people,deaths\n410,3\n380,5\n", "2 columns of numbers"),
        ("S[a in ages]", PEOPLE, "people,group\n5,old\n7,old\n", "takes the value `young`"),
        ("S[k in 21..22]", "names: true", "k,n\n2²,7\n21,5\n", "takes the value `22`"),
        (BOTH, "", "a,s,n\nold,men,1\nold,men,2\nyoung,men,3\nyoung,women,4\n", "same names as one in row 2"),
        ("S[a in ages, k in 1..3]", "", "1,2\n3,4\n5,6\n", "across: \"a\""),
        ("S[a in ages]", "by_order: \"b\"", "5\n7\n", "not a binder of this key"),
    ] {
        let refusal = load(key, options, csv).expect_err(csv);
        assert!(refusal.contains(cause), "{refusal}");
    }
    let refusal = Model::parse(r#"(states: {"S": [1, [], 3]}, transitions: [])"#).unwrap_err();
    assert_eq!(refusal.message(), "row 2 is a list of 0, and row 1 is one value");

    let spec = r#"(parameters: {"n": 1, "m": (csv: "m.csv", by_order: true)}, states: {"A": "m[n]"}, transitions: [])"#;
    let model = Source::text("spec", spec).table("m.csv", "k,n\n5,7\n").table("M.csv", "1").load().unwrap();
    let warnings = model.warnings().concat();
    assert!(warnings.contains("hides the parameter `n`") && warnings.contains("`M.csv` is supplied"), "{warnings}");
}

#[test]
fn a_report_and_the_log_say_how_a_table_was_read() {
    let folder = Folder::with("spec.ron", spec_of(BOTH, ""));
    folder.write("t.csv", "People\n\nsex,young,old\nmen,1,2\nwomen,3,4\n");
    let log = folder.run(&["flow", "spec.ron", "--at", "0", "-v"]).exits(0).stderr;
    folder.run(&["report", "spec.ron", "--from", "S[old,men]", "-f", "true", "--output", "r.html"]).exits(0);
    let account = "row 1 is passed over as a title; row 3 is the header; rows 4 to 5 are data, with the numbers in \
        columns 2 to 3; `a` runs across the columns by the names in the header; `s` runs down the rows by the names in \
        column 1 (`sex`); the table is turned round";
    assert!(log.contains(account), "{log}");
    assert!(folder.read("r.html").contains(account));
}

#[test]
fn a_word_that_spells_a_number_equals_that_number() {
    for (index, amount, expected) in [
        ("[0.5, 1.0, 2.0]", "d = 1.0 ? 1 : 0", [0, 1, 0]),
        ("[0.5, 1.0, 2.0]", "d != 1 / 2 ? 1 : 0", [0, 1, 1]),
        ("[0.5, 1.0, 2.0]", "sum(k in 1..2, d = k ? k : 0)", [0, 1, 2]),
        (r#"["01", "02", "1e1"]"#, "d = 2 | d = 10 ? 1 : 0", [0, 1, 1]),
        ("[0.5, 1.0, 2.0]", "p[0.50] + p[1] + p[2.0]", [15; 3]),
        (r#"["1.1", "1.10", "2"]"#, "d = '1.10' ? 1 : 0", [0, 1, 0]),
    ] {
        let spec = format!(
            r#"(indices: {{"i": {index}}}, parameters: {{"p[d in i]": [3, 5, 7]}}, states: {{"S[d in i]": "{amount}"}}, transitions: [])"#
        );
        assert_eq!(amounts(&Model::parse(&spec).unwrap()), expected, "{spec}");
    }
    let spec = format!(r#"({INDICES}, states: {{"S[d in doses]": {{"1": 7, "0.50": 5}}}}, transitions: [])"#);
    assert_eq!(amounts(&Model::parse(&spec).unwrap()), [5, 7]);
}

#[test]
fn intervals_may_be_the_words_of_an_index() {
    let spec = r#"(indices: {"g": ["65+", "[0,5)", "(5,65]"]}, parameters: {"C[a in g, b in g]": (csv: "t.csv")},
        states: {"S[a in g]": 1, "D[a in g]": 0},
        transitions: [(for: "a in g", rules: ["S[a] -> D[a]"], rate: "C[a, '[0,5)'] * S[a]")])"#;
    let folder = Folder::with("spec.ron", spec);
    folder.write("t.csv", ",\"[0,5)\",\"(5,65]\",65+\n\"[0,5)\",1.9,6,3\n\"(5,65]\",0.4,11,6\n65+,0.1,4,7\n");
    let ask = |flags: &[&str]| folder.run(&[&["check", "spec.ron", "--json"], flags].concat()).result();
    // Each is 1 - exp(-0.1).
    let second = ask(&["--from", "S['[0,5)'],S['65+']", "-f", "P=? [ F<=1 D['65+']@2 ]"]);
    assert_encloses(&second["value"], "0.0951625819640404268", "1e-8");
    let set = ask(&["--from", "S['(5,65]']", "-f", "P=? [ F<=1 D['(5,65]'] ]", "--set", "C['(5,65]', '[0,5)']=0.1"]);
    assert_encloses(&set["value"], "0.0951625819640404268", "1e-8");
    assert_eq!(set["from"], "S['(5,65]']");
}
