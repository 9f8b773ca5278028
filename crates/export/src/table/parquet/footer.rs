//! A footer that old and new readers take.
//!
//! The footer declares the order in which each column's bounds are meant. For floats the parquet crate
//! always declares the IEEE 754 total order, which is a recent addition to the format: polars before 1.43
//! refuses such a file, and other readers ignore its bounds. Ours are in the order that the type defines,
//! which every reader knows. The crate has no setting for that, so the declaration is changed in its bytes.

use std::io::{self, Write};

/// A `ColumnOrder` in Thrift's compact protocol: the header of the union's field, the end of that field's
/// empty struct, and the end of the union.
const TYPE_DEFINED_ORDER: [u8; 3] = [0x1C, 0, 0];
const IEEE_754_TOTAL_ORDER: [u8; 3] = [0x2C, 0, 0];
/// What follows the list of orders: the end of the metadata (1 byte), its length (4) and `PAR1` (4).
const BYTES_AFTER_ORDERS: usize = 9;

/// An output that passes the row groups on, and holds the footer back.
pub struct FooterSink<W> {
    out: W,
    /// `None` until the footer begins.
    footer: Option<Vec<u8>>,
}

impl<W: Write> FooterSink<W> {
    pub fn new(out: W) -> Self {
        Self { out, footer: None }
    }

    /// Takes all further bytes for the footer.
    pub fn begin_footer(&mut self) {
        self.footer = Some(Vec::new());
    }

    /// Writes the footer, with each column in the order of its type.
    pub fn finish(mut self, column_count: usize) -> io::Result<()> {
        let mut footer = self.footer.unwrap_or_default();
        let unexpected = || io::Error::other("the Parquet footer does not end with the columns' orders");
        column_orders(&mut footer, column_count).ok_or_else(unexpected)?.fill(TYPE_DEFINED_ORDER);
        self.out.write_all(&footer)?;
        self.out.flush()
    }
}

impl<W: Write> Write for FooterSink<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.footer {
            Some(footer) => footer.write(bytes),
            None => self.out.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// The list of orders, unless the footer has something else in its place.
fn column_orders(footer: &mut [u8], column_count: usize) -> Option<&mut [[u8; 3]]> {
    let end = footer.len().checked_sub(BYTES_AFTER_ORDERS)?;
    let start = end.checked_sub(column_count * TYPE_DEFINED_ORDER.len())?;
    let (orders, _) = footer[start..end].as_chunks_mut();
    let known = orders.iter().all(|order| [TYPE_DEFINED_ORDER, IEEE_754_TOTAL_ORDER].contains(order));
    known.then_some(orders)
}
