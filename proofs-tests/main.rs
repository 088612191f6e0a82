//! Integration tests: each module drives the `fluidcert` binary as a user would.
