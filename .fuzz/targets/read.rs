//! Every reader of input: specs with their families, SBML, certificates and formulas.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    fluidcert::unstable::read(bytes);
});
