"""Past a limit the refusal is clear, and comes within a cap on memory and processor time."""

import gzip
import struct
import zlib

import pytest
from command_kit import CAR, DRIVE, SPEEDS, blf_container, blf_frame, capped, listing, output, speeds, write
from support import canmill

MIB = 1 << 20


def within_caps(*arguments, status):
    return canmill("decode", *arguments, "--threads", 2, status=status, **capped(DATA=256 * MIB, CPU=20))


def blf(*objects):
    return struct.pack("<4sI", b"LOGG", 144).ljust(144, b"\0") + b"".join(objects)


def endless_line():
    return gzip.compress(b"(1.0) can0 100#00\n") + gzip.compress(b"A" * (8 * MIB)) * 128


def inflating_container():
    packer = zlib.compressobj(1)
    packed = b"".join(packer.compress(bytes(8 * MIB)) for _ in range(40)) + packer.flush()
    return blf(blf_container(packed, method=2, inflated=1000))


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (endless_line, "1 MiB"),
        (inflating_container, "16 MiB"),
        (lambda: "".join(f"(1.0) can0 {id:08X}#\n" for id in range(2**18 + 1)), "262144 distinct IDs"),
        (lambda: [(0, "100#00", f"can{n}") for n in range(257)], "256"),
    ],
    ids=["line", "inflated container", "IDs", "channels"],
)
def test_a_log_past_a_limit_is_refused(make, limit):
    message = within_caps(write("drive.log", make()), "--dbc", write("car.dbc", CAR), status=1).stderr
    assert message.startswith("error: drive.log: ") and limit in message


def test_the_limit_on_channels_holds_across_joined_logs():
    logs = [write(f"{bus}.log", [(0, "100#00", f"{bus}{n}") for n in range(129)]) for bus in "ab"]
    assert "b.log: more than the limit of 256 channels" in within_caps(*logs, "--join", status=1).stderr


@pytest.mark.parametrize(
    "liar",
    [blf_container(blf_frame(0, size=2**32 - 16)), blf_container(b"", size=2**32 - 16)],
    ids=["object", "container"],
)
def test_a_size_field_decides_no_allocation(liar):
    first, *rest = [blf_container(blf_frame(speed)) for speed in SPEEDS]
    within_caps(write("drive.blf", blf(first, liar, *rest)), "--dbc", write("car.dbc", CAR), status=0)
    assert (speeds(), output().summary["damaged"]) == (SPEEDS, 1)


@pytest.mark.parametrize(("option", "mib"), [("--dbc", 64), ("--layout", 1), ("--rig", 1)])
def test_a_description_past_its_limit_is_refused(option, mib):
    with open("huge", "wb") as file:
        file.truncate(2048 * MIB)
    message = within_caps(write("drive.log", DRIVE), option, "huge", status=2).stderr
    assert f"huge: larger than the limit of {mib} MiB" in message


def test_a_rig_past_its_limit_is_refused():
    rig = write("rig.toml", "format_version = 1\n" + '[[device]]\nmodel = "usboard-uss4"\n' * 1025)
    assert "limit of 1024" in within_caps(write("drive.log", DRIVE), "--rig", rig, status=2).stderr


@pytest.mark.parametrize(
    "make",
    [
        lambda: "BU_: " + '\\"\n' * 100_000,
        lambda: 'CM_ \\"\n' * 20_000,
        lambda: "BU_: " + "/* " * 100_000,
        lambda: "BU_: " + "," * (8 * MIB),
    ],
    ids=["strings", "comments", "remarks", "tokens"],
)
def test_a_dbc_of_things_that_never_end_loads_in_time_and_memory_like_its_size(make):
    within_caps(write("drive.log", DRIVE), "--dbc", write("car.dbc", CAR + make()), status=0)
    assert speeds() == SPEEDS


@pytest.mark.parametrize("options", [[], ["--format", "arrow", "--labels"]])
def test_2000_live_messages_need_few_open_files(options):
    dbc = "".join(
        f'BO_ {n} M{n}: 1 X\n SG_ S : 0|8@1+ (1,0) [0|0] "" X\nVAL_ {n} S 1 "a";\n' for n in range(2000)
    )
    log = write("drive.log", [(0, f"{n:03X}#01") for n in range(2000)])
    canmill("decode", log, "--dbc", write("bus.dbc", dbc), "--threads", 2, *options, **capped(NOFILE=24))
    assert len(listing("decoded/drive/bus")) == 2000
