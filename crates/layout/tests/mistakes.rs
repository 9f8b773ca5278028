//! Every mistake in a layout file is refused, with its line and its cause.

use canmill_layout::{FileError, Layout};

const GOOD: &str = r#"format_version = 1
model = "probe"
[ids]
id = { default = 0x100 }
[values.mode]
1 = "on"
[[frame]]
name = "first"
id = "id"
length = 4
signals = [
  { name = "page", byte = 0, bits = 8, values = "mode" },
  { name = "ticks", byte = 1, bits = 16 },
]
[[frame]]
name = "second"
id = "id + 1"
length = 2
signals = [{ name = "pulses", byte = 0, bits = 16 }]
[[table]]
name = "rows"
frames = ["first", "second"]
clock = { signal = "ticks", column = "time_s", tick_s = 0.001 }
[[table.counter]]
signal = "pulses"
column = "total"
scale = 1
"#;

fn refusal(text: &str) -> FileError {
    Layout::from_toml(text).expect_err(text)
}

#[test]
fn the_file_that_the_others_spoil_is_good() {
    assert_eq!(Layout::from_toml(GOOD).unwrap().tables.len(), 1);
}

#[test]
fn each_mistake_has_its_line() {
    for (right, wrong, line, cause) in [
        ("format_version = 1", "", 1, "format_version = 1` is missing"),
        ("format_version = 1", "\nformat_version = 2\nnew_key = 1", 2, "version 2"),
        ("model = \"probe\"", "", 1, "`model`"),
        ("\"probe\"", "\"../probe\"", 2, "model name"),
        ("\"probe\"", "probe", 2, "quoted"),
        ("[ids]", "protocol = \"dun\"\n[ids]", 3, "protocol"),
        ("[ids]", "internal_ids = [9, 1]\n[ids]", 3, "internal_ids"),
        ("[ids]", "byte_order = \"intel\"\n[ids]", 3, "`little` or `big`"),
        ("0x100", "0x800", 4, "extended_default"),
        ("{ default = 0x100 }", "0x100", 4, "expected an ID setting such as { default"),
        ("id = {", "channel = {", 4, "setting `channel`"),
        ("1 = \"on\"", "256 = \"on\"", 6, "can hold"),
        ("1 = \"on\"", "1 = \"on\"\n0x1 = \"off\"", 7, "name already"),
        ("\"first\"\n", "\"1st\"\n", 7, "digit"),
        ("id = \"id\"", "id = \"base\"", 9, "no `base`"),
        ("id = \"id\"", "id = 0x20000000", 9, "highest extended"),
        ("length = 4", "lenght = 4", 10, "unknown field `lenght`"),
        ("length = 4", "length =\u{A0}4", 10, "no-break space"),
        ("length = 4", "length\u{A0}= 4", 10, "no-break space"),
        ("length = 4", "length = \"4\"", 10, "expected a whole number"),
        ("length = 4", "length = 9", 10, "not 9"),
        ("length = 4", "length = 4\ngroups = [\"g\"]", 11, "no `g`"),
        ("values = \"mode\"", "values = \"modes\"", 12, "no `modes`"),
        ("values = \"mode\"", "when = { page = [1] }", 12, "itself"),
        ("byte = 1,", "byte = 0, bit = 7,", 13, "overlaps `page` at byte 0, bit 7"),
        ("byte = 1,", "byte = 3,", 13, "outside the 4 bytes"),
        ("{ name = \"ticks\", byte = 1, bits = 16 }", "\"ticks\"", 13, "expected a signal such as { name"),
        ("byte = 1,", "byte = 1, high = 3,", 13, "expected bits such as { byte"),
        ("byte = 1,", "byte = 1, bit = 8,", 13, "0 to 7"),
        ("byte = 1, bits = 16", "byte = 1", 13, "needs `bits`"),
        ("byte = 1, bits = 16", "byte = 1, bits = 65", 13, "1 to 64"),
        ("byte = 1,", "byte = 1, factor = 2,", 13, "unknown field `factor`"),
        ("byte = 1,", "byte = -1,", 13, "expected a whole number from 0 to 255"),
        ("byte = 1,", "byte = 1, scale = \"0,1\",", 13, "expected a number"),
        ("byte = 1,", "byte = 1, scale = 0,", 13, "`scale`"),
        ("byte = 1,", "byte = 1, type = \"float\",", 13, "32 or 64"),
        ("byte = 1,", "byte = 1, type = \"flag\",", 13, "one bit"),
        ("byte = 1,", "byte = 1, range = [2, 1],", 13, "`range`"),
        ("byte = 1,", "byte = 1, fault = [65536],", 13, "`fault`"),
        ("byte = 1,", "byte = 1, high = { byte = 2, bits = 1 },", 13, "two parts"),
        ("byte = 1,", "byte = 1, when = { pages = [1] },", 13, "no signal `pages`"),
        ("byte = 1,", "byte = 1, when = { page = [256] },", 13, "can hold"),
        ("byte = 1,", "byte = 1, when = { page = [1] }, unless = { page = [2] },", 13, "one condition"),
        ("name = \"ticks\"", "name = \"Page\"", 13, "signal `page` already"),
        ("\"second\"\n", "\"FIRST\"\n", 15, "frame `first` already"),
        ("id + 1", "id + 0", 17, "this ID already"),
        ("id + 1", "id + one", 17, "should look like"),
        ("frames = [\"first\", \"second\"]", "", 20, "either `frames` or `rows`"),
        ("\"time_s\"", "\"Timestamp\"", 20, "two columns"),
        ("name = \"pulses\"", "name = \"page\"", 20, "two values for `page`"),
        ("\"second\"]", "\"third\"]", 22, "no frame `third`"),
        ("\"second\"]", "\"first\"]", 22, "in a row already"),
        ("\"second\"]", "\"second\"]\ncount = \"page\"", 23, "needs `page`"),
        ("signal = \"ticks\"", "signal = \"tick\"", 23, "no signal `tick`"),
        ("clock = {", "clock = \"ticks\" # {", 23, "expected a clock such as { signal"),
        ("0.001", "0", 23, "one count"),
        ("byte = 0, bits = 16", "byte = 0, bits = 16, type = \"signed\"", 24, "unsigned"),
        ("scale = 1", "scale = 1\nreading = \"auto\"", 24, "needs a `rate`"),
        ("scale = 1", "scale = 1\nrate = \"speed\"", 24, "no signal `speed`"),
        ("scale = 1", "scale = 1\nsetting = \"id\"", 24, "[ids] has `id`"),
    ] {
        assert_eq!(GOOD.matches(right).count(), 1, "{right}");
        let error = refusal(&GOOD.replace(right, wrong));
        assert!(error.line == Some(line) && error.cause.contains(cause), "{wrong}: {error}");
    }
}

fn repeated(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn a_small_file_cannot_stand_for_a_huge_layout() {
    let head = "format_version = 1\nmodel = \"m\"\n";
    let frames = |count, rest: &str| {
        repeated(count, |i| format!("[[frame]]\nname = \"f{i}\"\nid = {i}\nlength = 8\n{rest}\n"))
    };
    let group = |rest: &str| format!("groups.g = [{{ name = \"s\", byte = 0, bits = 16, {rest} }}]\n");
    let values = repeated(5000, |i| format!("values.v.{i} = \"name\"\n"));
    let odd = repeated(65, |i| format!("{},", 2 * i + 1));
    let chosen = format!("signals = [{{ name = \"t\", byte = 2, bits = 8, when = {{ s = [{odd}] }} }}]");
    for (text, cause) in [
        (frames(2049, ""), "2048 frames"),
        (group("unit = \"\"") + &frames(1, &format!("groups = [{}]", "\"g\",".repeat(2049))), "2048 signals"),
        (group(&format!("comment = \"{}\"", "c".repeat(1 << 16))) + &frames(99, "groups = [\"g\"]"), "4 MiB"),
        (group("values = \"v\"") + &values + &frames(99, "groups = [\"g\"]"), "4 MiB"),
        (group("unit = \"\"") + &frames(1, &format!("groups = [\"g\"]\n{chosen}")), "64 runs"),
    ] {
        let error = refusal(&format!("{head}{text}"));
        assert!(error.cause.contains(cause), "{error}");
    }
}

#[test]
fn a_row_cannot_wait_for_a_frame_that_other_rows_take_whole() {
    let layout = |rows: &str| {
        format!(
            "format_version = 1\nmodel = 'm'\nframe = [
               {{ name = 'head', id = 1, length = 0 }},
               {{ name = 'data', id = 2, length = 1, signals = [{{ name = 'page', byte = 0, bits = 1 }}] }},
             ]\n[[table]]\nname = 'pages'\nrows = [{rows}]"
        )
    };
    let first = "{ frames = ['data.page = 0'] }";
    let second = "{ frames = ['data.page = 1'] }";
    let rest = "{ frames = ['head', 'data'] }";
    for rows in [[first, second, rest], [rest, first, second]] {
        let error = refusal(&layout(&rows.join(",")));
        assert!(error.cause.contains("nothing is left of frame `data` for table `pages`"), "{error}");
        assert_eq!(error.line, Some(7));
    }
    Layout::from_toml(&layout(&[first, rest].join(","))).unwrap();
    // A row of one frame waits for nothing. It gets the payloads that are too short to have a page.
    Layout::from_toml(&layout(&[first, second, "{ frames = ['data'] }"].join(","))).unwrap();
}
