#![no_main]

// The input is a whole file, whose first eight bytes are put right.
libfuzzer_sys::fuzz_target!(|file: &[u8]| canmill_fuzz::check_log(
    b"LOGG\x90\0\0\0",
    file.get(8..).unwrap_or_default()
));
