//! Simulated runs with a known truth, from the frames on the bus to their figures.

#![cfg(feature = "analysis")]
// A list of one interruption is meant, not the numbers in it.
#![allow(clippy::single_range_in_vec_init)]

mod accuracy;
mod along;
mod bus;
mod driving;
mod faults;
mod kit;
#[path = "../../../decode/tests/counters/logger.rs"]
#[allow(dead_code, reason = "the decoder's tests use the rest")]
mod logger;
mod other_signals;
mod vehicle;
