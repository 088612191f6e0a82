//! CSV tables as spreadsheets and R save them, and the commands that must carry them.

use crate::support::*;

/// Runs `flow` on a spec whose states take their amounts from `t.csv` by the `entry` `KEY | OPTIONS`.
fn read(entry: &str, contents: impl AsRef<[u8]>) -> Run {
    let (key, options) = entry.split_once('|').unwrap_or((entry, ""));
    let folder = Folder::with("data/t.csv", contents);
    let indices = r#"indices: {"ages": ["young", "old"]}"#;
    folder.write(
        "data/spec.ron",
        format!(r#"({indices}, states: {{"{key}": (csv: "t.csv", {options})}}, transitions: [])"#),
    );
    folder.run(&["flow", "data/spec.ron", "--at", "0", "--json"])
}

#[track_caller]
fn assert_reads(entry: &str, contents: impl AsRef<[u8]>, expected: &[(&str, &str)]) {
    let shown = String::from_utf8_lossy(contents.as_ref()).into_owned();
    let run = read(entry, contents);
    assert_eq!(run.code, 0, "{shown}\n{}", run.stderr);
    let states = run.json()["states"].clone();
    assert_eq!(states.as_object().unwrap().len(), expected.len(), "{shown}\n{states}");
    for (name, value) in expected {
        assert_encloses(&states[name], value, "1e-9");
    }
}

#[test]
fn every_way_of_saving_a_matrix_gives_the_same_numbers() {
    let expected = [("c[1,1]", "0.5"), ("c[1,2]", "1200"), ("c[2,1]", "3"), ("c[2,2]", "0.00001")];
    for text in [
        "0.5,1200\n3,0.00001",
        "a,b\r\n0.5,1200\r\n3,1E-05\r\n",
        "young,0.5,1200\rold,3,1e-5\r",
        "\u{feff}Contacts,,\n,,\nage,a,b\nyoung,0.5,\"1,200\"\n\n,,\nold, 3 ,0.001%\n",
        "Contacts, by age\nage;a;b;\njünger;0,5;1.200;\nälter;3;1,0E-05;\n",
        "sep=|\n# made up\n0.5|1 200\n3|1e-5\n",
        "\ta\tb\nyoung\t0,5\t1200\nold\t3\t0,00001\n",
        "\"0,5\",1200\n3,\"0,00001\"\n",
        "\"\",\"V1\",\"V2\"\n\"1\",0.5,1200\n\"2\",3,1e-05\n",
        "\"\";\"1\";\"2\"\n\"1\";0,5;1200\n\"2\";3;1e-05\n",
        "\"V1\" \"V2\"\n\"1\" 0.5 1200\n\"2\" 3 1e-05\n",
        ",0,1\n0,0.5,1200\n1,3,1e-05\n",
        "age,0,65\n0,0.5,1200\n65,3,1e-05\n",
        ",,\n,\"a\nb\",\"c,\"\"d\"\"\"\n,0.5,1200\n,3,1e-5\n",
        "5.0e-01   1.2e+03\n3.0e+00   1.0e-05\n",
    ] {
        assert_reads("c", text, &expected);
    }
    let wide: Vec<u8> =
        "\u{feff}âge\ta\tb\r\nx\t0.5\t1200\r\ny\t3\t1e-5\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_reads("c", wide, &expected);
    assert_reads("c", b"\xe2ge;a;b\nx;0,5;1\xa0200\ny;3;1e-5\n", &expected);
}

#[test]
fn one_row_or_one_column_is_a_list() {
    for text in [
        "1.5\n2\n",
        "1.5,2",
        "Share\n1,5\n2\n",
        "Title\n\"\"\nshare\n1.5\n2",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",2\n",
        "a;1,5\nb;2",
    ] {
        assert_reads("c", text, &[("c[1]", "1.5"), ("c[2]", "2")]);
    }
    assert_reads("c|decimal: \",\"", "1,5\n2,0\n", &[("c[1]", "1.5"), ("c[2]", "2")]);
    assert_reads("c|column: \"n\"", "note,n,m\nok,1.5,NA\n,2,x\n", &[("c[1]", "1.5"), ("c[2]", "2")]);
    assert_reads("c[k in 0..1]", "id,n\n1,1.5\n2,2\n", &[("c[0]", "1.5"), ("c[1]", "2")]);
}

#[test]
fn names_that_are_the_words_of_the_index_are_matched_in_any_order() {
    let expected = [("c[young,young]", "1"), ("c[young,old]", "2"), ("c[old,young]", "3"), ("c[old,old]", "4")];
    for text in [",Old,Young\nOld,4,3\nYoung,2,1\n", ",V1,V2\nyoung,1,2\nold,3,4\n", "1,2\n3,4\n"] {
        assert_reads("c[a in ages, b in ages]", text, &expected);
    }
    for text in [",V1,V2\nold,3,4\nyoung,1,2\n", "old,young\n1,2\n3,4\n"] {
        read("c[a in ages, b in ages]", text).refuses("reorder only the rows or only the columns");
    }
    assert_reads("c[k in 1..2]|names: true", "id,n\n02,7\n01,5\n", &[("c[1]", "5"), ("c[2]", "7")]);
    read("c[a in ages]", "old,1\nyung,2\n").refuses("takes the value `young`");
}

#[test]
fn a_faulty_or_ambiguous_file_is_refused_with_its_row_and_column() {
    for (text, place, cause) in [
        ("a,b\n1,2\n3\n5,6\n", "row 3, column 2", "ends early"),
        ("a,b\n1,2\n\n3,4,5\n", "row 4, column 3", "has 3 cells"),
        ("a,b,c\n1,,3\n4,5,6\n", "row 2, column 2", "empty"),
        (",7,2\n3,4,5\n", "row 1, column 1", "empty"),
        ("young,,\nold,1,2\n", "row 1, column 2", "empty"),
        ("a,b\nNA,NA\n3,4\n", "row 2, column 1", "missing"),
        ("1,2O\n3,4\n", "row 1, column 2", "not a number"),
        ("age,n\nyoung,few\nold,4\n", "row 2, column 2", "not a number"),
        ("n\nabout 5\n4\n", "row 2, column 1", "not a number"),
        ("#DIV/0!\n4\n", "row 1, column 1", "missing"),
        ("1,\"2\"3\n4,5\n", "row 1, column 2", "not a number"),
        ("1,2²\n4,5\n", "row 1, column 2", "not a number"),
        ("day,rate\n0,1,5\n60,0,3\n", "row 2, column 3", "the header 2"),
        ("0.5;1,5\n2;3\n", "row 1, column 2", "decimal mark"),
        ("7;1.234\n2;3\n", "row 1, column 2", "ambiguous"),
        ("7\t1,234\n2\t3\n", "row 1, column 2", "ambiguous"),
        ("group,2020,2021\nyoung,5,3\n", "row 1, column 2", "ambiguous"),
        ("group,2020,2021\nyoung,410,415\nmid,380,390\nold,520,533\n", "row 1, column 2", "ambiguous"),
        ("age,0,5,15\na,1,2,3\nb,4,5,6\nc,7,8,9\n", "row 1, column 2", "ambiguous"),
        ("# census, 2020\nyoung,410\nold,520\n", "row 1, column 1", "ambiguous"),
        ("120,5 130,2\n140,1 150,7\n", "row 2, column 1", "ambiguous"),
        ("total people\n1 200\n2 500\n", "row 3, column 1", "ambiguous"),
        ("<5\n7\n9\n", "row 1, column 1", "not a number"),
        ("age,a,b\n1,5,3\n2,4,4\n", "row 2, column 1", "ambiguous"),
    ] {
        read("c", text).refuses(&format!("t.csv`, {place}: ")).refuses(cause);
    }
    read("c", "").refuses("has no rows");
    read("c[k in 1..2]", "1,5\n2,5\n").refuses("decimal");
    read("c[k in 1..3]", "1\n2\n").refuses("has 3 values, and this has 2");
    assert_reads("c|decimal: \".\"", "7;1.234", &[("c[1]", "7"), ("c[2]", "1.234")]);
    assert_reads("c|decimal: \",\"", "7;1.234", &[("c[1]", "7"), ("c[2]", "1234")]);
    assert_reads("c|decimal: \".\"", "people\n1,234\n2,345\n", &[("c[1]", "1234"), ("c[2]", "2345")]);
    assert_reads("c|header: true", "x\nyoung 410\nold 520\n", &[("c[1]", "410"), ("c[2]", "520")]);
    assert_reads("c|header: true", "group,2020,2021\nyoung,5,3\n", &[("c[1]", "5"), ("c[2]", "3")]);
    on_spec("flow", r#"(states: {"c": (csv: "contacts.csv")}, transitions: [])"#, &["--at", "0"])
        .refuses("there is no file `contacts.csv`");
}

/// A folder with the epidemic by age, and its table, in `models/`.
fn epidemic() -> Folder {
    let folder = Folder::with("models/ages.ron", include_str!("../specs/ages.ron"));
    folder.write("models/contacts.csv", include_str!("../specs/contacts.csv"));
    folder
}

#[test]
fn a_certificate_and_a_report_carry_the_tables() {
    let folder = epidemic();
    let question = ["--from", "S[old]", "--formula", "P<0.1 [ F<=2 I[old] ]", "--set", "contacts[old, young]=1..1.1"];
    folder
        .run(&[&["report", "models/ages.ron", "--output", "c.json", "--output", "r.html"], &question[..]].concat())
        .exits(0);
    assert!(folder.read("r.html").contains("young,9.5,5.5,0.8"));

    let certificate = folder.read("c.json");
    let verify = |text: &str| {
        let elsewhere = Folder::with("c.json", text);
        elsewhere.write("contacts.csv", include_str!("../specs/contacts.csv"));
        elsewhere.run(&["verify", "c.json"])
    };
    Folder::with("c.json", &certificate).run(&["verify", "c.json"]).exits(0);
    verify(&certificate.replace("young,9.5", "young,9.6")).exits(1).prints("the table `contacts.csv`");
    verify(&certificate.replace("\"tables\"", "\"lost\"")).exits(3).prints("was not supplied");
}

#[test]
fn a_spec_with_a_table_is_blessed_and_drawn() {
    let folder = epidemic();
    let right = folder.read("models/ages.ron");
    folder.write("models/ages.ron", right.replace("0.43680420", "0.5000"));
    folder.run(&["test", "models"]).exits(1);
    folder.run(&["test", "models", "--bless"]).exits(0);
    assert_eq!(folder.read("models/ages.ron"), right.replace("0.43680420", "0.436804201"));

    let flags = ["--flow", "0:1", "--points", "2", "--state", "I", "--state", "S[ old ]", "--format", "csv"];
    let drawn = folder.run(&[&["curve", "models/ages.ron"], &flags[..]].concat()).exits(0).stdout;
    assert!(drawn.contains("I[adult]") && drawn.contains("S[old]") && !drawn.contains("S[young]"), "{drawn}");
}
