//! What a recording has shown of a device, for the summary.

use canmill_layout::{Binding, Device};
use serde_json::{Map, Value};

use super::lane::Lane;
use super::state::DeviceState;
use crate::counter::Meter;
use crate::outcome::CounterOutcome;
use crate::stream::{RowStream, RowWriter};

/// The counters of a stream that has had rows.
fn meters(writer: &RowWriter) -> &[Meter] {
    writer.tracker.as_ref().filter(|tracker| tracker.has_started()).map_or(&[], |tracker| &tracker.meters)
}

impl DeviceState {
    /// The frames that were left out as repeats.
    pub fn repeats(&self) -> u64 {
        self.lanes.iter().map(Lane::repeats).sum()
    }

    /// Where each counter ended on each channel.
    pub fn counters(&self, channels: &[String]) -> Vec<CounterOutcome> {
        let mut counters = Vec::new();
        for lane in &self.lanes {
            for writer in lane.streams.iter().map(RowStream::writer) {
                counters.extend(meters(&writer).iter().map(|meter| {
                    let (total, uncertainty) = meter.result().unzip();
                    CounterOutcome {
                        table: self.source.layout().tables[writer.table].name.clone(),
                        column: meter.spec.column.clone(),
                        channel: channels[usize::from(lane.channel)].clone(),
                        total,
                        uncertainty,
                        unit: meter.spec.unit.clone(),
                    }
                }));
            }
        }
        counters
    }

    /// Every ID that its frames have had, the earliest first.
    pub fn bindings(&self) -> Vec<Binding> {
        let mut all: Vec<Binding> = Vec::new();
        for binding in self.given.history.iter().chain(self.lanes.iter().flat_map(|lane| &lane.ids.history)) {
            if !all.iter().any(|known| known.id == binding.id) {
                all.push(*binding);
            }
        }
        all
    }

    /// The settings as given, completed by the defaults and by what the log showed.
    pub fn settings(&self) -> Map<String, Value> {
        let Some(device): Option<&Device> = self.source.device() else { return Map::new() };
        let typed = |key: &str, text: &String| match serde_json::from_str::<Value>(text) {
            Ok(value) if key != "channel" && (value.is_number() || value.is_boolean()) => value,
            _ => text.as_str().into(),
        };
        let mut settings: Map<_, _> =
            device.settings.iter().map(|(key, text)| (key.clone(), typed(key, text))).collect();
        for (i, setting) in device.layout.ids.iter().enumerate() {
            let id = device.ids[i].or_else(|| self.lanes.iter().find_map(|lane| lane.ids.current[i]));
            settings.insert(setting.name.clone(), id.map(|id| id.to_string()).into());
        }
        for (table, spec) in device.layout.tables.iter().enumerate() {
            for (i, counter) in spec.counters.iter().enumerate() {
                let readings =
                    self.streams(table).filter_map(|stream| Some(meters(&stream.writer()).get(i)?.reading));
                let mut readings: Vec<_> = readings.collect();
                readings.dedup();
                let reading = if let [only] = readings[..] { only } else { counter.reading };
                settings.extend(counter.setting.clone().map(|key| (key, reading.name().into())));
            }
        }
        let protocols = self.lanes.iter().filter_map(|lane| lane.protocol.as_ref());
        for (key, value) in protocols.flat_map(|protocol| protocol.learned()) {
            settings.entry(key).or_insert(value.into());
        }
        settings
    }
}
