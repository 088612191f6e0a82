//! The reader of CSV tables, under each kind of key. Families are in the specs that `read` tries.

#![no_main]

use fluidcert::Source;

libfuzzer_sys::fuzz_target!(|csv: &str| {
    for key in ["c", "c[a in ages]", "c[a in ages, k in 0..1]"] {
        let spec =
            format!(r#"(indices: {{"ages": ["young", "old"]}}, states: {{"{key}": (csv: "t.csv")}}, transitions: [])"#);
        if let Err(error) = Source::text("spec", spec).table("t.csv", csv).load() {
            std::hint::black_box(error.to_string());
        }
    }
});
