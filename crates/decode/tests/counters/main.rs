//! Simulated devices through a simulated logger: rows, distance and sensor time against their truth.

// A list of one interruption is meant, not the numbers in it.
#![allow(clippy::single_range_in_vec_init)]

mod cases;
mod decoded;
mod drive;
mod families;
mod logger;
mod own;
mod random;
