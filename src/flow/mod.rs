//! The enclosure of the fluid equation.
