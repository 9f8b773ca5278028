#![no_main]

libfuzzer_sys::fuzz_target!(|body: &[u8]| canmill_fuzz::check_log(b"base hex\n0.0 1 123 Rx d 0\n", body));
