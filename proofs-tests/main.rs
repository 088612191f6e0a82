//! The product as its users run it.

mod bad_input;
mod certificates;
mod command_line;
mod curves;
mod decisions;
mod dynamics;
mod edited_certificates;
mod empty_states;
mod families;
mod finite;
mod limits;
mod mutated_input;
mod ordinary_input;
mod plain;
mod ranges;
mod regression;
mod reports;
mod reversible;
mod sbml;
mod semantics;
mod statements;
mod support;
mod tables;
