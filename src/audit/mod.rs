//! Certificates, their verification, and the comparison of results with what a spec expects.

pub mod bless;
pub mod certificate;
pub mod claims;
pub mod expectation;
