"""J1939's and GMLAN's rules for single frames: who matches, and what is no value."""

import pytest
from command_kit import output, signals, with_dbc, write
from support import canmill
from transport_kit import EXTENDED, J1939, NMEA2000, column, frame, message, rows, timed, warnings

EEC1 = 0x0CF004FE
HEADING = 0x09F112FE
PROPRIETARY = 0x18FF10FE


def on_the_bus(id, raws):
    return timed([frame(id & ~0xFF, raw.to_bytes(8, "little")) for raw in raws])


@pytest.mark.parametrize(
    ("id", "mark", "signal", "valid", "null"),
    [
        (EEC1, J1939, "0|16@1+ (0.125,0) [0|8031.875]", [0, 0xFAFF, 0xFDFF], [0xFE00, 0xFF00, 0xFFFF]),
        (EEC1, J1939, "0|16@1+", [0xFDFF], [0xFE00, 0xFFFF]),
        (EEC1, J1939, "0|16@1+ (0.125,0) [0|8191.88]", [0xFDFF], [0xFE00, 0xFFFF]),
        (EEC1, J1939, "0|16@1+ (1,0) [0|65100]", [65100], [65101]),
        (EEC1, J1939, "0|16@1+ (-1,100) [-64155|100]", [0xFAFF], [0xFE00]),
        (EEC1, J1939, "0|32@1+", [0xFDFFFFFF], [0xFE000000]),
        (EEC1, J1939, '0|8@1+ (1,-40) [0|0] "degC"', [0xFD], [0xFE, 0xFF]),
        (EEC1, J1939, "0|8@1+", [0xFE, 0xFF], []),
        (EEC1, J1939, "0|8@1+ (1,0) [0|250]", [0xFB], [0xFE, 0xFF]),
        (EEC1, J1939, "0|2@1+ (1,0) [0|1]", [0, 1], [2, 3]),
        (EEC1, J1939, "0|2@1+ (1,0) [0|3]", [2, 3], []),
        (EEC1, J1939, "0|4@1+ (1,0) [0|14]", [14], [15]),
        (EEC1, J1939, "0|1@1+", [0, 1], []),
        (EEC1, J1939, "0|16@1-", [0xFFFF, 0xFE00, 0x7FFF], []),
        (EEC1, J1939, "0|16@1- (1,0) [0|1000]", [5], [0xFFFF]),
        (EEC1 - 0xFE, "", "0|16@1+ (1,0) [0|1000]", [0xFFFF], []),
        (PROPRIETARY, J1939, "0|16@1+", [0xFFFF], []),
        (PROPRIETARY, J1939, "0|16@1+ (1,0) [0|65535]", [0xFFFF], []),
        (PROPRIETARY, J1939, "0|16@1+ (1,0) [0|1000]", [2000], [0xFFFF]),
        (0x18DAF1FE, J1939, '0|8@1+ (0.392157,0) [0|100] "%"', [0xFE, 0xFF], []),
        (EEC1, NMEA2000, "0|16@1+ (0.125,0) [0|8031.875]", [0xFAFF], [0xFE00, 0xFF00]),
        (HEADING, NMEA2000, "0|16@1+", [0xFE00, 0xFFFD], [0xFFFE, 0xFFFF]),
        (HEADING, J1939, "0|16@1+", [0xFE00], [0xFFFE, 0xFFFF]),
        (HEADING, J1939, "0|16@1-", [0xFFFF, 0x7FFD, 0x8000], [0x7FFE, 0x7FFF]),
        (HEADING, J1939, "0|64@1- (1e-16,0)", [2**64 - 1], [2**63 - 1]),
    ],
)
def test_codes_for_error_and_not_available_are_null(id, mark, signal, valid, null):
    dbc = message(id, "M", 8, f"A : {signal}") + mark
    frames = on_the_bus(id, valid + null)
    kept = column(with_dbc(dbc, frames, "--keep-unavailable"), "M", "A")
    assert None not in kept
    out = with_dbc(dbc, frames)
    assert column(out, "M", "A") == kept[: len(valid)] + [None] * len(null)
    assert out.summary["sources"][0]["unavailable"] == ({"M": {"A": len(null)}} if null else {})


@pytest.mark.parametrize(("options", "expected"), [([], [1, None, 255]), (["--labels"], ["1", None, "off"])])
def test_a_code_with_a_name_stays(options, expected):
    dbc = message(EEC1, "M", 8, "A : 0|8@1+ (1,0) [0|250]") + J1939 + f'VAL_ {EXTENDED + EEC1} A 255 "off";'
    out = with_dbc(dbc, on_the_bus(EEC1, [1, 254, 255]), *options)
    assert column(out, "M", "A") == expected
    assert out.summary["sources"][0]["unavailable"] == {"M": {"A": 1}}


@pytest.mark.parametrize("format", ["parquet", "csv", "arrow"])
def test_only_codes_are_counted_and_not_what_is_absent(format):
    dbc = message(EEC1, "M", 3, "Page M : 0|8@1+ (1,0) [0|3]", "A m1 : 8|16@1+") + J1939
    frames = ["0CF00400#01FFFF", "0CF00400#FFFFFF", "0CF00400#01FF", "0CF00400#010000"] * 3
    out = with_dbc(dbc, timed(frames), "--format", format)
    assert out.summary["sources"][0]["unavailable"] == {"M": {"A": 3}}


def test_only_a_pgn_with_a_destination_has_that_column():
    dbc = message(0x0C00FEFE, "TSC1", 1, "destination_address : 0|8@1+") + message(
        EEC1, "EEC1", 1, "A : 0|8@1+"
    )
    out = with_dbc(dbc + J1939, timed(["0C000003#01", "0C000F03#02", "0CF00400#03"]))
    assert signals(out.table("bus", "TSC1")) == {
        "source_address": [3, 3],
        "destination_address": [0, 15],
        "destination_address_": [1, 2],
    }
    assert signals(out.table("bus", "EEC1")) == {"source_address": [0], "A": [3]}


@pytest.mark.parametrize(
    ("own", "matched", "unmatched"),
    [
        (0x18FF0180, [0x0CFF0180], [0x18FF0121]),
        (0x19FF0180, [0x0DFF0180], [0x19FF0121]),
        (0x18FF01FE, [0x18FF0121], [0x18FF0221]),
        (0x18FF01FF, [0x18FF0121], [0x19FF0121]),
        (0x18EF2780, [0x14EF2780], [0x18EF2880, 0x18EF2781]),
        (0x18EFFF80, [0x18EF2780], [0x18EF2781]),
        (0x18EF27FE, [0x18EF2781], [0x18EF2881]),
    ],
)
def test_a_proprietary_pgn_matches_only_its_own_addresses(own, matched, unmatched):
    frames = timed([frame(id, [n]) for n, id in enumerate(matched + unmatched)])
    out = with_dbc(message(own, "M", 1, "A : 0|8@1+") + J1939, frames)
    assert column(out, "M", "A") == list(range(len(matched)))
    assert out.summary["frames"]["unmatched"] == len(unmatched)


def test_a_proprietary_message_that_only_others_send_gets_a_hint():
    out = with_dbc(message(0x18FF0100, "M", 1, "A : 0|8@1+") + J1939, [(0, "18FF0121#01")])
    assert "ID 0x18FF0121x is not decoded, since `M` is proprietary" in warnings(out)


def test_a_file_that_would_match_by_pgn_gets_a_hint():
    dbc = message(HEADING, "M", 1, "A : 0|8@1+")
    frames = timed(["09F11223#01", "0DF11224#02"])
    out = with_dbc(dbc, frames)
    assert (rows(out), warnings(out).count("--protocol j1939")) == ({}, 1)
    assert column(with_dbc(dbc, frames, "--protocol", "j1939"), "M", "source_address") == [0x23, 0x24]
    assert "--protocol" not in warnings(with_dbc(dbc, frames, "--protocol", "plain"))


def test_no_hint_where_whole_ids_match():
    dbc = message(0x18FF0001, "M", 1, "A : 0|8@1+") + message(0x801, "N", 1, "A : 0|8@1+")
    assert warnings(with_dbc(dbc, timed(["18FF0001#01", "18FF0002#01", "00000802#01"]))) == ""


@pytest.mark.parametrize(
    ("mark", "options"),
    [
        ('BA_DEF_DEF_ "UseGMParameterIDs" 1;', []),
        ('BA_DEF_DEF_ "UseGMParameterIDs" 0;\nBA_ "UseGMParameterIDs" 1;', []),
        ("", ["--protocol", "gmlan"]),
    ],
)
def test_gmlan_matches_by_parameter_id(mark, options):
    dbc = message(0x10210000, "M", 1, "A : 0|8@1+") + mark
    out = with_dbc(dbc, timed(["10210040#01", "0C210040#02", "10212040#03"]), *options)
    assert (signals(out.table("bus", "M")), warnings(out)) == ({"A": [1, 2]}, "")


def test_two_gmlan_senders_in_one_table_are_a_warning():
    dbc = message(0x10210000, "M", 1, "A : 0|8@1+")
    assert "several nodes send `M`" in warnings(
        with_dbc(dbc, timed(["10210040#01", "10210058#02"]), "--protocol=gmlan")
    )


@pytest.mark.parametrize(
    ("second", "frames", "warns"),
    [("0|8@1+", ["400#01"], False), ("0|8@1+ (2,0)", ["400#01"], True), ("0|8@1+ (2,0)", [], False)],
)
def test_of_two_files_with_one_id_the_first_wins(second, frames, warns):
    write("a.dbc", message(0x100, "A", 1, "S : 0|8@1+") + message(0x400, "Both", 1, "S : 0|8@1+"))
    write("b.dbc", message(0x200, "B", 1, "S : 0|8@1+") + message(0x400, "Both", 1, f"S : {second}"))
    canmill("decode", write("drive.log", timed(["100#01", "200#02", *frames])), "--dbc=a.dbc", "--dbc=b.dbc")
    assert rows(output(), "a") == {"A": 1} | ({"Both": 1} if frames else {})
    assert rows(output(), "b") == {"B": 1}
    assert ("a and b define ID 0x400 differently" in warnings(output())) == warns


def test_a_short_frame_that_lacks_no_signal_is_no_warning():
    out = with_dbc(message(0x100, "M", 8, "A : 0|8@1+"), [(0, "100#01")])
    assert (out.summary["frames"]["short"], warnings(out)) == (1, "")


REQUESTS = message(0x0C00FEFE, "TSC1", 1, "A : 0|8@1+") + J1939


def aligned(*options, status=0):
    done = canmill("align", "decoded/drive", "--signals=*", "--every=1s", "-o", "-", *options, status=status)
    return done.stderr if status else done.stdout.splitlines()[1].split(",")[1:]


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_align_and_report_keep_destinations_apart(format):
    with_dbc(REQUESTS, [(0, "0C000003#01"), (0, "0C000F03#02"), (0, "0C002905#03")], "--format", format)
    assert "several destination addresses (0, 15)" in aligned("--source-address=3", status=2)
    assert aligned("--source-address=3", "--destination-address=15") == ["2"]
    assert aligned("--destination-address=41") == ["3"]
    assert "no rows from that source" in aligned("--source-address=5", "--destination-address=15", status=2)
    canmill("report", "decoded/drive", "-o", "page.html")
    page = output().folder.parent.parent.joinpath("page.html").read_text(encoding="utf-8")
    assert "bus.TSC1.A [address 3] [to 15]" in page


def test_a_signal_called_source_address_is_a_signal():
    with_dbc(message(0x100, "M", 1, "source_address : 0|8@1+"), [(0, "100#07"), (1, "100#09")])
    assert aligned() == ["7"]
