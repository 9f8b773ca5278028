//! A footer that old and new readers take.
//!
//! The footer declares the order in which each column's bounds are meant. For floats the parquet crate
//! always declares the IEEE 754 total order, which is a recent addition to the format: polars before 1.43
//! refuses such a file, and other readers ignore its bounds. Ours are in the order that the type defines,
//! which every reader knows. The crate has no setting for that, so the declaration is changed in its bytes.

use std::io::{self, Write};

use parquet::file::writer::SerializedFileWriter;

use super::to_io;

/// A `ColumnOrder` in Thrift's compact protocol: the header of the union's field, the end of that field's
/// empty struct, and the end of the union.
const TYPE_DEFINED_ORDER: [u8; 3] = [0x1C, 0, 0];
const IEEE_754_TOTAL_ORDER: [u8; 3] = [0x2C, 0, 0];
/// What follows the list of orders: the end of the metadata (1 byte), its length (4) and `PAR1` (4).
const BYTES_AFTER_ORDERS: usize = 9;

/// An output that passes the row groups on, and holds the footer back.
pub struct Output<W> {
    out: W,
    /// `None` until the footer begins.
    footer: Option<Vec<u8>>,
}

impl<W> Output<W> {
    pub fn new(out: W) -> Self {
        Self { out, footer: None }
    }
}

impl<W: Write> Write for Output<W> {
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

/// Ends the file, and gives the output back.
pub fn write<W: Write + Send>(mut file: SerializedFileWriter<Output<W>>) -> io::Result<W> {
    let columns = file.schema_descr().num_columns();
    file.flush()?;
    file.inner_mut().footer = Some(Vec::new());
    let Output { mut out, footer } = file.into_inner().map_err(to_io)?;
    let mut footer = footer.unwrap_or_default();
    let unexpected = || io::Error::other("the Parquet footer does not end with the columns' orders");
    column_orders(&mut footer, columns).ok_or_else(unexpected)?.fill(TYPE_DEFINED_ORDER);
    out.write_all(&footer)?;
    Ok(out)
}

/// The list of orders, unless the footer has something else in its place.
fn column_orders(footer: &mut [u8], columns: usize) -> Option<&mut [[u8; 3]]> {
    let end = footer.len().checked_sub(BYTES_AFTER_ORDERS)?;
    let start = end.checked_sub(columns * TYPE_DEFINED_ORDER.len())?;
    let (orders, _) = footer[start..end].as_chunks_mut();
    let known = orders.iter().all(|order| [TYPE_DEFINED_ORDER, IEEE_754_TOTAL_ORDER].contains(order));
    known.then_some(orders)
}
