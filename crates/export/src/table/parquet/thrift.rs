//! Thrift's compact protocol, in which Parquet's page headers and footer are written.

use super::encodings::{varint, zigzag};

/// The type of a field, or of a list's elements.
#[derive(Clone, Copy)]
pub enum Type {
    True = 1,
    False = 2,
    Byte = 3,
    I32 = 5,
    I64 = 6,
    Binary = 8,
    List = 9,
    Struct = 12,
}

const END_OF_STRUCT: u8 = 0;
/// A list with so many elements or more has their number after its header, and not in it.
const LONG_LIST: usize = 15;

/// The fields of one struct. Their IDs must rise, by at most 15 at a time.
pub struct Fields<'a> {
    out: &'a mut Vec<u8>,
    last_id: u8,
}

/// Appends a struct with the fields that `fill` gives it.
pub fn structure(out: &mut Vec<u8>, fill: impl FnOnce(&mut Fields)) {
    let mut fields = Fields::after(0, out);
    fill(&mut fields);
    fields.end();
}

pub fn binary(bytes: &[u8], out: &mut Vec<u8>) {
    varint(bytes.len() as u64, out);
    out.extend_from_slice(bytes);
}

impl<'a> Fields<'a> {
    /// Goes on with a struct whose last field has this ID, which is 0 at its start.
    pub fn after(last_id: u8, out: &'a mut Vec<u8>) -> Self {
        Self { out, last_id }
    }

    pub fn end(self) {
        self.out.push(END_OF_STRUCT);
    }

    fn header(&mut self, id: u8, field_type: Type) {
        self.out.push((id - self.last_id) << 4 | field_type as u8);
        self.last_id = id;
    }

    pub fn bool(&mut self, id: u8, value: bool) {
        self.header(id, if value { Type::True } else { Type::False });
    }

    pub fn byte(&mut self, id: u8, value: u8) {
        self.header(id, Type::Byte);
        self.out.push(value);
    }

    pub fn i32(&mut self, id: u8, value: i32) {
        self.header(id, Type::I32);
        zigzag(value.into(), self.out);
    }

    /// An `i64`. All of Parquet's are counts, sizes and offsets.
    pub fn i64(&mut self, id: u8, value: u64) {
        self.header(id, Type::I64);
        zigzag(value as i64, self.out);
    }

    pub fn binary(&mut self, id: u8, bytes: &[u8]) {
        self.header(id, Type::Binary);
        binary(bytes, self.out);
    }

    pub fn structure(&mut self, id: u8, fill: impl FnOnce(&mut Fields)) {
        self.header(id, Type::Struct);
        structure(self.out, fill);
    }

    /// Starts a list. The caller appends its `len` elements to the bytes that are returned.
    pub fn list(&mut self, id: u8, element: Type, len: usize) -> &mut Vec<u8> {
        self.header(id, Type::List);
        self.out.push((len.min(LONG_LIST) as u8) << 4 | element as u8);
        if len >= LONG_LIST {
            varint(len as u64, self.out);
        }
        self.out
    }
}
