"""Overlaps and echoes whose times differ from the original's, and mishaps that look like others."""

import struct

import pytest
from device_checks import cycles, events, named, together
from device_traffic import frame
from support import Output, candump, canmill
from test_untidy_logs import (
    C207,
    DUN,
    ELECTRAK,
    LF,
    USBOARD,
    S,
    batched,
    doubled,
    drive,
    feedback,
    lf_cycle,
    packet,
    s_cycle,
    stalled,
    total,
)


def later(frames, seconds):
    return [(time + seconds, text) for time, text in frames]


def kinds(output):
    return output.events()["kind"].to_list()


@pytest.mark.parametrize("model", [S, LF])
@pytest.mark.parametrize("offset", [0.000001, -0.0007, 0.03])
@pytest.mark.parametrize(("start", "end"), [(100, 107), (101, 130), (50, 301)])
def test_parts_that_overlap_with_other_times_count_once(tmp_path, model, offset, start, end):
    frames = drive(model)
    (tmp_path / "a.log").write_text(candump(frames[:end]))
    (tmp_path / "b.log").write_text(candump(later(frames[start:], offset)))
    canmill(
        "decode", tmp_path / "a.log", tmp_path / "b.log", "--join", "--device", model, "-o", tmp_path / "o"
    )
    output = Output(tmp_path / "o" / "a")
    assert output.table(model, "samples")["distance_m"].to_list() == [n / 5 for n in range(201)]
    assert (total(output, model), events(output)) == ((40, 0), [])
    assert output.summary["frames"]["duplicate"] == end - start


def test_a_part_that_goes_on_with_equal_frames_does_not_overlap(tmp_path):
    frames = cycles([["00000201#30010C00070015"]] * 200, period=0.0005)
    (tmp_path / "a.log").write_text(candump(frames[:100]))
    (tmp_path / "b.log").write_text(candump(frames[100:]))
    canmill("decode", tmp_path / "a.log", tmp_path / "b.log", "--join", "--device", DUN, "-o", tmp_path / "o")
    assert len(Output(tmp_path / "o" / "a").table(DUN, "samples")) == 200


@pytest.mark.parametrize("delay", [0.00055, 0.0021])
def test_a_late_echo_of_a_device_without_a_clock_counts_once(tmp_path, delay):
    frames = doubled(cycles([packet(n) for n in range(50)], period=0.02), delay)
    output = named(tmp_path, frames, f"{C207},position_id=0x181,magnets=4")
    assert output.table(C207, "positions")["position_1_counts"].to_list() == list(range(50))
    assert events(output) == []


def test_a_late_echo_adds_no_actuator(tmp_path):
    rounds = [["006#1027000064000001", feedback(10 + n), feedback(50 + n)] for n in range(40)]
    output = named(tmp_path, doubled(cycles(rounds, period=0.1), 0.0011), ELECTRAK)
    assert output.table(ELECTRAK, "system")["actuators"].to_list() == [2] * 40


def test_the_late_echo_of_a_request_does_not_end_a_parameter_set(tmp_path):
    data = bytes(range(54))
    replies = [(0.0003 * (n + 1), frame(0x406, bytes([6, n]) + data[6 * n : 6 * n + 6])) for n in range(9)]
    output = named(tmp_path, together(doubled([(0, "400#0600000000000000")], 0.001), replies), USBOARD)
    assert output.table(USBOARD, "parameter_sets")["data"].to_list() == [data]


def test_a_stall_loses_no_equal_frames(tmp_path):
    amounts = [1000 + n % 3 // 2 for n in range(100)]
    frames = cycles([s_cycle(10 * n, amount) for n, amount in enumerate(amounts)], period=0.04)
    output = named(tmp_path, stalled(frames, 1.003), S)
    assert (total(output, S), events(output)) == ((sum(amounts[1:]) / 1000, 0), [])


@pytest.mark.parametrize("seconds", [0.06, 0.11, 0.2])
def test_a_short_stall_keeps_the_actuators_rounds(tmp_path, seconds):
    frames = [
        (n / 10 + turn, feedback(n + ahead)) for n in range(60) for turn, ahead in [(0.076, 0), (0.084, 90)]
    ]
    output = named(tmp_path, stalled(frames, 4.07, seconds), ELECTRAK)
    assert output.table(ELECTRAK, "system")["actuators"].to_list() == [2] * 60


def test_a_restart_is_no_long_gap_if_the_total_starts_late(tmp_path):
    before = cycles([lf_cycle(38000 + 32 * n, 3200 * n) for n in range(20)], period=0.128)
    after = cycles([lf_cycle(32 + 32 * n, 3200 * n) for n in range(20)], period=0.128)
    output = named(tmp_path, before + later(after, 28 * 0.128), LF)
    metres, uncertainty = total(output, LF)
    assert abs(metres - 47 * 3.2) <= uncertainty < 10
    assert sorted(kinds(output)) == ["gap", "reset"]


def test_losses_that_go_on_do_not_become_the_rhythm(tmp_path):
    frames = drive(S, ticks=5)
    kept = [entry for i, entry in enumerate(frames) if not 50 < i // 3 < 150 or i // 3 % 2 == 0]
    output = named(tmp_path, kept, S)
    assert total(output, S)[0] == 100
    assert output.table(S, "samples")["distance_estimated"].sum() == 50


def test_amounts_that_are_far_from_the_speed_are_doubted(tmp_path):
    frames = [entry for i, entry in enumerate(drive(S, ticks=5)) if i // 3 % 2 == 0]
    output = named(tmp_path, frames, f"{S},distance=delta")
    metres, uncertainty = total(output, S)
    assert metres == 50 and metres + uncertainty >= 100
    assert "far from what speed_mps gives" in output.summary["warnings"][0]


CLOCKLESS = """
format_version = 1
model = "wheel"
[[frame]]
name = "motion"
id = 0x300
length = 4
signals = [{ name = "speed", byte = 0, bits = 16 }, { name = "step", byte = 2, bits = 16 }]
[[table]]
name = "samples"
frames = ["motion"]
[[table.counter]]
signal = "step"
column = "travel"
reading = "delta"
rate = "speed"
scale = 1
"""


@pytest.mark.parametrize("period", [0.05, 0.02])
@pytest.mark.parametrize("lost", range(100, 105))
def test_one_lost_amount_among_a_clocks_ticks_lies_within_the_uncertainty(tmp_path, period, lost):
    (tmp_path / "wheel.toml").write_text(CLOCKLESS)
    steps = [200 + n % 2 for n in range(200)]
    bursts = [[frame(0x300, struct.pack("<HH", round(200.5 / period), step))] for step in steps]
    frames = batched(cycles(bursts, period=period), 0.015625)
    (tmp_path / "a.log").write_text(candump(frames[:lost] + frames[lost + 1 :]))
    canmill("decode", tmp_path / "a.log", "--layout", tmp_path / "wheel.toml", "-o", tmp_path / "o")
    travel, uncertainty = total(Output(tmp_path / "o" / "a"), "wheel")
    assert abs(travel - sum(steps[1:])) <= uncertainty < 0.05 * travel
