//! Enclosures of the Kolmogorov equations along the flow.
