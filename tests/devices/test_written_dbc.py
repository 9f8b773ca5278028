"""The DBC files that we write, as Vector's rules, cantools and canmatrix see them."""

import math
import random
from collections import defaultdict

import canmatrix.formats
import cantools
import polars as pl
import pytest
import synthetic
import vector_rules
from device_checks import named, sources, spaced
from device_traffic import MODELS, frame
from support import FIXTURES, ROOT, START, canmill, decode
from synthetic import drive

AWKWARD = r"""
format_version = 1
model = "awkward"
title = 'A "quoted" title; with C:\path\ and Привет'

[ids]
id = { default = 0x123 }

[values.state]
-1 = 'ends in a backslash \'
0 = 'says "stop"; 停止'
1 = "Größe ±5 €"

[[frame]]
name = "a_frame_name_of_32_characters_xy"
id = "id"
length = 64
cycle_ms = 10
comment = "two\nlines\"; and // no comment"
signals = [
  { name = "a_signal_name_of_32_characters_x", byte = 0, bits = 32, type = "float", unit = "°C" },
  { name = "double", byte = 4, bits = 64, type = "float", byte_order = "big", unit = 'in"' },
  { name = "widest", byte = 12, bits = 64, unit = "Ω" },
  { name = "lowest", byte = 20, bits = 64, type = "signed", byte_order = "big" },
  { name = "tiny", byte = 28, bit = 3, bits = 13, scale = -1e-12, offset = 1e-10, byte_order = "big" },
  { name = "state", byte = 63, bits = 8, type = "signed", values = "state", comment = 'a\' },
  { name = "M", byte = 30, bits = 8 },
  { name = "m1", byte = 31, bits = 8 },
  { name = "split", byte = 32, bits = 8, high = { byte = 40, bits = 4 } },
]

[[frame]]
name = "a_frame_name_of_32_characters_xz"
id = "0x123x"
length = 0
"""


def load(path):
    """Holds a file to Vector's rules and loads it in both libraries, which must see the same signals."""
    vector_rules.check(path.read_bytes())
    database = cantools.database.load_file(path, strict=True)
    matrix = canmatrix.formats.loadp_flat(str(path), dbcImportEncoding="cp1252")
    assert {
        (f.arbitration_id.id, f.arbitration_id.extended, f.name): {(s.name, s.size) for s in f.signals}
        for f in matrix.frames
    } == {
        (m.frame_id, m.is_extended_frame, m.name): {(s.name, s.length) for s in m.signals}
        for m in database.messages
    }
    return database


def ids(database):
    return {(message.frame_id, message.is_extended_frame) for message in database.messages}


def written(directory, *options):
    canmill("dbc", "-o", directory / "dbc", *options)
    return {path.stem: load(path) for path in (directory / "dbc").glob("*.dbc")}


@pytest.mark.parametrize("model", MODELS)
def test_each_models_file_is_complete(model):
    database = load(ROOT / "dbc" / f"{model}.dbc")
    rates = {"dun": 250_000, "electrak": 500_000, "correvit": 1_000_000}
    assert database.buses[0].baudrate == rates.get(model.split("-")[0], 500_000)
    units = {
        "mm": "mm",
        "cm": "cm",
        "mps": "m/s",
        "mmps": "mm/s",
        "deg": "deg",
        "a": "A",
        "s": "s",
        "ms": "ms",
    }
    for message in database.messages:
        assert message.comment and len(message.senders) == 1
        for signal in message.signals:
            assert signal.receivers and signal.receivers != message.senders
            assert signal.comment or signal.name.startswith("parameter_")
            assert signal.unit == units.get(signal.name.split("_")[-1], signal.unit)
            assert signal.choices or signal.name not in ("command", "status", "type", "sensor_type")


def test_comments_and_cycle_times_say_what_a_trace_cannot():
    optical, board, c207 = (
        cantools.database.load_file(ROOT / "dbc" / f"{model}.dbc")
        for model in ["correvit-s", "usboard-uss4", "temposonics-c207"]
    )
    comments = {s.name: s.comment for d in (optical, board) for m in d.messages for s in m.signals}
    assert "262.144 s" in comments["sensor_time_raw_s"] and "65536 mm" in comments["distance_raw_mm"]
    assert "analog_1 = analog_1_low + 256 * analog_1_high" in comments["analog_1_high"]
    assert "position_id=0x181 and status_id=0x281 are examples" in c207.nodes[1].comment
    assert {message.cycle_time for message in optical.messages} == {128}


def test_a_trace_reads_in_words():
    database = cantools.database.load_file(ROOT / "dbc" / "electrak-hd-sy2.dbc")
    words = {"type": "WRITE_REQUEST", "parameter": "soft start time", "length": 2, "soft_start_time_ms": 500}
    assert database.decode_message(0x00A, bytes.fromhex("01 01 02 00 F4 01 00 00")) == words


@pytest.mark.parametrize(
    ("rule", "good", "bad"),
    [
        ("CRLF", b"BS_:\r\n", b"BS_:\n"),
        ("Windows-1252", b'"degC"', '"°C"'.encode()),
        ("order", b"BS_:\r\n", b'CM_ "early";\r\nBS_:\r\n'),
        ("syntax", b"The command code.", b'The "command" code.'),
        ("syntax", b"SG_ serial_number", b"SG_ 1st"),
        ("32 characters", b"serial_number", b"s" * 33),
        ("unique names", b"serial_number", b"interval_ms"),
        ("declared nodes", b"BU_: Host ", b"BU_: "),
        ("unique IDs", b"2147483904", b"2147483905"),
        ("bit 31", b"2147483904", b"4096"),
        ("frame format", b"2147483904", b"256"),
        ("inside the frame", b"reply: 8", b"reply: 7"),
        ("overlap", b"serial_number command 5-5", b"serial_number command 5-17"),
        ("one multiplexer", b"command M", b"command"),
        ("range", b"[-15|15]", b"[15|-15]"),
        ("references", b"SG_ serial_number", b"SG_ other"),
        ("attributes", b'BA_ "Baudrate" 250000;', b""),
    ],
)
def test_the_rules_can_fail(rule, good, bad):
    data = (ROOT / "dbc" / "dun-s2-15.dbc").read_bytes()
    with pytest.raises(vector_rules.Broken, match=f"^{rule}"):
        vector_rules.check(data.replace(good, bad))


def test_files_are_at_the_users_ids(tmp_path):
    devices = ["front=correvit-lf,id=0x6F0,control_id=0x10", "rear=correvit-s,extended=true"]
    devices += [
        "rod=temposonics-c207,position_id=0x1A0,status_id=0x2A0,magnets=3,resolution_um=5,byte_order=little"
    ]
    files = written(tmp_path, *(f"--device={device}" for device in devices))
    assert ids(files["front"]) == {(0x6F0, False), (0x6F4, False), (0x10, False)}
    assert ids(files["rear"]) == {(0x1FFFFFFA + n, True) for n in range(3)}
    block = files["rod"].decode_message(0x1A0, bytes.fromhex("02 02 E8 03 00 FF FF FF"))
    assert block == {"block": 2, "block_count": 2, "position_3_mm": 5.0}


def test_merging_gives_one_file_for_each_bus(tmp_path):
    devices = ["a=correvit-lf,channel=can0", "b=correvit-sf,id=0x600,channel=can0", "dun-s2-15"]
    devices += [f"rod{n}=temposonics-c207,position_id={n},status_id={n + 8},channel=can1" for n in (1, 2)]
    files = written(tmp_path, "--merge", "--baudrate", 125000, *(f"--device={device}" for device in devices))
    everywhere = {(number, True) for number in [0x100, 0x101, 0x201, 0x300, 0x301]}
    assert {
        name: ids(database) - everywhere for name, database in files.items() if everywhere < ids(database)
    } == {
        "can0": {(number, False) for number in [0x7FA, 0x7FE, 0x600, 0x601, 0x700]},
        "can1": {(number, False) for number in [1, 2, 9, 10, 0x7E4, 0x7E5, 0x7E9, 0x7EA]},
    }
    assert files["can0"].get_message_by_frame_id(0x700).receivers == {"a", "b"}
    assert files["can1"].get_message_by_frame_id(0x7E9).senders == ["rod1", "rod2"]
    assert files["can0"].buses[0].baudrate == 125000


def test_an_output_folders_file_has_every_id_that_the_device_had(tmp_path):
    output = named(tmp_path, spaced("7E9#01 01 01 81", "7E9#01 02 01 90"), "temposonics-c207")
    assert {number for number, _ in ids(load(output.folder / "temposonics-c207.dbc")) if number < 0x700} == {
        0x181,
        0x190,
    }


def test_any_device_name_gives_a_valid_file(tmp_path):
    names = [
        "host",
        "BO_",
        "VERSION",
        "Vector__XXX",
        "9 lives",
        "Größe",
        "датчик",
        "сенсор",
        'a"b',
        "a\\b",
        "a b",
    ]
    names += ["x" * 40, "x" * 41, "_", "M", "BO_x", "CM_ x", "SG_1"]
    rig = "format_version = 1\n" + "".join(
        f"[[device]]\nmodel = 'correvit-lf'\nname = '{name}'\nid = {8 * n}\n" for n, name in enumerate(names)
    )
    (tmp_path / "rig.toml").write_text(rig, encoding="utf-8")
    (database,) = written(tmp_path, "--merge", "--rig", tmp_path / "rig.toml").values()
    assert (len(database.nodes), len(database.messages)) == (len(names) + 1, 2 * len(names) + 1)


def our_values(output, source):
    """Every value in a source's tables, by the microsecond of its row."""
    values = defaultdict(dict)
    for table in sources(output)[source]["tables"].keys() - {"system", "parameter_sets"}:
        rows = output.table(source, table).with_columns(pl.col("timestamp").dt.epoch("us"))
        for row in rows.to_dicts():
            values[row.pop("timestamp")] |= {name: value for name, value in row.items() if value is not None}
    return values


def as_columns(message, data):
    """What cantools reads in a frame, under the names of our columns."""
    read = message.decode(data, decode_choices=False, allow_truncated=True)
    for name in [name.removesuffix("_low") for name in read if name.endswith("_low")]:
        read[name] = read.pop(f"{name}_low") + 256 * read.pop(f"{name}_high")
    if "service" in message.name:
        plain = ["type", "parameter", "length", "error_code"]
        return {
            {"parameter_asked": "parameter"}.get(n, n if n in plain else "value"): v for n, v in read.items()
        }
    # These only steer a frame to its row, or are joined into a parameter set.
    steering = ["half", "block_count"] + ["command"] * ("ranges" in message.name or "analog" in message.name)
    steering += ["block"] * ("block_count" in read)
    return {n: v for n, v in read.items() if n not in steering and not n.removeprefix("parameter_").isdigit()}


def check_equal(ours, theirs):
    for name, value in theirs.items():
        assert math.isclose(ours[name], value, rel_tol=1e-12) or (
            value != value and ours[name] != ours[name]
        ), name


def random_payload(message, chance):
    """Random bytes, with multiplexer values that the file knows: cantools refuses any other."""
    while True:
        data = bytearray(chance.randbytes(message.length))
        for signal in (signal for signal in message.signals if signal.is_multiplexer):
            codes = [
                code
                for own in message.signals
                if own.multiplexer_signal == signal.name
                for code in own.multiplexer_ids[:20]
            ]
            data[signal.start // 8] = chance.choice([*codes, *(signal.choices or [])])
        try:
            message.decode(data)
        except cantools.database.DecodeError:
            continue
        return bytes(data)


def as_one_c207(frames):
    """Makes them node 1's, in packets of 15 blocks, with the replies last since they move the sensor."""
    fixed = {0x181: (1, 15), 0x7EA: (0, 1), 0x7E5: (5, 1), 0x7E4: (5, 1), 0x7E9: (0, 1)}
    frames = [(message, bytearray(data)) for message, data in frames]
    for message, data in frames:
        byte, value = fixed.get(message.frame_id, (0, data[0]))
        data[byte] = value
    return sorted(frames, key=lambda sent: sent[0].frame_id in (0x7E4, 0x7E9))


def check_random_frames(directory, database, device, *options):
    """Sends each frame alone, since a lost frame leaves the others' columns as they are."""
    chance, source, frames = random.Random(1), device.split(",")[0], []
    for message in database.messages * 150:
        frames.append((message, random_payload(message, chance)))
    if source == "temposonics-c207":
        frames = as_one_c207(frames)
    lines = [
        frame(m.frame_id, data, m.is_extended_frame).replace("#", "##0" if m.is_fd else "#")
        for m, data in frames
    ]
    ours = our_values(decode(directory, spaced(*lines, step=2), "--device", device, *options), source)
    for index, (message, data) in enumerate(frames):
        check_equal(ours[(START + 2 * index) * 10**6], as_columns(message, data))


@pytest.mark.parametrize("model", MODELS)
def test_cantools_gives_our_values_on_random_frames(tmp_path, model):
    settings = ",node=1,position_id=0x181,status_id=0x281" if model == "temposonics-c207" else ""
    check_random_frames(
        tmp_path, cantools.database.load_file(ROOT / "dbc" / f"{model}.dbc"), model + settings
    )


def test_a_users_layout_with_awkward_text_floats_and_can_fd(tmp_path):
    (tmp_path / "awkward.toml").write_text(AWKWARD, encoding="utf-8")
    options = ["--layout", tmp_path / "awkward.toml"]
    (database,) = written(tmp_path, *options, "--device", "awkward").values()
    message = database.messages[0]
    assert (message.is_fd, message.length, message.cycle_time) == (True, 64, 10)
    choices = {-1: "ends in a backslash /", 0: "says 'stop'; ??", 1: "Größe ±5 €"}
    assert message.get_signal_by_name("state").choices == choices
    check_random_frames(tmp_path, database, "awkward", *options)


def test_cantools_gives_our_values_on_the_fixture(tmp_path):
    output = decode(tmp_path, FIXTURES / "rig.blf")
    start, frames, compared = int(drive.START.timestamp()) * 10**6, list(synthetic.frames()), 0
    for source in sources(output):
        database, ours, row = load(output.folder / f"{source}.dbc"), our_values(output, source), {}
        messages = {(message.frame_id, message.is_extended_frame): message for message in database.messages}
        for sent in frames:
            if (message := messages.get((sent.id, sent.extended))) and not sent.remote:
                row, theirs = ours.get(start + sent.time, row), as_columns(message, sent.data)
                # The rig has three magnets, which the log says and the file cannot.
                theirs.pop("position_4_counts", None)
                check_equal(row, theirs)
                compared += 1
    internal = sum(0x600 <= sent.id <= 0x6FF for sent in frames)
    assert compared == output.summary["frames"]["decoded"] - internal
