//! `-` for standard input and standard output.

use crate::support::*;

#[test]
fn a_dash_reads_standard_input_and_writes_standard_output() {
    let folder = Folder::with("spec.ron", SIRS);
    let with = |input: &str, arguments: &[&str]| folder.run_with(input, arguments);
    with(SIRS, &["check", "-", "-p", "outbreak"]).exits(0).prints("0.9401760372");
    with(SIRS, &["test", "-", "--junit", "-", "--filter", "outbreak"]).exits(0).prints("<testsuites");
    with("P=? [ F<=5 I ]", &["check", "spec.ron", "--properties", "-"]).exits(0).prints("0.9401760372");
    with(SIRS, &["curve", "-", "--flow", "0:1", "-o", "-"]).exits(0).prints("curve,time,");
    with(SIRS, &["export", "-", "--size", "100", "--from", "S", "-o", "-"]).exits(0).prints("ctmc");
    with(include_str!("../specs/seir.xml"), &["import", "-", "-o", "-"]).exits(0).prints("transitions:");
    let page = with(SIRS, &["report", "-", "-p", "outbreak", "-o", "-"]).exits(0).stdout;
    assert!(page.starts_with("<!DOCTYPE html>") && page.ends_with("</html>\n"));
    let certificate = with(SIRS, &["report", "-", "-p", "outbreak", "-o", "-", "--json"]).exits(0).stdout;
    with(&certificate, &["verify", "-"]).exits(0).prints("confirmed");
    assert_eq!(folder.files(), ["spec.ron"]);

    with("", &["check", "-"]).refuses("empty");
    with(SIRS, &["check", "-", "--properties", "-"]).refuses("cannot be both");
    with(SIRS, &["test", "-", "--bless"]).refuses("cannot be blessed");
}
