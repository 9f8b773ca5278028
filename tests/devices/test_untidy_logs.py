"""One habit of real loggers at a time, and logs that contradict what the user named.

The simulated logger of `crates/decode/tests/counters` mixes those habits at random.
"""

import struct

import pytest
from device_checks import cycles, events, named, sources, spaced, together
from device_traffic import MODELS, frame, traffic
from support import Output, candump, canmill, decode

S, LF, C207 = "correvit-s", "correvit-lf", "temposonics-c207"
USBOARD, DUN, ELECTRAK = "usboard-uss4", "dun-s2-15", "electrak-hd-sy2"


def s_cycle(ticks, count, speed=25, serial=4711, kind=26):
    return [
        frame(0x7FA, serial.to_bytes(3, "little") + bytes([kind, 2])),
        frame(0x7FB, struct.pack("<HHhh", ticks % 65536, round(speed * 100), 0, 0)),
        frame(0x7FC, struct.pack("<H", count % 65536)),
    ]


def lf_cycle(ticks, count, speed=25, spare=b"\xff"):
    return [
        frame(0x7FA, struct.pack(">HH4x", ticks % 65536, round(speed * 100))),
        frame(0x7FE, struct.pack(">H", count % 65536) + b"\xea\x05\x50" + spare * 3),
    ]


def drive(model, ticks=2, count=201, **options):
    """25 m/s, which is 100 mm a tick. An S sends amounts per message, and an LF its total."""
    if model == S:
        bursts = (s_cycle(65400 + n * ticks, 100 * ticks, **options) for n in range(count))
    else:
        bursts = (lf_cycle(65400 + n * ticks, 60000 + 100 * ticks * n, **options) for n in range(count))
    return cycles(bursts, period=0.004 * ticks)


def batched(frames, batch, phase=0.0):
    return [(((time + phase) // batch + 1) * batch, *rest) for time, *rest in frames]


def doubled(frames, delay=0.00002):
    return together(frames, [(time + delay, *rest) for time, *rest in frames])


def swapped(frames, places):
    """Exchanges the frames at these places with the next, and leaves the times where they are."""
    texts = [text for _, text in frames]
    for place in places:
        texts[place : place + 2] = texts[place + 1], texts[place]
    return [(time, text) for (time, _), text in zip(frames, texts, strict=True)]


def stepped(frames, first, seconds):
    return frames[:first] + [(time + seconds, text) for time, text in frames[first:]]


def stalled(frames, start, seconds=0.5):
    return [(start + seconds if start <= time < start + seconds else time, *rest) for time, *rest in frames]


def redelivered(frames, first, count):
    """Some frames again, stamped like the last of them."""
    end = first + count
    return frames[:end] + [(frames[end - 1][0], text) for _, text in frames[first:end]] + frames[end:]


def total(output, source):
    (counter,) = sources(output)[source]["counters"]
    return counter["total"], counter["uncertainty"]


def only_warning(output):
    (warning,) = output.summary["warnings"]
    return warning


HABITS = {
    "batches of 20 ms": lambda frames, parts: batched(frames, 0.02),
    "batches that end within a cycle": lambda frames, parts: batched(frames, 0.016, 0.0157),
    "one late frame": lambda frames, parts: [(t + 0.0069 * (i == 41), f) for i, (t, f) in enumerate(frames)],
    "the last two swapped": lambda frames, parts: swapped(frames, range(parts - 2, len(frames), parts)),
    "the first two swapped": lambda frames, parts: swapped(frames, range(0, len(frames), parts)),
    "swapped across cycles": lambda frames, parts: swapped(frames, range(7 * parts - 1, 300, 9 * parts)),
    "one repeat": lambda frames, parts: frames[:60] + frames[59:],
    "every frame twice": lambda frames, parts: doubled(frames),
    "every cycle twice": lambda frames, parts: doubled(frames, 0.0012),
    "every frame twice, half a period later": lambda frames, parts: doubled(frames, 0.00401),
    "every frame twice, a cycle later": lambda frames, parts: doubled(frames, 0.0101),
    "twice and late, with a stall": lambda frames, parts: stalled(doubled(frames, 0.0021), 0.4003),
    "a cycle delivered again": lambda frames, parts: redelivered(frames, 100, parts),
    "a batch delivered again": lambda frames, parts: redelivered(frames, 100, 2 * parts),
    "a stall": lambda frames, parts: stalled(frames, 0.4003),
}


@pytest.mark.parametrize("model", [S, LF])
@pytest.mark.parametrize("habit", HABITS)
def test_a_loggers_habit_costs_nothing(tmp_path, model, habit):
    clean = drive(model)
    frames = HABITS[habit](clean, len(clean) // 201)
    output = named(tmp_path, frames, model)
    assert output.table(model, "samples")["distance_m"].to_list() == [n / 5 for n in range(201)]
    assert (total(output, model), events(output)) == ((40, 0), [])
    counts = output.summary["frames"]
    assert (counts["decoded"], counts["duplicate"]) == (len(frames), len(frames) - len(clean))
    assert len(output.summary["warnings"]) == ("twice" in habit)


def test_repeats_can_be_kept(tmp_path):
    frames = doubled(traffic(DUN))
    for setting, rows in [("auto", 20), ("keep", 40)]:
        assert len(named(tmp_path, frames, f"{DUN},repeats={setting}").table(DUN, "samples")) == rows


def test_equal_frames_in_one_batch_are_no_repeats(tmp_path):
    frames = batched(cycles([["00000201#30010C00070015"]] * 400, period=0.004), 0.02)
    output = named(tmp_path, frames, DUN)
    assert (len(output.table(DUN, "samples")), events(output)) == (400, [])


@pytest.mark.parametrize("model", [S, LF])
@pytest.mark.parametrize("seconds", [0.5, -0.5, 61, -3600, 86400, 365 * 86400])
@pytest.mark.parametrize("first", [120, 121])
def test_a_step_of_the_logs_clock_adds_nothing(tmp_path, model, seconds, first):
    output = named(tmp_path, stepped(drive(model), first, seconds), model)
    times = output.table(model, "samples")["sensor_time_s"]
    assert (times.to_list(), total(output, model)) == ([(65400 + 2 * n) / 250 for n in range(201)], (40, 0))
    direction = "ahead" if seconds > 0 else "back"
    assert events(output) == [("clock_step", f"the log's clock was set {direction} by {abs(seconds):.3f} s")]


def test_a_stop_within_a_dropout_lies_within_the_uncertainty(tmp_path):
    # From 36 m/s at 12 m/s² takes 3 s and 54 m. The dropout lasts 7 s.
    moving = [lf_cycle(25 * n, 3600 * n, 36) for n in range(11)]
    standing = [lf_cycle(25 * n, 36000 + 54000, 0) for n in range(80, 90)]
    output = named(tmp_path, cycles([*moving, *[[]] * 69, *standing]), LF)
    metres, uncertainty = total(output, LF)
    assert metres - uncertainty <= 90 <= metres + uncertainty < 300
    ((kind, detail),) = events(output)
    assert (kind, detail.endswith("too long for the wrap count to be sure")) == ("gap", True)


def test_a_restart_after_a_step_of_a_day_is_not_bridged(tmp_path):
    after = cycles((lf_cycle(25 * n, 2500 * n) for n in range(1, 21)), start=86400)
    metres, uncertainty = total(named(tmp_path, drive(LF) + after, LF), LF)
    assert (metres, uncertainty > 25 * 86400) == (40 + 50, True)


def test_the_closing_summary_prints_the_total(tmp_path):
    log = tmp_path / "drive.log"
    log.write_text(candump(drive(S)))
    assert "distance_m: 40 ± 0 m" in canmill("decode", log, "-o", tmp_path / "out", encoding="utf-8").stdout


@pytest.mark.parametrize("model", [S, LF])
@pytest.mark.parametrize("second_starts", [0, 101, 299])
def test_overlapping_parts_count_once(tmp_path, model, second_starts):
    (tmp_path / "car.dbc").write_text('BO_ 16 Car: 1 X\n SG_ Gear : 0|8@1+ (1,0) [0|0] "" X\n')
    frames = together(drive(model), spaced(*["010#03"] * 100, step=0.016, start=0.003))
    for name, part in [("a.log", frames[:300]), ("b.log", frames[second_starts:])]:
        (tmp_path / name).write_text(candump(part))
    logs = [tmp_path / "a.log", tmp_path / "b.log"]
    canmill("decode", *logs, "--join", "--detect", "--dbc", tmp_path / "car.dbc", "-o", tmp_path / "out")
    output = Output(tmp_path / "out" / "a")
    assert (total(output, model), len(output.table("car", "Car")), events(output)) == ((40, 0), 100, [])
    assert f"b.log: its first {300 - second_starts} frames overlap" in only_warning(output)
    assert output.summary["frames"]["duplicate"] == 300 - second_starts


@pytest.mark.parametrize("model", [S, LF])
def test_overlapping_parts_in_one_file_count_once(tmp_path, model):
    frames = drive(model)
    output = named(tmp_path, frames[:360] + frames[240:], model)
    assert (total(output, model), len(output.table(model, "samples")), events(output)) == ((40, 0), 201, [])
    assert any("overlap" in warning for warning in output.summary["warnings"])


def test_a_reading_that_cannot_be_told_is_null(tmp_path):
    frames = cycles(s_cycle(25 * n, n * n * 7919) for n in range(30))
    output = named(tmp_path, frames, S)
    assert (output.table(S, "samples")["distance_m"][1:].null_count(), total(output, S)) == (29, (None, None))
    assert "distance=cumulative or distance=delta" in only_warning(output)


def test_a_reading_that_is_set_against_the_evidence_is_doubted(tmp_path):
    output = named(tmp_path, drive(S), f"{S},distance=cumulative")
    metres, uncertainty = total(output, S)
    assert (metres, uncertainty >= 40, "distance=delta" in only_warning(output)) == (0, True, True)


@pytest.mark.parametrize(
    ("sent", "given", "remedy"),
    [
        ("correvit-hs-ce", S, "correvit-hs-ce"),
        (S, "correvit-l", S),
        ("correvit-l", "correvit-hs-ce", "correvit-l"),
        (S, "correvit-sf", S),
        ("correvit-sf", S, "correvit-lf or correvit-sf"),
    ],
)
@pytest.mark.parametrize("padding", [None, b"\0"])
def test_another_models_frames_give_no_numbers(tmp_path, sent, given, remedy, padding):
    output = named(tmp_path, traffic(sent, padding=padding)[1:], given)
    samples = output.table(given, "samples").select("distance_m", "speed_mps", "sensor_time_s")
    assert (set(samples.rows()), total(output, given)) == ({(None, None, None)}, (None, None))
    assert any(warning.endswith(f"the model {remedy}") for warning in output.summary["warnings"])
    assert events(output, "reset", "gap", "incomplete") == []


def test_a_frame_that_never_comes_is_a_warning(tmp_path):
    lacking, remedy = named(tmp_path, traffic("correvit-sf"), LF).summary["warnings"]
    assert "no row of samples has data_2" in lacking and "try the model correvit-sf" in remedy


@pytest.mark.parametrize(("model", "evidence"), [(S, "serial numbers 4711 and 815"), (LF, "two clocks")])
def test_two_sensors_on_one_id_give_no_numbers(tmp_path, model, evidence):
    other = (
        s_cycle(2 * n + 9000, 200, serial=815) if model == S else lf_cycle(2 * n + 9000, 200 * n)
        for n in range(201)
    )
    output = named(tmp_path, together(drive(model), cycles(other, period=0.008, start=0.004)), model)
    assert (output.table(model, "samples")["distance_m"].count(), total(output, model)) == (0, (None, None))
    assert (evidence in only_warning(output), events(output)) == (True, [])


def test_a_sensor_that_is_exchanged_is_a_restart(tmp_path):
    before, after = (
        [s_cycle(first + 25 * n, 0, 0, serial) for n in range(20)] for first, serial in [(9000, 1), (25, 2)]
    )
    output = named(tmp_path, cycles([*before, *[[]] * 50, *after]), S)
    assert (total(output, S)[0], len(output.events("reset")), output.summary["warnings"]) == (0, 1, [])


def packet(first):
    return ["181#R", f"181#0102{first:06X}{first + 1:06X}", f"181#0202{first + 2:06X}{first + 3:06X}"]


@pytest.mark.parametrize("replies", [["7E9#020503"], ["7E9#010504", "7E9#020503"]])
def test_another_nodes_magnets_are_not_applied(tmp_path, replies):
    output = named(tmp_path, cycles([packet(10), replies, packet(20)]), f"{C207},position_id=0x181,magnets=4")
    assert output.table(C207, "positions")["position_4_counts"].to_list() == [13, 23]
    assert "set node=" in only_warning(output)


def test_a_node_that_never_replies_is_a_warning(tmp_path):
    output = named(tmp_path, cycles([["7E9#02010181"], packet(10)]), f"{C207},node=1,position_id=0x181")
    assert "set node=2" in only_warning(output)


def test_a_request_between_two_halves_parts_them(tmp_path):
    bursts = [packet(10 * n) for n in range(30)]
    bursts[13][2] = bursts[14][1] = None
    output = named(tmp_path, batched(cycles(bursts, period=0.005), 0.02), f"{C207},position_id=0x181")
    rows = output.table(C207, "positions").select("position_1_counts", "position_3_counts").rows()
    assert rows == [(None if n == 14 else 10 * n, None if n == 13 else 10 * n + 2) for n in range(30)]


@pytest.mark.parametrize("summed", [48, 54])
@pytest.mark.parametrize("echoes", [1, 2])
def test_a_write_is_one_set_with_either_sum(tmp_path, summed, echoes):
    data, frames = bytes(range(100, 154)), []
    for block in range(9):
        told = sum(data[:summed]) * (block == 8)
        frames += [frame(0x400, bytes([4, block]) + data[6 * block : 6 * block + 6])] * echoes
        frames += [frame(0x408, struct.pack("<BH5x", 4, told))]
    output = named(tmp_path, spaced(*frames), USBOARD)
    sets = output.table(USBOARD, "parameter_sets").select("data", "checksum", "checksum_ok")
    assert (sets.rows(), events(output)) == ([(data, sum(data[:summed]), True)], [])


@pytest.mark.parametrize("read_before_boot", [False, True])
def test_an_id_that_is_read_back_stands_in_for_a_lost_acknowledgement(tmp_path, read_before_boot):
    sample, boot_up = "30010C00070015", ["00000301#FF00000300806700"] * 2
    read = ["00000300#15", "00000301#150055040080"]
    middle = read + boot_up if read_before_boot else boot_up + read
    frames = [f"00000201#{sample}", "00000300#2555040080", *middle, *[f"00000455#{sample}"] * 3]
    output = named(tmp_path, spaced(*frames, step=0.25), DUN)
    assert len(output.table(DUN, "samples")) == 4
    assert events(output, "id_changed") == [("id_changed", "cyclic_id: 0x201x to 0x455x")]


def feedback(position, speed=0, faults=0):
    return frame(7, struct.pack("<HHHBB", position, 20, abs(speed), (speed > 0) | (speed < 0) << 1, faults))


@pytest.mark.parametrize("speed", [400, -400])
def test_actuators_that_report_in_turn_are_compared_at_one_time(tmp_path, speed):
    # The second reports 50 ms later, and is 0.7 mm ahead.
    first = cycles([feedback(5000 + speed * n // 10, speed)] for n in range(12))
    second = cycles(([feedback(5007 + speed * (2 * n + 1) // 20, speed)] for n in range(12)), start=0.05)
    system = named(tmp_path, together(first, second), ELECTRAK).table(ELECTRAK, "system")
    assert system.select("actuators", "sync_error_mm").rows() == [(2, 0.7)] * 12


def test_an_actuator_that_falls_silent_clears_no_fault(tmp_path):
    rounds = [[feedback(70), feedback(71, faults=8) if n < 6 else None, feedback(72)] for n in range(30)]
    assert events(named(tmp_path, cycles(rounds), ELECTRAK)) == [
        ("fault_set", "temperature_error"),
        ("incomplete", "2 of 3 actuators answered"),
    ]


@pytest.mark.parametrize("rpm", [3000, -2000, 70000, 0x01000000])
def test_motor_controllers_are_no_inclinometer(tmp_path, rpm):
    both = [frame(0x300 + unit, struct.pack(">i", rpm), True) for unit in (0, 1)]
    output = decode(tmp_path, cycles([both] * 30, period=0.02))
    assert (output.summary["sources"], "perhaps" in only_warning(output)) == ([], False)


def test_an_lf_whose_spare_bytes_are_zero_is_found(tmp_path):
    assert total(decode(tmp_path, drive(LF, spare=b"\0")), LF) == (40, 0)


DISTURBANCES = {
    "windows": lambda frames: batched(frames, 0.015625),
    "stall": lambda frames: stalled(frames, 0.55),
    "echo": doubled,
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("disturbance", DISTURBANCES)
def test_detection_survives_the_logger(tmp_path, model, disturbance):
    output = decode(tmp_path, DISTURBANCES[disturbance](traffic(model)))
    assert [source["model"] for source in output.summary["sources"]] == [model]
    tables = sources(output)[model]["tables"]
    assert (tables == sources(decode(tmp_path, traffic(model)))[model]["tables"], events(output)) == (
        True,
        [],
    )


def test_a_loggers_note_of_lost_frames_is_an_event(tmp_path):
    lines = candump(drive(LF)).splitlines(keepends=True)
    lines.insert(10, "DROPCOUNT: dropped 17 CAN frames on 'can0' socket (total drops 17)\n")
    (tmp_path / "drive.log").write_text("".join(lines))
    output = decode(tmp_path, tmp_path / "drive.log")
    assert output.events().select("source", "kind", "detail").rows() == [
        ("logger", "lost", "the logger lost 17 frames on channel can0")
    ]
    assert "17" in only_warning(output)
