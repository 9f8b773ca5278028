#![no_main]

/// A pcap file's magic number and version.
const PCAP: &[u8] = b"\xD4\xC3\xB2\xA1\x02\0\x04\0";
/// The same, and the rest of a header for SocketCAN.
const PCAP_OF_CAN: &[u8] = b"\xD4\xC3\xB2\xA1\x02\0\x04\0\0\0\0\0\0\0\0\0\0\0\x04\0\xE3\0\0\0";
/// A pcapng section header.
const SECTION: &[u8] = b"\n\r\r\n\x1C\0\0\0\x4D\x3C\x2B\x1A\x01\0\0\0\0\0\0\0\0\0\0\0\x1C\0\0\0";

// The input is a whole file. If it does not start like a capture, it follows one of these headers.
libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let header: &[u8] = match file.first() {
        None | Some(0xD4 | 0xA1 | 0x4D | 0x34 | b'\n') => &[],
        Some(byte) => [PCAP, PCAP_OF_CAN, SECTION][usize::from(byte % 3)],
    };
    canmill_fuzz::check_log(header, &file[usize::from(!header.is_empty())..]);
});
