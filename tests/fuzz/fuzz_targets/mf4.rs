#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| canmill_fuzz::check_log(b"", file));
