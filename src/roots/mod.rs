//! Isolating the zeros of an enclosed function.
