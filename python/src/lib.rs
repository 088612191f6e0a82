//! `fluidcert._native`: the public Rust API for the Python package.
//!
//! Texts go in, and each result comes out as one JSON text, so no number is rounded on the way.

mod arguments;
mod call;
mod model;
mod results;

use pyo3::prelude::*;

#[cfg(all(feature = "any-cpu", any(target_feature = "avx", target_feature = "fma")))]
compile_error!("a wheel must run on any CPU, and this build uses AVX or FMA; set `RUSTFLAGS=` and build again");

#[cfg(panic = "abort")]
compile_error!("a panic must not end the interpreter; build with `pip` or `maturin`, which make it unwind");

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;
    use std::io::Write;
    use std::path::PathBuf;
    use std::process::ExitCode;

    use fluidcert::{Cancel, Certificate};
    use pyo3::prelude::*;

    use crate::arguments::Effort;
    use crate::{call, results};

    #[pymodule_export]
    use crate::model::Model;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Reads the certificate in a file.
    #[pyfunction]
    fn load_certificate(py: Python<'_>, path: PathBuf) -> PyResult<String> {
        call::for_json(py, &Cancel::new(), move || Ok(results::certificate(&Certificate::load(path)?)))
    }

    /// Reads the text of a certificate.
    #[pyfunction]
    fn parse_certificate(py: Python<'_>, text: String) -> PyResult<String> {
        call::for_json(py, &Cancel::new(), move || Ok(results::certificate(&Certificate::parse(&text)?)))
    }

    /// Proves the claims in the text of a certificate again.
    #[pyfunction]
    fn verify(py: Python<'_>, text: String, effort: Effort) -> PyResult<String> {
        effort.spend(py, move |options| Ok(results::verification(&Certificate::parse(&text)?.verify(options)?)))
    }

    /// Runs the command line, and gives its exit code.
    #[pyfunction]
    fn run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        let code = py.detach(|| fluidcert::run(arguments));
        // Python ends the process, and knows nothing of Rust's buffer.
        _ = std::io::stdout().flush();
        (0..u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(u8::MAX)
    }

    /// Panics inside a call. No input is known that does, so the tests need this.
    #[pyfunction]
    fn panic(py: Python<'_>) -> PyResult<()> {
        call::interruptibly(py, &Cancel::new(), || panic!("asked to panic"))
    }
}
