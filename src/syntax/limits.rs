//! Bounds on input, so that no text can exhaust the stack, the memory or the user's patience.

/// The size of an input file.
pub const MAX_FILE_BYTES: usize = 16 << 20;

/// How deeply brackets and operators may nest in one text.
pub const MAX_NESTING: usize = 256;

/// The depth of an expression or formula once its labels, definitions and parameters are written out.
pub const MAX_DEPTH: usize = 2000;

/// The operators and operands in one expression or formula.
pub const MAX_TERMS: usize = 1_000_000;

/// The effort of loading a spec. A term that is built costs one unit, and a long number or text more.
pub const MAX_WORK: usize = 3_000_000;

/// The number of tagged agents.
pub const MAX_AGENTS: usize = 64;

/// The number of parameters that are ranges.
pub const MAX_RANGES: usize = 32;

/// The errors that one run reports.
pub const MAX_ERRORS: usize = 20;

/// The elements of one family or table, and the terms of one sum.
pub const MAX_ELEMENTS: usize = 250_000;

/// The binders of one family or sum, and the depth of a list of lists.
pub const MAX_BINDERS: usize = 16;
