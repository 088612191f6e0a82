//! Finite populations: simulation and PRISM export.
