//! The switch by which the tests hold the devices' short cuts equal to their careful paths.

#[cfg(test)]
mod tests;

/// Only a test turns them off, for its own threads.
#[cfg(not(test))]
#[inline(always)]
pub fn are_on() -> bool {
    true
}

#[cfg(test)]
pub use tests::are_on;
