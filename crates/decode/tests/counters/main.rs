//! Distance and sensor time across wraps, dropouts, restarts and chunk borders.

// A list of one interruption is meant, not the numbers in it.
#![allow(clippy::single_range_in_vec_init)]

mod cases;
mod decoded;
mod drive;
mod own;
mod random;
