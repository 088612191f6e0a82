//! The HTML report, and writing files.

use crate::support::*;

#[test]
fn a_report_holds_the_verdicts_the_model_the_evidence_and_the_provenance() {
    let folder = Folder::with("spec.ron", CLIENTS);
    folder
        .run(&[
            "report", "spec.ron", "-p", "settles", "-o", "out.html", "-o", "out.json", "--size", "15", "--runs", "50",
        ])
        .exits(0);
    let (page, certificate) =
        (folder.read("out.html"), serde_json::from_str::<serde_json::Value>(&folder.read("out.json")).unwrap());
    let parts = [
        "Verdicts",
        "[0.99876810",
        "= k_to * Cw - k_rc * Crc",
        "min(k_w, k_rp * Srp / Cw)",
        "The population is infinite",
        "<svg",
        "N = 15",
        "statistical",
        "Crossing time",
        "[2.49932249",
        certificate["spec"]["sha256"].as_str().unwrap(),
        "53 bits",
        "fluidcert report spec.ron --property settles",
    ];
    parts
        .iter()
        .fold(0, |from, part| from + page[from..].find(part).unwrap_or_else(|| panic!("no {part} in its place")));
    assert!(!page.contains("<script") && !page.contains("src=") && !page.contains("href=\"http"));
}

#[test]
fn a_report_maps_one_or_two_ranges() {
    let folder = Folder::with(
        "spec.ron",
        spec(r#""A": "a", "B": 0"#, &["A -> B @ k * A^2"], r#"parameters: {"a": "1..2", "k": "1..1.1"}"#),
    );
    for set in ["k=1", "k=1..1.1"] {
        folder
            .run(&["report", "spec.ron", "--from", "A", "-f", "P>0.6 [ F<=1 B ]", "--set", set, "-o", "out.html"])
            .exits(1);
        assert!(["mixed", "proved true", "real spread"].iter().all(|part| folder.read("out.html").contains(part)));
    }
}

#[test]
fn markup_in_names_stays_text() {
    let fields = r#"title: "<script>alert(1)</script>\u{1b}", labels: {"</pre><b>": "B"},
        properties: [(name: "<b>\"&]]>\u{1}", from: "=<b>", formula: "P>0.4 [ F<=1 `</pre><b>` ]", over: (0, 2), expect: true)]"#;
    let folder = Folder::with("spec.ron", spec(r#""=<b>": 1, "B": 0"#, &["=<b> -> B @ `=<b>` / (1 + t)"], fields));
    folder.run(&["report", "spec.ron", "-o", "out.html"]).exits(1);
    let page = folder.read("out.html");
    assert!(!page.contains("<b>") && !page.contains("<script") && page.contains("&lt;script&gt;"));
    folder.run(&["test", "spec.ron", "--junit", "out.xml"]).exits(1);
    for xml in [folder.read("out.xml"), folder.run(&["curve", "spec.ron", "--format", "svg"]).exits(0).stdout] {
        let document = roxmltree::Document::parse(&xml).unwrap();
        assert!(document.descendants().all(|node| node.tag_name().name() != "b") && xml.contains("&lt;b&gt;"));
    }
    folder.run(&["curve", "spec.ron"]).prints("\n'=<b>,0,");
    assert!(!folder.run(&["check", "spec.ron"]).stdout.contains(['\u{1b}', '\u{1}']));
}

#[test]
fn a_path_that_cannot_be_written_is_refused_and_nothing_is_lost() {
    let folder = Folder::with("spec.json", SIRS);
    folder.write("old.html", "kept");
    folder.write("folder.html/file", "");
    for (path, message) in [
        ("absent/out.html", "cannot write `absent/out.html`"),
        ("folder.html", "a folder"),
        ("spec.json", "an input"),
        ("out.txt", "`.html` or `.json`"),
    ] {
        folder.run(&["report", "spec.json", "-o", "old.html", "-o", path]).refuses(message);
    }
    folder.run(&["report", "spec.json", "-o", "old.html", "--from", "Q"]).refuses("unknown state");
    assert!(folder.read("old.html") == "kept" && folder.read("spec.json") == SIRS);
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 3);
}

fn page(spec: &str, flags: &[&str]) -> String {
    let folder = Folder::with("spec.ron", spec);
    assert_ne!(folder.run(&[&["report", "spec.ron", "-o", "out.html"], flags].concat()).code, 2);
    folder.read("out.html")
}

#[test]
fn a_report_opens_with_its_settings_and_plots_the_populations() {
    let page = page(SIRS, &["-p", "outbreak", "--set", "gamma=0.9", "--set", "beta=2.9..3.1"]);
    let (opening, rest) = page.split_once("<h2>Verdicts").unwrap();
    assert!(opening.contains("gamma=0.9") && opening.contains("beta = 2.9..3.1"), "{opening}");
    assert!(rest.contains("<title>amount against time</title>"));
}

#[test]
fn a_formula_with_no_sub_formulas_is_drawn_once() {
    let question = ["-f", "P>0.3 [ F<=1 B ]", "--over", "0:3"];
    for more in [&["--from", "A"][..], &[], &["--from", "A", "--size", "50", "--runs", "20"]] {
        let page = page(&fading(""), &[&question[..], more].concat());
        let (_, section) = page.split_once("id=\"property-1\"").unwrap();
        assert_eq!(section.matches("against start time</title>").count() - section.matches("<title>truth").count(), 1);
        assert!(section.matches("class=\"formula\"").count() == 1 && section.contains("Crossing time"));
    }
}

#[test]
fn a_plot_carries_its_title_and_its_formula() {
    let svg = on_spec("curve", SIRS, &["-p", "outbreak", "--set", "beta=2", "--format", "svg"]).exits(0).stdout;
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text")).filter_map(|node| node.text());
    let texts = String::from_iter(texts);
    assert!(["SIRS", "P>0.9 [ F<=5 I ]", "beta=2"].iter().all(|part| texts.contains(part)), "{texts}");
}

#[test]
fn a_map_merges_its_neighbouring_rows() {
    let result = fluidcert(&["check", "specs/hump.ron", "-p", "across_the_peak", "--map", "--json"]).result();
    let verdicts = each(&result["ranges"]["map"], "verdict");
    assert_eq!(verdicts, ["true", "undecided", "false", "undecided", "true"]);
}
