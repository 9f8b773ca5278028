//! Order, stopping and progress on pools of any size.

use std::io::{self, Read};
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::damage::Sample;
use crate::*;

fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads")
}

#[test]
fn threads_and_chunk_sizes_change_nothing() {
    for sample in Sample::all(&mut fastrand::Rng::with_seed(1), 1500) {
        for (threads, size) in [(1, 999), (2, 64), (3, 4096), (8, 333), (2, usize::MAX)] {
            let (rows, report) = pool(threads)
                .install(|| try_read(&ReaderBuilder::new().chunk_size(size), &sample.bytes))
                .unwrap();
            assert!(rows == sample.rows && report.damaged == 0, "{} {threads} {size}", sample.name);
        }
    }
}

#[test]
fn the_consumer_may_use_the_pool() {
    let log = "(1.000000) can0 003#\n".repeat(2000);
    for threads in [1, 4] {
        let mut sum = 0;
        let reader = ReaderBuilder::new().chunk_size(500).open(log.as_bytes()).unwrap();
        let each = |batch: &mut canmill_parser::Batch| {
            sum += std::mem::take(batch).frames().par_iter().map(|frame| frame.id).sum::<u32>();
            Ok::<_, Error>(())
        };
        pool(threads).install(|| reader.for_each(each)).unwrap();
        assert_eq!(sum, 6000);
    }
}

#[test]
fn an_error_stops_an_endless_log_without_frames() {
    struct Blanks<'a>(&'a AtomicUsize);
    impl Read for Blanks<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.fetch_add(buffer.len(), Ordering::Relaxed);
            io::repeat(b'\n').read(buffer)
        }
    }
    for header in [b"base hex\n".to_vec(), blf_files::file(&[])] {
        let (taken, mut calls) = (AtomicUsize::new(0), 0);
        let reader =
            ReaderBuilder::new().chunk_size(1 << 16).open((&header[..]).chain(Blanks(&taken))).unwrap();
        let each = |_: &mut canmill_parser::Batch| {
            calls += 1;
            if calls < 3 { Ok(()) } else { Err(Error::WindowTooLarge) }
        };
        assert!(matches!(pool(2).install(|| reader.for_each(each)), Err(Error::WindowTooLarge)));
        assert!(calls == 3 && taken.into_inner() <= 14 << 16);
    }
}
