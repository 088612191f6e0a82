//! Entry points for this crate's own binary, benchmarks and fuzz targets. They are no part of its API, and may change at
//! any time.

use std::hint::black_box;

use crate::arith::metzler::Metzler;
use crate::arith::{Function, Grid, Mp, Poly, Real, Zoom};
use crate::audit::certificate::Certificate;
pub use crate::cli::run_and_exit;
use crate::model::{self, Selection};
use crate::refine::{self, Settings};
use crate::sbml;
use crate::syntax::{Diagnostic, Source, Text, encoding};

/// Checks `formula` from `from`, or encloses the flow at time `formula` if `from` is empty. Tells whether all is settled.
pub fn solve(spec: &str, sets: &[String], from: &str, formula: &str) -> bool {
    let solved = || -> Result<bool, Diagnostic> {
        let (model, settings) = (model::load(&Source::new("spec", spec), sets)?, Settings::default());
        if from.is_empty() {
            return Ok(refine::populations(&model, &model.time(&Text::flag("time", formula))?, &settings)?
                .reason
                .is_none());
        }
        let selection = Selection { formulas: vec![formula.into()], from: vec![from.into()], ..Selection::default() };
        Ok(refine::check(&model, &model.tasks(&selection)?, &settings)?.iter().all(|outcome| outcome.reason.is_none()))
    };
    solved().unwrap_or(false)
}

/// Reads `bytes` as a spec, as SBML, as a certificate and as a formula, and renders each error. Tells whether any of
/// the four accepted them.
pub fn read(bytes: &[u8]) -> bool {
    const SPEC: &str = r#"(parameters: {"k": 2}, states: {"S": 1, "I": 0, "R": 0}, labels: {"well": "S | R"},
        transitions: [(name: "go", rules: ["S -> I"], rate: "k * S")], rewards: {"cost": (states: {"I": 1})})"#;
    let Some(text) = encoding::decode(bytes) else { return false };
    let source = Source::new("input", text.as_str());
    let spec = if sbml::is_xml(&source) { model::file::translated(&source) } else { Ok(source.clone()) };
    let formula = Selection { formulas: vec![text.clone()], from: vec!["S,I".into()], ..Selection::default() };
    let results = [
        spec.and_then(|spec| model::load(&spec, &[])).map(|model| drop(crate::symbolic::Builder::new(&model))),
        Certificate::parse(&source).map(drop),
        model::load(&Source::new("spec", SPEC), &[]).and_then(|model| model.tasks(&formula)).map(drop),
    ];
    results.iter().filter_map(|result| result.as_ref().err()).for_each(|error| drop(black_box(error.to_string())));
    results.iter().any(Result::is_ok)
}

/// Passes each arithmetic kernel to `measure`, with its name.
pub fn kernels(mut measure: impl FnMut(&str, &dyn Fn())) {
    fn on_models<F: Real>(kind: &str, measure: &mut dyn FnMut(&str, &dyn Fn())) {
        let model =
            |ratio: f64| Poly::<F>::exactly((0..17).map(|k| F::from_f64(ratio.powi(k))).collect()).widened(1e-30);
        let (a, b, grid, zoom) = (model(0.13), model(-0.11), Grid::new(24), Zoom::half(true));
        measure(&format!("product/{kind}"), &|| drop(black_box(black_box(&a).times(&b))));
        measure(&format!("quotient/{kind}"), &|| drop(black_box(black_box(&a).over(&b, &grid))));
        measure(&format!("exp/{kind}"), &|| drop(black_box(black_box(&a).apply(Function::Exp, false, &grid))));
        measure(&format!("zoom/{kind}"), &|| drop(black_box(black_box(&a).zoomed(&zoom))));
    }
    on_models::<f64>("double", &mut measure);
    Mp::with_bits(128, || on_models::<Mp>("128-bit", &mut measure));
    let ring =
        Metzler { diagonal: vec![-100.0; 8], hubs: 0, entries: (0..8).map(|i| (i, (i + 1) % 8, 100.0)).collect() };
    measure("comparison/8-states", &|| {
        drop(black_box(black_box(&ring).propagator(10.0).map(|it| it.bound(&[1.0; 8], &[1.0; 8]))))
    });
}
