#![no_main]

// The input is a whole file, whose version is put right. Its flags say whether it is finalized.
libfuzzer_sys::fuzz_target!(|file: &[u8]| canmill_fuzz::check_log(
    b"MDF     4.10    ",
    file.get(16..).unwrap_or_default()
));
