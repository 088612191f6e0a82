//! PRISM properties files.

use crate::support::*;

const FILE: &str = r#"// From A, the chance of B within T is T / (1 + T); see https://example.org
const double T;
const double half = quarter * 2; // before what it uses
const quarter = 1/4;
label "done" = B
formula late = t > 1;

"soon": P=? [ F<=1 "done" ];
"likely" :
    P>half
    [ F<=3
      "done" ]
    & !late
"by_T": P=? [ F<=T "done" ] // no semicolon
!"likely"
"#;

fn run(file: impl AsRef<[u8]>, command: &str, flags: &[&str]) -> Run {
    let folder = Folder::with("spec.ron", fading(r#"parameters: {"k": 1}, properties: [(formula: "false")]"#));
    folder.write("own.csl", file);
    folder.run(&[&[command, "spec.ron", "--properties", "own.csl", "--from", "A"], flags].concat())
}

#[test]
fn comments_constants_labels_and_names_are_read_however_the_file_is_saved() {
    let wide: Vec<u8> = format!("\u{feff}{FILE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let curly = FILE.replace("\"soon\"", "“soon”").replace('\n', "\r\n");
    for file in [FILE.as_bytes(), &wide, curly.as_bytes(), FILE.replace('\n', "\r").as_bytes()] {
        let results = run(file, "check", &["--json", "--set", "T=4"]).exits(1).json()["results"].clone();
        assert_eq!(results.as_array().unwrap().len(), 4);
        assert!(
            results[0]["property"] == "soon" && results[1]["verdict"] == "true" && results[3]["verdict"] == "false"
        );
        assert_encloses(&results[0]["value"], "1/2", "1e-9");
        assert_encloses(&results[2]["value"], "4/5", "1e-9");
    }
}

#[test]
fn a_constant_needs_a_value_only_where_it_is_used() {
    run(FILE, "check", &["-p", "soon"]).exits(0);
    run(FILE, "check", &["-p", "by_T"]).refuses("the constant `T` has no value").refuses("own.csl:2:14");
    run(FILE, "check", &[]).refuses("`--set T=5`");
    run(FILE, "check", &["-f", "P>half [ F<=3 done ]"]).exits(0);
    run("const double k;\nP=? [ F<=k B ]", "check", &["--set", "k=3"]).exits(0).prints("0.75");
    let swept = run(FILE, "check", &["-p", "by_T", "--sweep", "T=1:3", "--json"]).exits(0).json();
    assert_encloses(&swept["results"][2]["value"], "3/4", "1e-9");
    run(FILE, "curve", &["-p", "by_T", "--sweep", "T=1:3"]).exits(0).prints("curve,T,lo,hi");
}

#[test]
fn a_fault_is_shown_where_it_is_written() {
    run("// one\nP=? [ F<=1 C ];", "check", &[]).refuses("unknown state or label `C`").refuses("own.csl:2:12");
    run("label \"x\" = C;\ntrue", "check", &[]).refuses("own.csl:1:13");
    run("const double k = 2;\ntrue", "check", &[]).refuses("`k` is declared already");
    run("const a = b; const b = a; true", "check", &[]).refuses("own.csl:1:");
    run("label \"x\";", "check", &[]).refuses("has no value");
    run("// nothing\n", "check", &[]).refuses("`own.csl` has no properties");
}

#[test]
fn a_certificate_holds_the_file() {
    let certificate = run(FILE, "report", &["--set", "T=4", "-o", "-", "--json"]).exits(1).stdout;
    let verify = |text: &str| Folder::with("out.json", text).run(&["verify", "out.json"]);
    verify(&certificate).exits(0);
    verify(&certificate.replace("= 1/4", "= 2/5")).exits(1);
}

#[test]
fn a_damaged_file_is_read_or_refused() {
    use rand::{RngExt, SeedableRng};

    const PIECES: [&str; 14] = ["\"", "“", "`", "//", ";", ":", "=", "\r", "[", ")", "é", "const ", "label", "\n"];
    let rounds = 300 * std::env::var("FLUIDCERT_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let (mut random, mut refused) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(17), 0);
    for _ in 0..rounds {
        let mut file: Vec<String> = FILE.chars().map(String::from).collect();
        for _ in 0..random.random_range(1..6) {
            let at = random.random_range(0..file.len());
            file[at] = PIECES[random.random_range(0..PIECES.len())].to_owned();
        }
        if let Err(error) = fluidcert::Source::text("spec", fading("")).properties_text("own", file.concat()).load() {
            assert_eq!(error.kind(), fluidcert::ErrorKind::Input, "{}\n{error}", file.concat());
            refused += 1;
        }
    }
    assert!(refused > rounds / 10 && refused < rounds);
}
