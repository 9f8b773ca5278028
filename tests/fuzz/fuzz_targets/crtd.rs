#![no_main]

libfuzzer_sys::fuzz_target!(|body: &[u8]| canmill_fuzz::check_log(b"0.0 R11 123 11\n", body));
