"""The report's track, from receivers that drive a known circle."""

import math
import struct
from pathlib import Path

import numpy as np
import pytest
from command_kit import write
from page_kit import lines, shown
from support import canmill

pytest_plugins = ["page_kit"]

RADIUS_M = 200
LAP_S = 60
TIMES = [tick / 10 for tick in range(LAP_S * 10 + 1)]
# The metres in a degree of latitude and of longitude on WGS 84, as geodesy's tables give them.
DEGREE_M = {15: (110_649, 107_551), 45: (111_132, 78_847), 60: (111_412, 55_800)}


def place(time):
    """Metres east and north of the start. The lap sets off to the east, and turns left."""
    angle = 2 * math.pi * time / LAP_S
    return RADIUS_M * math.sin(angle), RADIUS_M * (1 - math.cos(angle))


def position(time, start=(45, 7)):
    east, north = place(time)
    latitude_m, longitude_m = DEGREE_M[abs(start[0])]
    return start[0] + north / latitude_m, (start[1] + east / longitude_m + 180) % 360 - 180


def frame(time, latitude, longitude, flag=1, channel="can0"):
    data = struct.pack("<iiB3x", round(latitude * 1e7), round(longitude * 1e7), flag)
    return time, f"100##0{data.hex()}", channel


def database(latitude="Latitude", longitude="Longitude", unit="deg", factor=1e-7, flag="Spare", values=""):
    return f"""BO_ 256 Fix: 12 X
 SG_ {latitude} : 0|32@1- ({factor},0) [0|0] "{unit}" X
 SG_ {longitude} : 32|32@1- ({factor},0) [0|0] "{unit}" X
 SG_ {flag} : 64|8@1+ (1,0) [0|0] "" X
{f"VAL_ 256 {flag} {values};" if values else ""}
"""


def report(frames, dbc=None, *options):
    canmill("report", write("lap.log", frames), "--dbc", write("gnss.dbc", dbc or database()), *options)
    return Path("lap.html")


def lap(start=(45, 7)):
    return [frame(time, *position(time, start)) for time in TIMES]


def assert_track(page, times, breaks=0, track=0):
    """The track passes through the places of just these times."""
    east, north = lines(page, f"#track-{track}")[0]
    assert east.count(None) == breaks
    drawn = np.array([point for point in zip(east, north, strict=True) if point[0] is not None])
    assert drawn == pytest.approx(np.array([place(time) for time in times]) - place(times[0]), abs=0.05)


def caption(page):
    return page.locator(".track figcaption").first.text_content()


@pytest.mark.parametrize(
    "start", [(45, 7), (-15, 180), (60, -0.001)], ids=["Turin", "date line", "Greenwich"]
)
def test_a_circle_is_round_anywhere(visit, start):
    page = visit(report(lap(start)))
    assert_track(page, TIMES)
    assert caption(page) == "Trackgnss.Fix.Latitude, Longitude"
    for width in [1300, 400]:
        page.set_viewport_size({"width": width, "height": 1000})
        page.wait_for_function(
            """([plot, width]) => {
                const line = plot.querySelector('.js-line').getBoundingClientRect();
                const area = plot.querySelector('.nsewdrag').getBoundingClientRect();
                const fits = area.right < width && line.left > area.left && line.top > area.top;
                return fits && line.width > 100 && Math.abs(line.width - line.height) < 1;
            }""",
            arg=[page.query_selector("#track-0"), width],
        )


def test_the_track_follows_the_zoom_and_breaks_at_a_gap(visit):
    times = [time for time in TIMES if not 20 < time < 23]
    page = visit(report([frame(time, *position(time)) for time in times]))
    assert_track(page, times, breaks=1)
    # The gap of 3 s is shown with 6 s on either side, since that is a tenth of the log.
    page.click("#gaps button")
    east, north = lines(page, "#track-0")[2]
    assert np.transpose([east, north]) == pytest.approx(np.array([place(13.94), place(29.06)]), abs=0.1)
    assert lines(page, "#track-0")[1][0].count(None) == 1
    assert page.evaluate("document.getElementById('track-0').layout.yaxis.range[0]") > 100
    page.click("#reset-zoom")
    assert len(lines(page, "#track-0")[1][0]) == len(times) + 1


def test_rows_without_a_fix_are_left_out(visit):
    frames = lap()
    frames[:20] = [frame(time, 0, 0) for time in TIMES[:20]]
    # Where the receiver was turned off, 500 km away.
    frames[20:40] = [frame(time, 49.5, 7) for time in TIMES[20:40]]
    frames[100] = frame(10, 214.7483647, 214.7483647)
    frames[200] = frame(20, -90, -180)
    frames[300] = frame(30, 45, 0)
    page = visit(report(frames))
    assert_track(page, [time for time in TIMES[40:] if time not in (10, 20, 30)], breaks=1)
    assert "rows without a valid fix, left out: 43" in caption(page)


@pytest.mark.parametrize(
    ("flag", "values", "good", "bad", "options"),
    [
        ("PositionValid", "", 1, 0, []),
        ("GPS_Validity", '0 "Valid" 1 "Invalid"', 0, 1, []),
        ("FixType", '1 "No fix" 3 "3D-fix"', 3, 1, ["--labels"]),
    ],
)
def test_a_flag_is_heeded(visit, flag, values, good, bad, options):
    frames = [frame(time, *position(time), bad if 30 < time < 40 else good) for time in TIMES]
    page = visit(report(frames, database(flag=flag, values=values), *options))
    assert_track(page, [time for time in TIMES if not 30 < time < 40], breaks=1)


@pytest.mark.parametrize(
    ("unit", "per_degree", "note"),
    [
        ("rad", math.pi / 180, "PosLon"),
        ("min", 60, "taken as north and east"),
        ("", 1, "degrees are assumed"),
    ],
)
def test_other_units_are_converted(visit, unit, per_degree, note):
    page = visit(report(lap(), database("PosLat", "PosLon", unit, per_degree * 1e-7)))
    assert_track(page, TIMES)
    assert caption(page).endswith(note)


@pytest.mark.parametrize("multiplexed", [False, True])
def test_coordinates_in_two_frames_are_paired_and_never_across_a_lost_one(visit, multiplexed):
    north = '{} : 8|32@1- (1e-7,0) [0|0] "deg" X\n'.format
    dbc = f"BO_ 256 Gps1: 5 X\n SG_ {north('GPS_Lat')}BO_ 257 Gps2: 5 X\n SG_ {north('GPS_Long')}"
    if multiplexed:
        dbc = 'BO_ 256 Gps: 5 X\n SG_ Page M : 0|8@1+ (1,0) [0|0] "" X\n'
        dbc += f" SG_ {north('GPS_Lat m0')} SG_ {north('GPS_Long m1')}"
    frames = [
        (time + part / 500, f"{256 if multiplexed else 256 + part:X}#{struct.pack('<Bi', part, raw).hex()}")
        for time in TIMES
        for part, raw in enumerate(round(degrees * 1e7) for degrees in position(time))
        if (time, part) != (30, 1)
    ]
    assert_track(visit(report(frames, dbc)), [time for time in TIMES if time != 30])


def test_each_channel_has_a_track_and_the_fullest_is_shown(visit):
    other = [frame(time, *position(time, (60, 20)), channel="can1") for time in TIMES[::2]]
    page = visit(report(sorted(lap() + other)))
    assert shown(page).count("Track") == 1 and caption(page).endswith("[can0]")
    page.check("#show-track-1")
    assert_track(page, TIMES)
    assert_track(page, TIMES[::2], track=1)


@pytest.mark.parametrize(
    ("dbc", "options", "reason"),
    [
        (database("LatAcc", "LongAccel", ""), [], None),
        (database("LateralSpeed", "LongitudinalSpeed", "deg"), [], None),
        (database(), ["--signals", "*.Latitude", "*.Spare"], None),
        (database(unit="<b>m"), [], "their units, `<b>m` and `<b>m`, are not both known as angles"),
        (database(unit="", factor=1), [], "no row with a time has a valid position"),
        (database(unit="min"), [], "minutes without their degrees"),
    ],
)
def test_what_is_no_position_gives_no_track(visit, dbc, options, reason):
    page = visit(report(lap(), dbc, *options))
    assert "Track" not in shown(page)
    notes = page.locator(".no-track").all_text_contents()
    assert [reason in note for note in notes] == ([True] if reason else [])


def test_angles_of_tilt_and_a_receiver_at_rest_give_no_track():
    tilt = [frame(time, 3 * math.sin(time), 2 * math.cos(time)) for time in TIMES]
    assert "jump further than a vehicle can" in report(tilt, database("Lat", "Long")).read_text("utf-8")
    assert "does not change" in report([frame(time, 45.5, 7.5) for time in TIMES]).read_text("utf-8")
