"""`canmill maneuvers` and `align --along` as commands: their options, files and messages.

`crates/canmill/tests/maneuvers` has the accuracy.
"""

import io
import statistics
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest
from support import FIXTURES, START, candump, canmill

COLUMNS = ["kind", "start", "end", "from_kph", "to_kph", "duration_s", "distance_m", "mfdd_mps2", "estimated"]
CYCLE = 0.02
# The pedal is pressed at 2 s, and the brakes bite at 2.2 s.
PRESSED, BITES = 2.0, 2.2


def database(speeds=(("Speed", "km/h", 0.01),)):
    lines = ['VERSION ""', "BU_: Car", "BO_ 256 Motion: 8 Car"]
    lines += [
        f' SG_ {name} : {16 * index}|16@1+ ({factor},0) [0|0] "{unit}" Car'
        for index, (name, unit, factor) in enumerate(speeds)
    ]
    lines += [
        "BO_ 257 Pedals: 4 Car",
        ' SG_ Switch : 0|2@1+ (1,0) [0|0] "" Car',
        ' SG_ Released : 2|1@1+ (1,0) [0|0] "" Car',
        ' SG_ Pressure : 8|16@1+ (0.1,0) [0|0] "bar" Car',
        'VAL_ 257 Switch 1 "up" 2 "down" 3 "not available";',
    ]
    return "\n".join(lines) + "\n"


def stop(kph=110.0, rate=8.0, channel="can0", lost=(), unavailable=()):
    """Each of four signals has the speed in hundredths of km/h."""
    for cycle in range(400):
        time = cycle * CYCLE
        speed = max(0.0, kph - 3.6 * rate * max(0.0, time - BITES))
        is_pressed = cycle >= round(PRESSED / CYCLE)
        # At rest it wanders between 1.0 and 1.6 bar.
        pressure = 800 if is_pressed else 10 + cycle * 3 % 7
        pedals = bytes([2 if is_pressed else 4 | (3 if cycle in unavailable else 1)]) + pressure.to_bytes(
            3, "little"
        )
        if cycle not in lost:
            yield time, "100#" + (round(speed * 100).to_bytes(2, "little") * 4).hex(), channel
            yield time, "101#" + pedals.hex(), channel


def decoded(frames=None, *options, name="drive", dbc=None):
    Path("car.dbc").write_text(dbc or database(), encoding="utf-8")
    Path(f"{name}.log").write_text(candump(frames or stop()))
    canmill("decode", f"{name}.log", "--dbc", "car.dbc", *options)
    return f"decoded/{name}"


def runs(*arguments):
    done = canmill("maneuvers", *arguments, "-o", "-")
    return pl.read_csv(io.StringIO(done.stdout), try_parse_dates=True), done.stderr


def stopping_distance(kph, rate=8.0):
    return pytest.approx((kph / 3.6) ** 2 / (2 * rate), abs=0.03)


def test_the_sample_drive_has_one_launch_and_one_stop():
    canmill("decode", FIXTURES / "rig.blf")
    table, warnings = runs("decoded/rig")
    # Its generator goes to 30 m/s in 20 s, and stops in 6 s.
    assert table["kind"].to_list() == ["accelerate", "brake"]
    assert table["duration_s"].to_list() == pytest.approx([20, 6], abs=0.025)
    assert table["distance_m"].to_list() == pytest.approx([300, 90], abs=0.05)
    assert table["mfdd_mps2"].to_list() == [None, pytest.approx(5, rel=0.005)]
    assert not table["estimated"].any()
    assert "the speed is correvit-s.samples.speed_mps" in warnings and "correvit-lf" in warnings


@pytest.mark.parametrize("format", ["parquet", "csv", "arrow"])
def test_every_format_is_read_and_written(format):
    folder = decoded(None, "--format", format, "--labels", "--time-unit", "us")
    printed = canmill("maneuvers", folder, "--brake", "100-0", "-o", f"runs.{format}").stdout
    assert (
        printed
        == f"speed: car.Motion.Speed; distance: integrated from the speed\nwrote 1 run to runs.{format}\n"
    )
    table = {"parquet": pl.read_parquet, "csv": pl.read_csv, "arrow": pl.read_ipc}[format](f"runs.{format}")
    assert table.columns[: len(COLUMNS)] == COLUMNS
    (row,) = table.to_dicts()
    assert (row["distance_m"], row["estimated"], row["distance_from"]) == (
        stopping_distance(100),
        True,
        "integrated",
    )


def test_the_times_are_those_of_the_log():
    table, _ = runs(decoded(), "--brake", "100-0")
    assert table["start"][0].timestamp() - START == pytest.approx(BITES + 10 / 3.6 / 8, abs=0.002)
    assert table["end"][0].timestamp() - START == pytest.approx(BITES + 110 / 3.6 / 8, abs=0.002)


@pytest.mark.parametrize(
    ("unit", "factor"), [("mph", 0.01 / 1.609344), ("m/s", 0.01 / 3.6), ("Unit_KiloMeterPerHour", 0.01)]
)
def test_a_speed_is_read_by_its_unit(unit, factor):
    table, _ = runs(
        decoded(dbc=database([("V", unit, factor)])), "--brake", "60-0mph", "--brake=20 m/s-10 m/s"
    )
    assert table["from_kph"].to_list() == pytest.approx([96.56064, 72])
    assert table["distance_m"].to_list() == [stopping_distance(96.56064), pytest.approx(300 / 16, abs=0.03)]
    assert table["mfdd_mps2"].to_list() == [pytest.approx(8, rel=0.005), None]


def test_of_several_speeds_it_takes_the_vehicles_and_says_so():
    names = ["CruiseSetSpeed", "WheelSpeedFL", "VehicleSpeed", "LateralSpeed"]
    table, warnings = runs(decoded(dbc=database([(name, "km/h", 0.01) for name in names])))
    assert table["speed_from"].to_list() == ["car.Motion.VehicleSpeed"]
    assert "the speed is car.Motion.VehicleSpeed" in warnings and "WheelSpeedFL" in warnings


def test_two_channels_are_never_mixed():
    folder = decoded(sorted([*stop(), *stop(rate=6, channel="can1", lost=[5])]))
    table, warnings = runs(folder, "--brake", "100-0")
    assert table["distance_m"].to_list() == [stopping_distance(100)] and "[can0]" in warnings
    table, _ = runs(folder, "--brake", "100-0", "--channel", "can1")
    assert table["distance_m"].to_list() == [stopping_distance(100, 6)]


@pytest.mark.parametrize("labels", [[], ["--labels"]])
@pytest.mark.parametrize(
    "trigger", ["Switch", "Switch=down", "Switch>=2", "Switch!=1", "Released=0", "Pressure", "Pressure>5"]
)
def test_any_signal_can_be_the_trigger(trigger, labels):
    table, warnings = runs(decoded(None, *labels), "--trigger", f"car.Pedals.{trigger}")
    (row,) = table.to_dicts()
    assert (row["from_kph"], row["start"].timestamp() - START) == (110, pytest.approx(PRESSED))
    assert row["distance_m"] - (BITES - PRESSED) * 110 / 3.6 == stopping_distance(110)
    assert ("taken to be on above" in warnings) == (trigger == "Pressure")


def test_a_switch_that_is_not_available_is_not_on():
    table, _ = runs(decoded(stop(unavailable=range(75, 100))), "--trigger", "car.Pedals.Switch")
    (row,) = table.to_dicts()
    assert (row["start"].timestamp() - START, row["dropout_s"]) == pytest.approx((PRESSED, 0.52))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--brake 130-0", "no run of 130-0 km/h was found: car.Motion.Speed lies between 0.0 and 110.0 km/h"),
        ("--accelerate 0-100", "no run of 0-100 km/h was found"),
        ("--trigger car.Pedals.Released", "lies between 0 and 1, and never comes on"),
    ],
)
def test_where_there_is_no_run_it_says_what_there_is(options, message):
    table, warnings = runs(decoded(), *options.split())
    assert table.is_empty() and table.columns[: len(COLUMNS)] == COLUMNS and message in warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--speed car.Pedals.Pressure", "its unit is `bar`, which is not known as a speed"),
        ("--speed car.Pedals.Switch", "can name car.Motion.Speed (km/h)"),
        ("--speed Speed", "try car.Motion.Speed"),
        ("--speed car.*", "matches several signals"),
        ("--distance car.Motion.Speed", "cannot be the distance: its unit is `km/h`"),
        ("--trigger car.Pedals.Switch=sideways", "the name of a state: up, down, not available"),
        ("--brake 0-100", "the higher speed comes first"),
        ("--accelerate 50-50", "the lower speed comes first"),
        ("--brake 100", "as in 100-0"),
        ("--brake 100-0rpm", "the unit is not km/h"),
        ("-o runs.txt", "name it .parquet"),
    ],
)
def test_mistakes_are_explained(options, message):
    assert message in canmill("maneuvers", decoded(), *options.split(), status=2).stderr


@pytest.mark.parametrize("unit", ["", "kph/mph"])
def test_an_unknown_unit_is_asked_for(unit):
    folder = decoded(dbc=database([("Speed", unit, 0.01)]))
    assert f"car.Motion.Speed ({unit or 'no unit'})" in canmill("maneuvers", folder, status=2).stderr
    table, _ = runs(folder, "--speed", "*.Speed", "--speed-unit", "km/h")
    assert table["distance_m"].to_list() == [stopping_distance(110)]


def test_a_campaign_gives_one_table_and_the_spread_of_like_runs():
    rates = {"run2": 7.0, "run9": 8.0, "run10": 9.0}
    for name, rate in rates.items():
        decoded(stop(rate=rate), name=name)
    decoded(stop(lost=range(150, 180)), name="run11")
    decoded(name="rest", dbc=database([("Oil", "bar", 1)]))
    done = canmill("maneuvers", "decoded", "decoded/run2/", "--brake", "100-0", "-o", "runs.csv")
    table = pl.read_csv("runs.csv")
    assert table["log"].to_list() == [*rates, "run11"]
    assert table["dropout_s"].to_list() == pytest.approx([0, 0, 0, 0.62])
    distances = [(100 / 3.6) ** 2 / (2 * rate) for rate in rates.values()]
    assert (
        f"{statistics.mean(distances):.2f} ± {statistics.stdev(distances):.2f} | 8.00 ± 1.00" in done.stdout
    )
    assert "without 1 run with a dropout" in done.stdout
    assert "left out" in done.stderr and "rest: there is no speed" in done.stderr


def test_a_spoiled_log_does_not_cost_the_campaign():
    decoded(name="good")
    Path(decoded(name="bad"), "car", "Motion.parquet").write_text("spoiled")
    done = canmill("maneuvers", "decoded", "-o", "runs.csv", status=1)
    assert pl.read_csv("runs.csv")["log"].to_list() == ["good"] and "Motion.parquet" in done.stderr


def test_align_along_writes_the_grid_first():
    canmill("decode", FIXTURES / "rig.blf")
    distance, speed = "correvit-s.samples.distance_m", "correvit-lf.samples.speed_mps"
    done = canmill(
        "align", "decoded/rig", "--signals", speed, distance, "--along", distance, "--step=0.5", "-o=a.csv"
    )
    table = pl.read_csv("a.csv")
    assert (done.stdout, table.columns) == (
        "wrote 13,141 rows of 1 signal to a.csv\n",
        [distance, "timestamp", speed],
    )
    launch = table.filter(pl.col(distance).is_between(1, 290))
    assert launch[speed].to_list() == pytest.approx(((3 * launch[distance]) ** 0.5).to_list(), abs=0.03)


@pytest.mark.parametrize("options", ["--along car.Motion.Speed", "--every 1s --step 1", "--step 1"])
def test_along_and_step_go_together(options):
    canmill("align", decoded(), "--signals", "*", *options.split(), "-o", "-", status=2)


def test_a_table_that_was_rewritten_with_snappy_is_explained():
    table = Path(decoded(), "car", "Motion.parquet")
    pq.write_table(pq.read_table(table), table, compression="snappy")
    assert "write it with zstd" in canmill("maneuvers", "decoded/drive", status=1).stderr
