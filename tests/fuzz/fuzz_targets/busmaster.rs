#![no_main]

libfuzzer_sys::fuzz_target!(|body: &[u8]| canmill_fuzz::check_log(b"***BUSMASTER Ver 3.2.2***\n", body));
