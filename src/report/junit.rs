//! Test results as JUnit XML.

use maud::{PreEscaped, html};

use super::tested::Tested;
use crate::audit::expectation::Grade;

/// The text without the characters that XML cannot hold.
fn legal(text: &str) -> String {
    text.replace(|c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

/// A suite for each spec. An undecided test counts as a failure.
pub fn document(tests: &[Tested]) -> String {
    let failures =
        |tests: &[Tested]| tests.iter().filter(|test| matches!(test.status, Grade::Failed | Grade::Undecided)).count();
    let errors = |tests: &[Tested]| tests.iter().filter(|test| test.status == Grade::Error).count();
    let time = |tests: &[Tested]| format!("{:.3}", tests.iter().map(|test| test.seconds).sum::<f64>());
    let markup = html! {
        (PreEscaped("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"))
        testsuites name="fluidcert" tests=(tests.len()) failures=(failures(tests)) errors=(errors(tests)) time=(time(tests)) {
            @for suite in tests.chunk_by(|a, b| a.file == b.file) {
                "\n  "
                testsuite name=(legal(&suite[0].file)) tests=(suite.len()) failures=(failures(suite)) errors=(errors(suite)) time=(time(suite)) {
                    @for test in suite {
                        "\n    "
                        testcase classname=(legal(&test.file)) name=(legal(&test.name)) time=(format!("{:.3}", test.seconds)) {
                            @match test.status {
                                Grade::Passed => {}
                                Grade::Failed => failure type="failed" message="the expectation does not hold" { (legal(&test.message)) },
                                Grade::Undecided => failure type="undecided" message="the expectation is undecided" { (legal(&test.message)) },
                                Grade::Error => error message="the spec cannot be checked" { (legal(&test.message)) },
                            }
                        }
                    }
                    "\n  "
                }
            }
            "\n"
        }
        "\n"
    };
    markup.into_string()
}
