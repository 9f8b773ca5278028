//! Writes captures as the descriptions of pcap, pcapng and their link types lay them out.

pub const SOCKETCAN: u16 = 227;
pub const COOKED: u16 = 113;
pub const COOKED_V2: u16 = 276;
pub const ETHERNET: u16 = 1;

pub const MICROSECONDS: u32 = 0xA1B2_C3D4;
pub const NANOSECONDS: u32 = 0xA1B2_3C4D;
pub const MODIFIED: u32 = 0xA1B2_CD34;

/// The code and the value of a pcapng option.
pub type Options<'a> = &'a [(u16, &'a [u8])];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    /// The low `len` bytes of a number.
    pub fn number(self, value: u64, len: usize) -> Vec<u8> {
        match self {
            Self::Little => value.to_le_bytes()[..len].to_vec(),
            Self::Big => value.to_be_bytes()[8 - len..].to_vec(),
        }
    }

    fn words(self, values: &[u64]) -> Vec<u8> {
        values.iter().flat_map(|value| self.number(*value, 4)).collect()
    }

    /// A SocketCAN frame. `extra` is the three bytes after the length.
    pub fn frame(self, id: u32, extra: [u8; 3], data: &[u8], padded_len: usize) -> Vec<u8> {
        let mut frame = [&self.number(id.into(), 4)[..], &[data.len() as u8], &extra, data].concat();
        frame.resize(padded_len.max(frame.len()), 0);
        frame
    }

    pub fn file_header(self, magic: u32, link_type: u16) -> Vec<u8> {
        let version = [self.number(2, 2), self.number(4, 2)].concat();
        [self.words(&[magic.into()]), version, self.words(&[0, 0, 65_535, link_type.into()])].concat()
    }

    pub fn record(self, seconds: u64, fraction: u64, packet: &[u8], original_len: usize) -> Vec<u8> {
        [&self.words(&[seconds, fraction, packet.len() as u64, original_len as u64]), packet].concat()
    }

    pub fn block(self, kind: u64, body: &[u8], options: Options) -> Vec<u8> {
        let mut body = padded(body);
        for (code, value) in options {
            body.extend(
                [self.number((*code).into(), 2), self.number(value.len() as u64, 2), padded(value)].concat(),
            );
        }
        let len = body.len() as u64 + 12;
        [self.words(&[kind, len]), body, self.words(&[len])].concat()
    }

    pub fn section(self) -> Vec<u8> {
        let body = [self.words(&[0x1A2B_3C4D]), self.number(1, 2), vec![0; 2], vec![0xFF; 8]].concat();
        self.block(0x0A0D_0D0A, &body, &[])
    }

    pub fn interface(self, link_type: u16, options: Options) -> Vec<u8> {
        self.block(1, &[self.number(link_type.into(), 2), vec![0; 6]].concat(), options)
    }

    pub fn packet(self, interface: u64, ticks: u64, packet: &[u8], options: Options) -> Vec<u8> {
        let len = packet.len() as u64;
        self.block(6, &[&self.words(&[interface, ticks >> 32, ticks, len, len]), packet].concat(), options)
    }

    pub fn statistics(self, interface: u64, options: Options) -> Vec<u8> {
        self.block(5, &self.words(&[interface, 0, 0]), options)
    }
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

pub fn cooked(packet_type: u8, device: u16, protocol: u16, rest: &[u8]) -> Vec<u8> {
    [&[0, packet_type][..], &device.to_be_bytes(), &[0; 10], &protocol.to_be_bytes(), rest].concat()
}

pub fn cooked_v2(interface: u32, packet_type: u8, protocol: u16, rest: &[u8]) -> Vec<u8> {
    let start =
        [&protocol.to_be_bytes()[..], &[0; 2], &interface.to_be_bytes(), &280u16.to_be_bytes()].concat();
    [&start[..], &[packet_type], &[0; 9], rest].concat()
}
