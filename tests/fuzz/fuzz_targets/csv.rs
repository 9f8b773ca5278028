#![no_main]

/// Without a header, recognition is fuzzed too.
const HEADERS: [&str; 5] = [
    "",
    "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
    "timestamp,arbitration_id,extended,remote,error,dlc,data\n",
    "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;ESI;RTR;DataBytes\n",
    "timestamp,channel,id,extended,kind,fd,brs,esi,direction,dlc,data\n",
];

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    canmill_fuzz::check_log(HEADERS[body.len() % HEADERS.len()].as_bytes(), body);
});
