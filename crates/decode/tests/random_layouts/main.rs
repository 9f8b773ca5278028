//! A layout that is accepted decodes any frames without a panic. `tests/fuzz` uses the same modules.

mod choices;
mod layout;
mod traffic;

use std::panic::catch_unwind;

use canmill_decode::Source;
use canmill_layout::{Device, Layout};

use choices::Choices;

const ROUNDS: u64 = 1000;
const BYTES_PER_ROUND: usize = 2000;

#[test]
fn an_accepted_layout_decodes_any_frames() {
    let mut with_rows = 0;
    for seed in 0..ROUNDS {
        let mut bytes = [0; BYTES_PER_ROUND];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        let mut choices = Choices::new(&bytes);
        let text = layout::text(&mut choices);
        let Ok(layout) = Layout::from_toml(&text) else { continue };
        let rows = catch_unwind(move || {
            let device = Device::new("device", &layout, &[]).expect("every ID has a default");
            let bindings = device.bindings();
            traffic::decode(Source::Device(device), &bindings, &mut choices)
        });
        with_rows += u64::from(rows.unwrap_or_else(|_| panic!("seed {seed}:\n{text}")) > 0);
    }
    assert!(with_rows > ROUNDS / 2, "only {with_rows} layouts were accepted and gave rows");
}
