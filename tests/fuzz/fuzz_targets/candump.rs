#![no_main]

// Without a first line, recognition, compression and encodings are fuzzed too.
libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    canmill_fuzz::check_log(
        if body.len().is_multiple_of(4) { b"" } else { b"(0.000000) can0 123#11\n" },
        body,
    );
});
