//! The frames of each transport protocol, written from the standards.

use fastrand::Rng;

pub struct WireFrame {
    pub id: u32,
    pub data: Vec<u8>,
    /// Without it the message cannot be whole. Flow control and packets that are sent again are not needed.
    pub is_needed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    Bam,
    RtsCts,
    Etp,
    FastPacket,
    IsoTp,
    IsoTpFd,
    IsoTpExtended,
}

pub const PROTOCOLS: [Protocol; 7] = [
    Protocol::Bam,
    Protocol::RtsCts,
    Protocol::Etp,
    Protocol::FastPacket,
    Protocol::IsoTp,
    Protocol::IsoTpFd,
    Protocol::IsoTpExtended,
];

/// The PGNs that the transports carry: one with no destination, one with, and GNSS position data.
pub const BROADCAST_PGN: u32 = 0xFEE3;
pub const ADDRESSED_PGN: u32 = 0xE700;
pub const FAST_PGN: u32 = 0x1_F805;
pub const ISO_TP_IDS: [u32; 3] = [0x7E8, 0x7E9, 0x7EA];

const FD_LENGTHS: [usize; 8] = [8, 12, 16, 20, 24, 32, 48, 64];

fn padded(mut data: Vec<u8>, length: usize) -> Vec<u8> {
    data.resize(length, 0xFF);
    data
}

fn needed(id: u32, data: Vec<u8>) -> WireFrame {
    WireFrame { id, data, is_needed: true }
}

fn optional(id: u32, data: Vec<u8>) -> WireFrame {
    WireFrame { id, data, is_needed: false }
}

pub struct Sender {
    pub protocol: Protocol,
    /// J1939's addresses.
    pub source: u8,
    pub destination: u8,
    pub sent: usize,
}

impl Sender {
    pub fn random_size(&self, random: &mut Rng) -> usize {
        let is_rare = random.u8(..12) == 0;
        match self.protocol {
            Protocol::Bam | Protocol::RtsCts => random.usize(9..=if is_rare { 1785 } else { 60 }),
            Protocol::Etp => random.usize(1786..2400),
            Protocol::FastPacket => random.usize(4..=223),
            Protocol::IsoTpFd if is_rare => random.usize(4090..4200),
            _ => random.usize(4..=if is_rare { 700 } else { 140 }),
        }
    }

    pub fn frames(&mut self, payload: &[u8], random: &mut Rng) -> Vec<WireFrame> {
        self.sent += 1;
        match self.protocol {
            Protocol::Bam => self.broadcast(payload),
            Protocol::RtsCts => self.connection(payload, false, random),
            Protocol::Etp => self.connection(payload, true, random),
            Protocol::FastPacket => self.fast_packet(payload),
            Protocol::IsoTp => iso_tp(ISO_TP_IDS[0], payload, 8, &[]),
            Protocol::IsoTpFd => iso_tp(ISO_TP_IDS[1], payload, 64, &[]),
            Protocol::IsoTpExtended => iso_tp(ISO_TP_IDS[2], payload, 8, &[0xF1]),
        }
    }

    fn broadcast(&self, payload: &[u8]) -> Vec<WireFrame> {
        let [low, high] = (payload.len() as u16).to_le_bytes();
        let announcement = management([32, low, high, payload.len().div_ceil(7) as u8, 0xFF], BROADCAST_PGN);
        let mut frames = vec![needed(0x18EC_FF00 | u32::from(self.source), announcement)];
        let packets = payload.chunks(7).zip(1..=255);
        frames
            .extend(packets.map(|(bytes, n)| needed(0x1CEB_FF00 | u32::from(self.source), packet(n, bytes))));
        frames
    }

    /// RTS/CTS or ETP, in windows of any size. Now and then the receiver asks for a window again, or for a pause.
    fn connection(&self, payload: &[u8], is_etp: bool, random: &mut Rng) -> Vec<WireFrame> {
        let (manage, data) = if is_etp { (0x1CC8_0000, 0x1CC7_0000) } else { (0x1CEC_0000, 0x1CEB_0000) };
        let forth = u32::from(self.destination) << 8 | u32::from(self.source);
        let back = u32::from(self.source) << 8 | u32::from(self.destination);
        let command = |bytes| management(bytes, ADDRESSED_PGN);
        let packets: Vec<_> = payload.chunks(7).collect();
        let [s0, s1, s2, s3] = (payload.len() as u32).to_le_bytes();
        let (request, end) = match is_etp {
            true => ([20, s0, s1, s2, s3], [23, s0, s1, s2, s3]),
            false => ([16, s0, s1, packets.len() as u8, 0xFF], [19, s0, s1, packets.len() as u8, 0xFF]),
        };
        let mut frames = vec![needed(manage | forth, command(request))];
        let mut done = 0;
        while done < packets.len() {
            // The loss of exactly one window's worth of ETP frames cannot be seen, so its windows outlast any loss.
            let count = random.usize(if is_etp { 16..=60 } else { 1..=40 }).min(packets.len() - done);
            let [n0, n1, n2, _] = (done as u32 + 1).to_le_bytes();
            let [o0, o1, o2, _] = (done as u32).to_le_bytes();
            if !is_etp && random.u8(..10) == 0 {
                frames.push(optional(manage | back, command([17, 0, 0xFF, 0xFF, 0xFF])));
            }
            let clear =
                if is_etp { [21, count as u8, n0, n1, n2] } else { [17, count as u8, n0, 0xFF, 0xFF] };
            // Any of these frames may turn out to matter, if the window is sent twice.
            frames.push(needed(manage | back, command(clear)));
            if is_etp {
                frames.push(needed(manage | forth, command([22, count as u8, o0, o1, o2])));
            }
            for index in 0..count {
                let number = if is_etp { index + 1 } else { done + index + 1 };
                frames.push(needed(data | forth, packet(number as u8, packets[done + index])));
            }
            if random.u8(..8) > 0 {
                done += count;
            }
        }
        frames.push(optional(manage | back, command(end)));
        frames
    }

    fn fast_packet(&self, payload: &[u8]) -> Vec<WireFrame> {
        let id = 0x0C00_0000 | FAST_PGN << 8 | u32::from(self.source);
        let stream = [&[payload.len() as u8], payload].concat();
        let counter = (self.sent as u8 % 8) << 5;
        stream.chunks(7).zip(0..).map(|(bytes, number)| needed(id, packet(counter | number, bytes))).collect()
    }
}

fn management(head: [u8; 5], pgn: u32) -> Vec<u8> {
    [&head[..], &pgn.to_le_bytes()[..3]].concat()
}

fn packet(number: u8, bytes: &[u8]) -> Vec<u8> {
    padded([&[number], bytes].concat(), 8)
}

fn iso_tp(id: u32, payload: &[u8], frame_length: usize, address: &[u8]) -> Vec<WireFrame> {
    let frame = |head: &[u8], bytes: &[u8]| {
        let data = [address, head, bytes].concat();
        let length = FD_LENGTHS.into_iter().find(|&length| length >= data.len()).expect("at most 64 bytes");
        needed(id, padded(data, length))
    };
    let size = payload.len();
    let room = frame_length - address.len();
    if size + address.len() <= 7 {
        return vec![frame(&[size as u8], payload)];
    }
    if size + 2 <= room {
        return vec![frame(&[0, size as u8], payload)];
    }
    let head = match size {
        ..=4095 => (0x1000 | size as u16).to_be_bytes().to_vec(),
        _ => [&[0x10, 0], &(size as u32).to_be_bytes()[..]].concat(),
    };
    let (first, rest) = payload.split_at(room - head.len());
    let mut frames = vec![frame(&head, first)];
    frames
        .extend(rest.chunks(room - 1).zip(1usize..).map(|(bytes, n)| frame(&[0x20 | (n % 16) as u8], bytes)));
    frames
}
