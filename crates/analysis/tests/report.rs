//! The report's text, plot data and size.

#![cfg(test)]

mod common;

use std::io::Read;
use std::sync::Arc;

use arrow::array::{BinaryArray, BooleanArray, Int32Array, RecordBatch, TimestampNanosecondArray};
use base64::Engine;
use canmill_analysis::{MemoryTables, ReportOptions, report};
use common::{floats, table, texts, timestamps, with_column, with_metadata};
use serde_json::{Value, json};

const LIMIT: usize = 5_000_000;

fn page(run: &MemoryTables) -> String {
    report(run, &ReportOptions::default()).unwrap()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap_or_else(|| panic!("no {start}")).1.split_once(end).unwrap().0
}

fn inflate(page: &str, id: &str) -> String {
    let packed = between(page, &format!("id=\"{id}\" type=\"application/gzip\">"), "<");
    let bytes = base64::engine::general_purpose::STANDARD.decode(packed).unwrap();
    let mut text = String::new();
    flate2::read::GzDecoder::new(&bytes[..]).read_to_string(&mut text).unwrap();
    text
}

fn plots(page: &str) -> Value {
    serde_json::from_str(&inflate(page, "plot-data")).unwrap()
}

/// Each row of a section's table, with its cells between bars.
fn rows(page: &str, id: &str) -> Vec<String> {
    let body = between(between(page, &format!("<section id=\"{id}\""), "</section>"), "<tbody>", "</tbody>");
    let untagged =
        |row: &str| row.split('<').filter_map(|part| Some(part.split_once('>')?.1)).collect::<String>();
    body.lines().map(|row| untagged(&row.replace("</td><td", "|<td"))).collect()
}

fn events(times: &[i64], source: &str, kinds: Vec<&str>, detail: &str) -> RecordBatch {
    let same = |text| texts(vec![text; times.len()]);
    let columns = [
        ("timestamp", timestamps(times)),
        ("source", same(source)),
        ("kind", texts(kinds)),
        ("detail", same(detail)),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

fn drive() -> MemoryTables {
    let columns = vec![
        ("speed_mps", floats(vec![Some(2.0), Some(4.0), None, Some(4.0), Some(6.0), Some(9.0)])),
        ("distance_m", floats(vec![0.0, 0.5, 1.0, 1.5, 12.0, 12.5])),
        ("gear", Arc::new(Int32Array::from(vec![0, 0, 0, 1, 1, 1]))),
        ("on", Arc::new(BooleanArray::from(vec![true; 6]))),
        ("raw", Arc::new(BinaryArray::from(vec![&b"\xff"[..]; 6]))),
    ];
    let batch =
        with_metadata(&table(&[1000, 1100, 1200, 1300, 3400, 3500], columns), "speed_mps", "unit", "m/s");
    let batch = with_metadata(&batch, "gear", "value_table", r#"{"0":"P","1":"D","2":"R"}"#);
    let mut run = MemoryTables::default();
    run.push("front", "samples", with_metadata(&batch, "gear", "discrete", "true"));
    run.events = vec![events(&[3400], "front", vec!["gap"], "2.1 s")];
    run.summary = json!({
        "log": {"path": "logs/drive.blf", "start": "2024-05-01T12:00:00Z", "duration_s": 4.0},
        "frames": {"read": 2000, "decoded": 1999},
        "sources": [{"name": "front", "model": "correvit-s"}],
        "unmatched_ids": [{"channel": "can0", "id": "0x123", "extended": false, "count": 1}],
        "warnings": ["the log is cut off"],
    });
    run
}

#[test]
fn the_page_gives_the_figures_of_a_small_drive() {
    let page = page(&drive());
    assert!(page.contains("<title>drive.blf</title>") && !page.contains("{{"));
    for figure in ["<dd>12.5 m<", "<dd>2,000<", "500 /s", "<dd>99.9%<", "longest 2.1 s"] {
        assert!(between(&page, "id=\"overview\"", "</dl>").contains(figure), "{figure}");
    }
    assert_eq!(rows(&page, "rates"), ["front.samples|can0|6|2 /s|100 ms|2.1 s|1"]);
    assert_eq!(rows(&page, "gaps"), ["1.300|2.1 s|front.samples"]);
    assert_eq!(rows(&page, "events"), ["3.400|front|gap|2.1 s"]);
    assert_eq!(rows(&page, "unmatched"), ["0x123|standard|can0|1"]);
    assert_eq!(rows(&page, "warnings"), ["the log is cut off"]);
    // The variance is (9 + 1 + 1 + 1 + 16) / 4.
    assert_eq!(rows(&page, "statistics")[0], "front.samples.speed_mps|m/s|5|2|9|5|4|2.64575");
    assert_eq!(rows(&page, "statistics")[4], "front.samples.raw||6|||||");
}

#[test]
fn the_plots_have_the_samples_gaps_labels_and_events() {
    let page = page(&drive());
    let plots = plots(&page);
    let speed = &plots["signals"][0];
    assert_eq!(
        (&speed["ticksPerSecond"], &speed["steps"]),
        (&json!(1000.0), &json!([1000, 100, 200, 2100, 100]))
    );
    assert_eq!((&speed["values"], &speed["breaks"]), (&json!([2.0, 4.0, 4.0, 6.0, 9.0]), &json!([3])));
    assert_eq!(plots["signals"][2]["labels"], json!([[0.0, "P"], [1.0, "D"]]));
    assert_eq!(plots["signals"].as_array().unwrap().len(), 4);
    assert_eq!(plots["events"][0]["at"], 3.4);
    assert!(inflate(&page, "plot-library").contains("window.Plotly"));
    assert!(between(&page, "<footer", "</footer>").contains("MIT"));
}

#[test]
fn globs_narrow_the_signals_but_not_the_distance() {
    let with = |glob: &str| {
        let mut options = ReportOptions::default();
        options.signals.push(glob.into());
        report(&drive(), &options)
    };
    let page = with("*.gear").unwrap();
    assert_eq!(rows(&page, "statistics").len(), 1);
    assert!(page.contains("12.5 m"));
    assert!(with("gear").unwrap_err().to_string().contains("try front.samples.gear"));
}

#[test]
fn a_dbc_signal_named_distance_is_not_distance_travelled() {
    let mut run = drive();
    run.summary["sources"][0]["model"] = Value::Null;
    assert!(!page(&run).contains("12.5 m"));
}

#[test]
fn each_channel_has_its_own_figures() {
    let mut run = MemoryTables::default();
    let batch = table(&[0, 0, 10], vec![("x", floats(vec![1.0, 50.0, 3.0]))]);
    run.push("car", "m", with_column(&batch, "channel", texts(vec!["1", "2", "1"])));
    assert_eq!(
        rows(&page(&run), "statistics"),
        ["car.m.x [1]||2|1|3|2|2|1.41421", "car.m.x [2]||1|50|50|50|50|"]
    );
}

#[test]
fn a_log_without_times_or_tables_still_has_a_page() {
    let mut run = MemoryTables::default();
    assert!(page(&run).contains("There is nothing to plot"));
    let batch = table(&[0, 0], vec![("x", floats(vec![1.0, 1.0]))]);
    run.push("car", "m", with_column(&batch, "timestamp", Arc::new(TimestampNanosecondArray::new_null(2))));
    let page = page(&run);
    assert!(page.contains("There is nothing to plot"));
    assert_eq!(rows(&page, "statistics"), ["car.m.x||2|1|1|1|1|0"]);
}

#[test]
fn markup_in_any_name_stays_text() {
    let name = r#"<i onclick="x">&lt;%{x}{{data}}<!--"#;
    let batch = with_column(&table(&[0], vec![(name, texts(vec![name]))]), "channel", texts(vec![name]));
    let mut run = MemoryTables::default();
    run.push(
        name,
        "</script>",
        with_metadata(&with_metadata(&batch, name, "unit", name), name, "comment", name),
    );
    run.events = vec![events(&[0], name, vec![name], name)];
    run.summary = json!({
        "log": {"path": name, "format": name, "start": name},
        "frames": {name: name},
        "skipped": {name: 1},
        "sources": [{"name": name, "model": name, "detected": true, "evidence": name, "settings": {name: name}}],
        "unmatched_ids": [{"channel": name, "id": name, "count": name}],
        "warnings": [name],
    });
    let page = page(&run);
    for raw in ["<i ", "onclick=\"x", "<!--"] {
        assert!(!page.contains(raw), "{raw}");
    }
    assert_eq!(page.matches("</script>").count(), 3);
    assert_eq!(rows(&page, "warnings"), ["&lt;i onclick=&quot;x&quot;&gt;&amp;lt;%{x}{{data}}&lt;!--"]);
    assert_eq!(plots(&page)["signals"][0]["labels"][0][1], name);
}

/// Noise, which neither thins nor compresses, with a peak of 1000 in every signal.
fn noisy_hour(tables: usize, rows: i64) -> MemoryTables {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut run = MemoryTables::default();
    let names: Vec<String> = (0..10).map(|column| format!("signal_{column}")).collect();
    for index in 0..tables {
        let times: Vec<i64> = (0..rows).map(|row| row * 3_600_000 / rows + rng.i64(0..9)).collect();
        let mut noise = || {
            let peak = rng.i64(0..rows);
            floats((0..rows).map(|row| if row == peak { 1000.0 } else { rng.f64() }).collect::<Vec<_>>())
        };
        run.push(
            "car",
            &format!("m{index}"),
            table(&times, names.iter().map(|name| (name.as_str(), noise())).collect()),
        );
    }
    run
}

/// A noisy speed and position. In each lap of 20 s the car stands, reaches 20 m/s in 5 s, holds that, and stops in 4 s.
fn add_laps(run: &mut MemoryTables, laps: i64) {
    let mut rng = fastrand::Rng::with_seed(2);
    let times: Vec<i64> = (0..laps * 20_000).step_by(50).collect();
    let speed = |time: &i64| {
        let in_lap_s = (time % 20_000) as f64 / 1e3;
        (4.0 * (in_lap_s - 3.0)).min(5.0 * (17.0 - in_lap_s)).clamp(0.0, 20.0)
    };
    let mut noisy = |value: &dyn Fn(&i64) -> f64, noise: f64| {
        floats(times.iter().map(|time| value(time) + noise * rng.f64()).collect::<Vec<_>>())
    };
    let columns = vec![
        ("speed", noisy(&speed, 0.02)),
        ("latitude", noisy(&|_| 48.0, 1e-3)),
        ("longitude", noisy(&|_| 11.0, 1e-3)),
    ];
    run.push("gnss", "fix", with_metadata(&table(&times, columns), "speed", "unit", "m/s"));
}

#[test]
fn an_hour_of_300_noisy_signals_fits_with_every_peak() {
    let page = page(&noisy_hour(30, 3600));
    assert!((LIMIT * 8 / 10..LIMIT).contains(&page.len()), "{} bytes", page.len());
    assert!(page.contains("300 of 300 signals are thinned"));
    for signal in plots(&page)["signals"].as_array().unwrap() {
        assert!(signal["values"].as_array().unwrap().contains(&json!(1000.0)), "{}", signal["name"]);
    }
}

#[test]
fn too_much_of_everything_fits_and_the_page_says_what_is_missing() {
    let mut run = noisy_hour(310, 100);
    add_laps(&mut run, 300);
    let mut kinds = vec!["fault_set"; 20_000];
    kinds[19_999] = "reset";
    run.events = vec![events(&(0..20_000).collect::<Vec<_>>(), "car", kinds, &"&".repeat(100))];
    run.summary = json!({
        "warnings": vec!["<".repeat(5000); 500],
        "unmatched_ids": vec![json!({"id": "0x1", "count": 1}); 50_000],
    });
    let page = page(&run);
    assert!(page.len() < LIMIT, "{} bytes", page.len());
    let plots = plots(&page);
    let left_out = 3103 - plots["signals"].as_array().unwrap().len();
    assert!(
        page.contains(&format!("{left_out} more signals are left out"))
            && page.contains("more rows are left out")
    );
    assert_eq!(rows(&page, "event-counts"), ["car|fault_set|19,999", "car|reset|1"]);
    assert_eq!(plots["events"][200]["kind"], "reset");

    // The speed and the track come after 3,100 other signals, and still have their points.
    assert!(page.contains("the first 500 of 600 runs"));
    assert_eq!((rows(&page, "runs").len(), plots["runs"]["list"].as_array().unwrap().len()), (500, 500));
    let speed = plots["signals"].as_array().unwrap().last().unwrap();
    assert_eq!((&speed["name"], &speed["isRunSpeed"]), (&json!("gnss.fix.speed"), &json!(true)));
    assert!(speed["values"].as_array().unwrap().len() > 15_000);
    assert!((12_000..=24_000).contains(&plots["tracks"][0]["latitudes"].as_array().unwrap().len()));
}
