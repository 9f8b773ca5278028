//! Random DBC messages: the tuned columns, plain and compact, against a reading of one bit at a time.

use std::collections::BTreeSet;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Decimal128Type, Float64Type};
use canmill_decode::{Decoder, Options, Setup, Source};
use canmill_frame::{Batch, Flags, Frame};
use canmill_layout::Database;
use fastrand::Rng;

#[derive(Debug)]
struct Signal {
    start: usize,
    len: usize,
    big: bool,
    signed: bool,
    scale: f64,
    offset: f64,
    /// The value of the low two bits of byte 0 that selects it.
    page: Option<u8>,
}

impl Signal {
    fn random(random: &mut Rng, length: usize) -> Self {
        let (scale, offset) = [(1.0, 0.0), (1.0, 0.0), (-3.0, 40.0), (0.1, -7.5)][random.usize(..4)];
        let len = if random.bool() { random.usize(1..=16) } else { random.usize(1..=64) };
        let page = random.bool().then(|| random.u8(..4));
        Self {
            start: random.usize(..8 * length),
            len,
            big: random.bool(),
            signed: random.bool(),
            scale,
            offset,
            page,
        }
    }

    fn raw(&self, payload: &[u8]) -> Option<i128> {
        self.page.map_or(Some(()), |page| (payload.first()? & 3 == page).then_some(()))?;
        let (mut at, mut value) = (self.start, 0);
        for i in 0..self.len {
            let bit = i128::from(payload.get(at / 8)? >> (at % 8) & 1);
            (value, at) = match self.big {
                true => (value << 1 | bit, if at % 8 == 0 { at + 15 } else { at - 1 }),
                false => (value | bit << i, at + 1),
            };
        }
        Some(if self.signed && value >> (self.len - 1) == 1 { value - (1 << self.len) } else { value })
    }

    fn check(&self, column: &ArrayRef, payloads: &[Vec<u8>]) {
        let raws = payloads.iter().map(|payload| self.raw(payload));
        if column.data_type().is_integer() {
            let exact = cast(column, &DataType::Decimal128(38, 0)).expect("an integer");
            let expected = raws.map(|raw| Some(raw? * self.scale as i128 + self.offset as i128));
            assert!(exact.as_primitive::<Decimal128Type>().iter().eq(expected), "{self:?}");
        } else {
            assert!(
                self.scale == 0.1 || (self.scale == -3.0 && self.len > 61),
                "{self:?} should be an integer"
            );
            let expected = raws.map(|raw| Some(raw? as f64 * self.scale + self.offset));
            assert!(column.as_primitive::<Float64Type>().iter().eq(expected), "{self:?}");
        }
    }
}

#[test]
fn columns_equal_the_bits_one_at_a_time() {
    let mut wide_and_coded = 0;
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let length = [1, 3, 8, 8, 12, 64][random.usize(..6)];
        let signals: Vec<_> = (0..12).map(|_| Signal::random(&mut random, length)).collect();
        let mut dbc = format!("BO_ 1 M: {length} X\n SG_ Page M : 0|2@1+ (1,0) [0|0] \"\" X\n");
        for (i, signal) in signals.iter().enumerate() {
            let Signal { start, len, scale, offset, .. } = signal;
            let (role, sign) = (
                signal.page.map_or(String::new(), |page| format!("m{page}")),
                if signal.signed { '-' } else { '+' },
            );
            dbc += &format!(
                " SG_ S{i} {role} : {start}|{len}@{}{sign} ({scale},{offset}) [0|0] \"\" X\n",
                u8::from(!signal.big)
            );
        }
        let (layout, _) = Database::from_dbc(dbc.as_bytes()).unwrap().into_layout(Default::default());
        let setup =
            Setup::new(vec![Source::Dbc { name: "m".into(), layout, channels: vec![] }], Options::default())
                .unwrap();

        let any_length = random.bool();
        // Where the bytes never change, a wide signal too comes as keys.
        let fixed_bytes = (seed % 4 == 0).then(|| [(); 64].map(|()| random.u8(..)));
        let mut payload = || {
            let len = if any_length { random.usize(..=64.min(length + 4)) } else { length };
            (0..len).map(|at| fixed_bytes.map_or(random.u8(..), |bytes| bytes[at])).collect()
        };
        let payloads: Vec<Vec<u8>> = (0..100).map(|_| payload()).collect();
        let (mut batch, mut decoder) = (Batch::new(vec!["can0".into()]), Decoder::new(&setup));
        payloads.iter().for_each(|payload| batch.push(Frame::new(0, 0, 1, Flags::NONE, 8), payload));
        assert!(decoder.push(&batch).unwrap().is_empty());
        let chunk = decoder.finish().0.remove(0);
        for (i, signal) in signals.iter().enumerate() {
            let plain = chunk.column(3 + i, false);
            assert_eq!(plain.data_type(), chunk.schema().field(3 + i).data_type());
            signal.check(&plain, &payloads);
            signal.check(&cast(&chunk.column(3 + i, true), plain.data_type()).unwrap(), &payloads);
            // A file's statistics are taken from the distinct values, so none may be there in vain.
            if let Some(coded) = chunk.coded_column(3 + i) {
                assert_eq!(BTreeSet::from_iter(&coded.keys).len(), coded.distinct.len(), "{signal:?}");
                wide_and_coded += usize::from(signal.len > 16);
            }
        }
    }
    assert!(wide_and_coded > 10);
}
