//! Counters in a user's own layout, with less to go by than the optical sensors give.

use canmill_layout::Layout;

use crate::decoded::{Decoded, decode_with};

/// An 8-bit counter of 10 cm steps and a speed in m/s, 100 ms apart, with no clock.
fn decode(counter_keys: &str, rows: &[(u32, u8, u8)]) -> Decoded {
    let text = format!(
        "format_version = 1\nmodel = 'wheel'\n[[frame]]\nname = 'wheel'\nid = 0x10\nlength = 2\n\
         signals = [{{ name = 'count', byte = 0, bits = 8 }}, {{ name = 'speed', byte = 1, bits = 8 }}]\n\
         [[table]]\nname = 'samples'\nframes = ['wheel']\n[[table.counter]]\nsignal = 'count'\ncolumn = 'distance_m'\n\
         scale = 0.1\nestimated_column = 'distance_estimated'\n{counter_keys}"
    );
    let line = |(tenths, count, speed): &(u32, u8, u8)| {
        format!("({}.{}00000) can0 010#{count:02X}{speed:02X}\n", 1_700_000_000 + tenths / 10, tenths % 10)
    };
    decode_with(
        &Layout::from_toml(&text).expect("a valid layout"),
        &[],
        &[&rows.iter().map(line).collect::<String>()],
        4096,
        1,
    )
}

/// 10 m/s, so 10 counts a row, with the rows from 2 s to 5 s lost.
fn drive() -> Vec<(u32, u8, u8)> {
    (0..20).chain(50..70).map(|tenths| (tenths, (200 + 10 * tenths) as u8, 10)).collect()
}

#[test]
fn with_a_rate_the_hidden_wrap_is_restored_by_the_log_clock() {
    let decoded = decode("rate = 'speed'", &drive());
    assert_eq!((decoded.rows[39].distance_m, decoded.estimated_rows()), (Some(69.0), vec![20]));
}

#[test]
fn without_a_rate_the_gap_is_marked_as_unsure() {
    let decoded = decode("", &drive());
    // The one hidden turn of 25.6 m cannot be known.
    assert_eq!((decoded.rows[39].distance_m, decoded.estimated_rows()), (Some(43.4), vec![20]));
    assert!(decoded.details("gap")[0].ends_with("its wrap count is not sure"));
}

#[test]
fn without_a_clock_a_counter_that_jumps_back_is_a_reset() {
    let rows: Vec<_> = (0..20)
        .map(|tenths| (tenths, if tenths < 10 { 60 + 2 * tenths } else { 2 * (tenths - 10) } as u8, 2))
        .collect();
    let decoded = decode("rate = 'speed'", &rows);
    assert_eq!((decoded.rows[19].distance_m, decoded.details("reset").len()), (Some(3.8), 1));
}
