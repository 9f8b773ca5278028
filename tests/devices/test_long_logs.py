"""Logs of many windows and checkpoints, on which devices and windows are worked on side by side."""

import pytest
from device_checks import cycles, events, on, together
from support import decode
from test_untidy_logs import redelivered, s_cycle, swapped

CYCLES = 7000


def sensor(channel, kind=lambda _cycle: 26):
    """An S at 4 ms and 25 m/s, whose counter is a running total."""
    bursts = (s_cycle(n, 100 * n, kind=kind(n)) for n in range(CYCLES))
    return on(channel, cycles(bursts, period=0.004))


def decode_sensors(directory, frames, threads, *channels):
    devices = (f"--device={channel}=correvit-s,channel={channel}" for channel in channels)
    return decode(directory, frames, *devices, "--threads", str(threads))


@pytest.mark.parametrize("threads", [1, 4])
def test_mishaps_at_any_place_in_a_window_leave_every_row_whole(tmp_path, threads):
    untidy = swapped([(time, text) for time, text, _ in sensor("can1")], range(400, 3 * CYCLES - 9, 997))
    # Each of these reaches back into a window that has been cut off.
    for first in (19203, 7200, 2400):
        untidy = redelivered(untidy, first, 900)
    frames = together(sensor("can0"), on("can1", untidy))
    output = decode_sensors(tmp_path, frames, threads, "can0", "can1")
    for name in ("can0", "can1"):
        assert output.table(name, "samples")["distance_m"].to_list() == pytest.approx(
            [0.1 * n for n in range(CYCLES)]
        )
    assert events(output) == []
    assert output.summary["frames"]["duplicate"] == 3 * 900


@pytest.mark.parametrize("threads", [1, 4])
def test_warnings_of_several_devices_come_in_the_order_of_the_log(tmp_path, threads):
    def exchanged_at(cycle):
        return lambda n: 26 if n < cycle else 1

    starts = {"can0": 3000, "can1": 900, "can2": 2000}
    frames = together(*(sensor(channel, exchanged_at(cycle)) for channel, cycle in starts.items()))
    output = decode_sensors(tmp_path, frames, threads, *starts)
    warned = [warning.split(":")[0] for warning in output.summary["warnings"] if "ID frames" in warning]
    assert warned == ["can1", "can2", "can0"]
    for channel, cycle in starts.items():
        assert output.table(channel, "samples")["speed_mps"].null_count() == CYCLES - cycle
