//! The parts of `summary.json` that the page shows.
//!
//! The file may come from another version of canmill, so any key may be missing.

use arrow::compute::kernels::cast_utils::string_to_timestamp_nanos;
use serde_json::Value;

/// Text that the file does not give is empty.
pub struct ShownSummary<'a> {
    /// The log's file name.
    pub log_name: Option<&'a str>,
    pub log_format: String,
    /// How many files the log was joined from.
    pub log_files: usize,
    /// The time of the first frame in words, or why there is none.
    pub start: String,
    /// The time of the first frame, in nanoseconds since 1970.
    pub start_ns: Option<i64>,
    pub duration_s: Option<f64>,
    pub frames_read: Option<u64>,
    pub frames_decoded: Option<u64>,
    pub error_frames: Option<u64>,
    pub damaged: Option<u64>,
    /// Frames of each kind, and then what was skipped.
    pub counts: Vec<LabelledCount>,
    pub warnings: Vec<String>,
    pub sources: Vec<ShownSource<'a>>,
    pub unmatched_ids: Vec<ShownUnmatchedId>,
    has_diagnostics: bool,
}

pub struct LabelledCount {
    pub label: String,
    pub count: Option<u64>,
}

pub struct ShownSource<'a> {
    pub name: String,
    /// The device's model.
    pub model: Option<&'a str>,
    pub is_dbc: bool,
    /// Each as `key=value`.
    pub settings: Vec<String>,
    /// How the device was recognised, if it was not named by the user.
    pub evidence: Option<&'a str>,
}

pub struct ShownUnmatchedId {
    pub id: String,
    pub extended: bool,
    pub channel: String,
    pub frames: Option<u64>,
}

impl<'a> ShownSummary<'a> {
    pub fn new(summary: &'a Value) -> Self {
        let log = &summary["log"];
        let frames = &summary["frames"];
        Self {
            log_name: log["path"].as_str().and_then(file_name),
            log_format: text(&log["format"]),
            log_files: items(&log["paths"]).count(),
            start: match log["clock"].as_str() {
                Some("relative") => "no wall clock".to_owned(),
                Some("none") => "no timestamps".to_owned(),
                _ => text(&log["start"]),
            },
            start_ns: log["start"].as_str().and_then(|start| string_to_timestamp_nanos(start).ok()),
            duration_s: log["duration_s"].as_f64(),
            frames_read: frames["read"].as_u64(),
            frames_decoded: frames["decoded"].as_u64(),
            error_frames: frames["error"].as_u64(),
            damaged: summary["damaged"].as_u64(),
            counts: counts("", frames).chain(counts("skipped: ", &summary["skipped"])).collect(),
            warnings: items(&summary["warnings"]).map(text).collect(),
            sources: items(&summary["sources"]).map(ShownSource::new).collect(),
            unmatched_ids: items(&summary["unmatched_ids"]).map(ShownUnmatchedId::new).collect(),
            has_diagnostics: summary["options"]["diagnostics"] == true,
        }
    }

    /// Without the option, a DBC file may have that name.
    pub fn is_diagnostics(&self, source: &str) -> bool {
        self.has_diagnostics && source == canmill_catalog::DIAGNOSTICS
    }

    pub fn is_dbc(&self, source: &str) -> bool {
        self.sources.iter().any(|known| known.name == source && known.is_dbc)
    }
}

impl<'a> ShownSource<'a> {
    fn new(source: &'a Value) -> Self {
        let setting = |(key, value)| format!("{key}={}", text(value));
        Self {
            name: text(&source["name"]),
            model: source["model"].as_str(),
            is_dbc: source.get("model").is_some_and(Value::is_null),
            settings: entries(&source["settings"]).map(setting).collect(),
            evidence: (source["detected"] == true).then(|| source["evidence"].as_str().unwrap_or("yes")),
        }
    }
}

impl ShownUnmatchedId {
    fn new(id: &Value) -> Self {
        Self {
            id: text(&id["id"]),
            extended: id["extended"] == true,
            channel: text(&id["channel"]),
            frames: id["count"].as_u64(),
        }
    }
}

/// The last part of a path, whichever system wrote it. Standard input has none.
fn file_name(path: &str) -> Option<&str> {
    path.rsplit(['/', '\\']).next().filter(|name| !matches!(*name, "" | "-"))
}

fn counts(prefix: &str, object: &Value) -> impl Iterator<Item = LabelledCount> {
    entries(object)
        .map(move |(kind, n)| LabelledCount { label: format!("{prefix}{kind}"), count: n.as_u64() })
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
