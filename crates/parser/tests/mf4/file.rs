//! Writes MF4 blocks as the standard lays them out. It shares no code with the reader.

use std::io::Write;

pub const UNSIGNED: u8 = 0;
pub const UNSIGNED_BIG: u8 = 1;
pub const SIGNED: u8 = 2;
pub const SIGNED_BIG: u8 = 3;
pub const FLOAT: u8 = 4;
pub const FLOAT_BIG: u8 = 5;
pub const BYTES: u8 = 10;

pub const VLSD: u8 = 1;
pub const MASTER: u8 = 2;
pub const VIRTUAL_MASTER: u8 = 3;
pub const MLSD: u8 = 5;
pub const VIRTUAL: u8 = 6;

/// A file in the making. Blocks are appended, and links may be set later.
#[derive(Clone)]
pub struct File(pub Vec<u8>);

/// A CN block.
#[derive(Clone, Default)]
pub struct Channel {
    pub name: String,
    pub kind: u8,
    pub data_type: u8,
    pub first_bit: usize,
    pub bits: usize,
    pub conversion: u64,
    pub data: u64,
    pub unit: u64,
    pub array: u64,
    pub invalidation_bit: Option<u32>,
    pub members: Vec<Channel>,
}

pub fn channel(name: &str, data_type: u8, first_bit: usize, bits: usize) -> Channel {
    Channel { name: name.into(), data_type, first_bit, bits, ..Channel::default() }
}

impl Channel {
    /// Puts the low bits of `value` in their place.
    pub fn put(&self, record: &mut [u8], value: u64) {
        let shift = self.first_bit % 8;
        let len = (shift + self.bits).div_ceil(8);
        let is_big = matches!(self.data_type, UNSIGNED_BIG | SIGNED_BIG | FLOAT_BIG);
        for bit in 0..self.bits {
            let byte = (shift + bit) / 8;
            let byte = self.first_bit / 8 + if is_big { len - 1 - byte } else { byte };
            record[byte] |= ((value >> bit & 1) as u8) << ((shift + bit) % 8);
        }
    }
}

/// A CG block.
#[derive(Clone, Default)]
pub struct Group {
    pub name: String,
    pub id: u64,
    pub count: u64,
    pub flags: u16,
    pub len: usize,
    pub invalidation_len: usize,
    pub channels: Vec<Channel>,
}

/// How a stream is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Packing {
    Plain,
    /// The method and the number of columns.
    Packed(u8, usize),
}

impl File {
    pub fn new(start: i64, time_flags: u8) -> Self {
        let mut file = Self(b"MDF     4.10    test    \0\0\0\0\x9A\x01".to_vec());
        file.0.resize(64, 0);
        // The zone is two hours east, which must change nothing.
        file.block(
            b"HD",
            &[0; 6],
            &[&start.to_le_bytes()[..], &[60, 0, 60, 0, time_flags], &[0; 19]].concat(),
        );
        file
    }

    pub fn unfinalize(&mut self, flags: u8) {
        self.0[..8].copy_from_slice(b"UnFinMF ");
        self.0[60] = flags;
    }

    pub fn block(&mut self, kind: &[u8; 2], links: &[u64], data: &[u8]) -> u64 {
        self.0.resize(self.0.len().next_multiple_of(8), 0);
        let offset = self.0.len() as u64;
        self.0.extend([b'#', b'#', kind[0], kind[1], 0, 0, 0, 0]);
        let len = 24 + 8 * links.len() + data.len();
        for word in [len as u64, links.len() as u64].iter().chain(links) {
            self.0.extend(word.to_le_bytes());
        }
        self.0.extend(data);
        offset
    }

    pub fn word(&self, offset: u64) -> u64 {
        u64::from_le_bytes(self.0[offset as usize..][..8].try_into().expect("8 bytes"))
    }

    pub fn set_word(&mut self, offset: u64, value: u64) {
        self.0[offset as usize..][..8].copy_from_slice(&value.to_le_bytes());
    }

    pub fn set_link(&mut self, block: u64, index: u64, target: u64) {
        self.set_word(block + 24 + 8 * index, target);
    }

    /// Where the blocks of a kind are.
    pub fn find(&self, kind: &[u8; 2]) -> Vec<u64> {
        let starts = (0..self.0.len()).step_by(8);
        starts
            .filter(|&at| self.0[at..].starts_with(&[b'#', b'#', kind[0], kind[1]]))
            .map(|at| at as u64)
            .collect()
    }

    pub fn text(&mut self, text: &str) -> u64 {
        self.block(b"TX", &[], &[text.as_bytes(), &[0]].concat())
    }

    pub fn conversion(&mut self, kind: u8, values: &[f64], texts: &[&str]) -> u64 {
        let mut links = vec![0; 4];
        links.extend(texts.iter().map(|text| self.text(text)));
        let mut data = vec![kind, 0, 0, 0, texts.len() as u8, 0, values.len() as u8, 0];
        data.extend([0.0, 0.0].iter().chain(values).flat_map(|value| value.to_le_bytes()));
        self.block(b"CC", &links, &data)
    }

    pub fn linear(&mut self, offset: f64, factor: f64) -> u64 {
        self.conversion(1, &[offset, factor], &[])
    }

    /// Returns the first.
    pub fn channels(&mut self, channels: &[Channel]) -> u64 {
        channels.iter().rev().fold(0, |next, channel| {
            let members = self.channels(&channel.members).max(channel.array);
            let name = self.text(&channel.name);
            let is_master = matches!(channel.kind, MASTER | VIRTUAL_MASTER);
            let mut data =
                vec![channel.kind, is_master.into(), channel.data_type, (channel.first_bit % 8) as u8];
            let flags = if channel.invalidation_bit.is_some() { 2 } else { 0 };
            let words = [
                (channel.first_bit / 8) as u32,
                channel.bits as u32,
                flags,
                channel.invalidation_bit.unwrap_or(0),
            ];
            data.extend(words.iter().flat_map(|word| word.to_le_bytes()));
            data.resize(72, 0);
            self.block(
                b"CN",
                &[next, members, name, 0, channel.conversion, channel.data, channel.unit, 0],
                &data,
            )
        })
    }

    pub fn group(&mut self, group: &Group) -> u64 {
        let channels = self.channels(&group.channels);
        let name = self.text(&group.name);
        let sizes = group.len as u64 | (group.invalidation_len as u64) << 32;
        let data = [group.id, group.count, group.flags.into(), sizes].map(u64::to_le_bytes).concat();
        self.block(b"CG", &[0, channels, name, 0, 0, 0], &data)
    }

    /// Adds a data group after the others.
    pub fn data_group(&mut self, id_len: usize, groups: &[u64], data: u64) -> u64 {
        groups.windows(2).for_each(|pair| self.set_link(pair[0], 0, pair[1]));
        let block = self.block(b"DG", &[0, groups[0], data, 0], &(id_len as u64).to_le_bytes());
        let mut last = 64;
        while self.word(last + 24) != 0 {
            last = self.word(last + 24);
        }
        self.set_link(last, 0, block);
        block
    }

    pub fn data(&mut self, kind: &[u8; 2], bytes: &[u8], packing: Packing) -> u64 {
        let Packing::Packed(method, columns) = packing else { return self.block(kind, &[], bytes) };
        let mut turned = bytes.to_vec();
        if method % 2 == 1 {
            let rows = bytes.len() / columns;
            (0..rows * columns).for_each(|at| turned[at % columns * rows + at / columns] = bytes[at]);
        }
        let packed = if method < 2 {
            let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
            encoder.write_all(&turned).and_then(|()| encoder.finish())
        } else {
            zstd::bulk::compress(&turned, 1)
        };
        let packed = packed.expect("memory takes it");
        let sizes = [bytes.len() as u64, packed.len() as u64].map(u64::to_le_bytes).concat();
        self.block(
            b"DZ",
            &[],
            &[kind, &[method, 0][..], &(columns as u32).to_le_bytes(), &sizes, &packed].concat(),
        )
    }

    /// Blocks of `block_len` bytes, in lists of four. Those of an even length state it once, and the others offsets.
    pub fn listed(&mut self, kind: &[u8; 2], bytes: &[u8], packing: Packing, block_len: usize) -> u64 {
        let blocks: Vec<u64> = bytes.chunks(block_len).map(|part| self.data(kind, part, packing)).collect();
        let is_equal = block_len.is_multiple_of(2);
        let first = blocks.chunks(4).enumerate().rev().fold(0, |next, (list, blocks)| {
            let mut words = vec![u64::from(is_equal) | (blocks.len() as u64) << 32];
            match is_equal {
                true => words.push(block_len as u64),
                false => words.extend((0..blocks.len()).map(|index| ((4 * list + index) * block_len) as u64)),
            }
            let data: Vec<u8> = words.into_iter().flat_map(u64::to_le_bytes).collect();
            self.block(b"DL", &[&[next], blocks].concat(), &data)
        });
        if packing == Packing::Plain { first } else { self.block(b"HL", &[first], &[0; 8]) }
    }
}
