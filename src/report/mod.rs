//! Results for a person or another program: text, tables, plots, HTML and JUnit.

pub mod html;
pub mod junit;
pub mod plot;
pub mod simulated;
mod sweeps;
pub mod table;
pub mod tested;
pub mod text;
