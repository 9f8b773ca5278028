#![no_main]

libfuzzer_sys::fuzz_target!(|body: &[u8]| canmill_fuzz::check_log(b";$FILEVERSION=2.1\n", body));
