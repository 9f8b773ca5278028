//! The parameter groups of NMEA 2000.

use std::ops::RangeInclusive;

/// The part of J1939's second data page in which NMEA 2000 has its parameter groups.
const PGNS: RangeInclusive<u32> = 126_208..=131_071;

/// Whether NMEA 2000 defines this parameter group, or lets makers define it.
pub fn has_pgn(pgn: u32) -> bool {
    PGNS.contains(&pgn)
}

/// Whether an NMEA 2000 bus sends this parameter group as fast packets. Nothing in a frame says so.
/// The numbers are those that the CANboat project has found.
#[rustfmt::skip]
pub fn is_fast_packet(pgn: u32) -> bool {
    matches!(
        pgn,
        126208 | 126464 | 126720 | 126983..=126988 | 126996 | 126998 | 127233 | 127237
        | 127489..=127491 | 127494..=127498 | 127503..=127504 | 127506..=127507 | 127509..=127514
        | 128275 | 128520 | 128538 | 129029 | 129038..=129041 | 129044..=129045 | 129284..=129285
        | 129301..=129302 | 129538 | 129540..=129542 | 129545 | 129547 | 129549 | 129551 | 129556
        | 129792..=129816 | 130052..=130054 | 130060..=130061 | 130064..=130074 | 130320..=130324
        | 130329..=130330 | 130561..=130575 | 130577..=130578 | 130580..=130581 | 130583..=130584
        | 130586 | 130816..=131071
    )
}
