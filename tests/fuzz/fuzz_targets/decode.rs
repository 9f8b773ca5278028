#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| canmill_fuzz::check_decoding(input));
