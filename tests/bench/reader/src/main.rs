//! `peer LOG` reads a log with the `blf_asc` crate, and prints its number of frames and the sum of their IDs.
//! `floor LOG` only reads the bytes, and inflates those of a BLF file, on one thread.

use std::error::Error;
use std::fs::File;
use std::io::{BufReader, Read};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn tally(messages: impl Iterator<Item = blf_asc::Message>) -> (u64, u64) {
    messages.fold((0, 0), |(count, sum), message| (count + 1, sum + u64::from(message.arbitration_id.0)))
}

fn read_all(mut file: File) -> Result<usize> {
    let (mut buffer, mut total) = (vec![0; 1 << 18], 0);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(total),
            bytes => total += bytes,
        }
    }
}

/// For the files that python-can writes: a header of 144 bytes, then nothing but zlib containers.
fn inflate_all(file: File) -> Result<usize> {
    let (mut file, mut inflater) =
        (BufReader::with_capacity(1 << 18, file), libdeflater::Decompressor::new());
    let (mut header, mut packed, mut plain, mut total) = ([0; 32], Vec::new(), vec![0; 1 << 22], 0);
    file.seek_relative(144)?;
    while file.read_exact(&mut header).is_ok() {
        let size = u32::from_le_bytes(header[8..12].try_into()?) as usize;
        packed.resize(size - header.len(), 0);
        file.read_exact(&mut packed)?;
        file.seek_relative((size % 4) as i64)?;
        total += inflater.zlib_decompress(&packed, &mut plain)?;
    }
    Ok(total)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, mode, path] = &arguments[..] else { return Err("usage: bench-reader peer|floor LOG".into()) };
    match (mode.as_str(), path.ends_with(".blf")) {
        ("peer", true) => println!("{:?}", tally(blf_asc::BlfReader::open(path)?)),
        ("peer", false) => println!("{:?}", tally(blf_asc::AscReader::open(path)?)),
        (_, true) => println!("{}", inflate_all(File::open(path)?)?),
        (_, false) => println!("{}", read_all(File::open(path)?)?),
    }
    Ok(())
}
