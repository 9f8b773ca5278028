"""Other projects' ARXML, KCD and SYM files convert to DBC files that decode as the originals do."""

import random
import re

import canmatrix.formats
import cantools
import pytest
from corpus_kit import files, load, same
from support import CORPUS, canmill, decode, needs_corpus
from test_public_dbc_files import branches, reconnect, set_bits

pytestmark = needs_corpus

DATABASES = CORPUS / "databases"

# The files that cantools reads, with the messages and signals of each bus in our DBC file. cantools counts a
# signal of two groups twice (one in Comfort), and not the 20 of a container (in system-4.2.arxml).
BY_CANTOOLS = [
    ("comments_hex_and_motorola.sym", None, 2, 11),
    ("jopp-6.0.sym", None, 7, 10),
    ("multiplexed_variables.sym", None, 1, 7),
    ("signal-types-6.0.sym", None, 1, 8),
    ("system-3.2.3.arxml", None, 2, 12),
    ("system-4.2.arxml", None, 8, 42),
    ("system-float-values.arxml", None, 1, 2),
    ("the_homer.kcd", "Comfort", 20, 42),
    ("the_homer.kcd", "Instrumentation", 6, 20),
    ("the_homer.kcd", "Motor", 7, 30),
    ("vehicle.kcd", None, 217, 462),
]
BY_CANMATRIX = ["canmatrix.sym", "containers.arxml", "jopp-5.0.sym", "secured-pdu.arxml"]
REFUSED = {"ecu-extract-4.2.arxml": "line 19: this is the configuration of an ECU's modules"}

# These are in one's complement and in sign and magnitude, and cantools reads both as two's complement.
ONLY_RAW = {"signal2_1c", "signal2_sm"}


def convert(path, folder, bus=None):
    """Our DBC file in cantools, and the command's warnings."""
    output = folder / "converted.dbc"
    done = canmill("dbc", "convert", path, "-o", output, *(["--bus", bus] if bus else []))
    database = load(output.read_text(encoding="cp1252"))
    for message in database.messages:
        reconnect(message)
    return database, done.stderr


def by_id(database):
    return {(message.frame_id, message.is_extended_frame): message for message in database.messages}


def payloads(message, generator):
    """Random frames for each setting of the multiplexers."""
    for branch in branches(message.signal_tree):
        for _ in range(20):
            data = bytearray(generator.randbytes(message.length))
            for name, value in branch.items():
                set_bits(data, message.get_signal_by_name(name), value)
            yield bytes(data)


def values(message, data):
    """Reads one signal at a time, since cantools cannot unpack signals that overlap."""

    def read(signal, scaling=True):
        alone = cantools.database.Signal(
            "alone",
            signal.start,
            signal.length,
            signal.byte_order,
            signal.is_signed,
            conversion=signal.conversion,
        )
        frame = cantools.database.Message(1, "frame", 64, [alone], strict=False)
        return frame.decode(data.ljust(64, b"\0"), decode_choices=False, scaling=scaling)["alone"]

    def is_present(signal):
        if not signal.multiplexer_ids:
            return True
        selector = message.get_signal_by_name(signal.multiplexer_signal)
        return (
            is_present(selector)
            and read(selector, scaling=False) % 2**selector.length in signal.multiplexer_ids
        )

    return {signal.name: read(signal) for signal in message.signals if is_present(signal)}


def assert_same(ours, theirs):
    """A second signal of one name has a number in ours."""
    ours = {name if name in theirs else re.sub(r"_\d$", "", name): value for name, value in ours.items()}
    assert ours.keys() == theirs.keys()
    for name, value in ours.items():
        assert same(value, theirs[name]), name


def assert_decodes_alike(ours, theirs):
    for data in payloads(theirs, random.Random(theirs.frame_id)):
        found, expected = values(ours, data), values(theirs, data)
        for name in ONLY_RAW & expected.keys():
            assert found.pop(f"{name}_raw") == expected.pop(name) % 2**11
        assert_same(found, expected)


def test_each_file_has_a_test():
    found = {param.id for ending in ("arxml", "kcd", "sym") for param in files(f"databases/*.{ending}")}
    assert found == {name for name, *_ in BY_CANTOOLS} | {*BY_CANMATRIX, *REFUSED}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_has_its_reason(name, tmp_path):
    done = canmill("dbc", "convert", DATABASES / name, "-o", tmp_path / "out.dbc", status=2)
    assert REFUSED[name] in done.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "bus", "messages", "signals"), BY_CANTOOLS)
def test_as_cantools(name, bus, messages, signals, tmp_path):
    database, _ = convert(DATABASES / name, tmp_path, bus)
    assert (len(database.messages), sum(len(m.signals) for m in database.messages)) == (messages, signals)
    original = cantools.database.load_file(DATABASES / name, strict=False)
    originals = [message for message in original.messages if bus in (None, message.bus_name)]
    assert len(originals) == messages
    for theirs in originals:
        ours = by_id(database)[theirs.frame_id, theirs.is_extended_frame]
        assert (ours.length, ours.cycle_time or None) == (theirs.length, theirs.cycle_time or None)
        if theirs.is_container:
            continue
        assert_decodes_alike(ours, theirs)
        # cantools makes up the nodes of a SYM file.
        assert name.endswith(".sym") or sorted(ours.senders) == sorted(theirs.senders), theirs.name
        signals_by_name = {signal.name: signal for signal in ours.signals}
        for signal in (signal for signal in theirs.signals if signal.name not in ONLY_RAW):
            own = signals_by_name[signal.name]
            assert (own.unit or None) == (signal.unit or None)
            labels = {raw: str(label).strip() for raw, label in (signal.choices or {}).items()}
            assert labels.items() <= {raw: str(label) for raw, label in (own.choices or {}).items()}.items()


def test_each_pdu_of_a_container_as_cantools(tmp_path):
    path = DATABASES / "system-4.2.arxml"
    database, warnings = convert(path, tmp_path)
    assert "`OneToContainThemAll` is a container PDU" in warnings
    theirs = cantools.database.load_file(path).get_message_by_name("OneToContainThemAll")
    ours = database.get_message_by_name(theirs.name)
    assert len(theirs.contained_messages) == 5
    for pdu in theirs.contained_messages:
        header = pdu.header_id.to_bytes(3, "big") + bytes([pdu.length])
        for data in payloads(pdu, random.Random(1)):
            found = values(ours, header + data)
            assert (found.pop("Header_ID"), found.pop("Header_DLC")) == (pdu.header_id, pdu.length)
            assert_same(found, values(pdu, data))


def test_decoding_reads_every_pdu_of_a_container(tmp_path):
    frame = "064##0 000011 01 2A 000010 04 01020304 000000"
    output = decode(tmp_path, [(0, frame)], "--dbc", DATABASES / "containers.arxml")
    table = output.table("containers", "Frame_With_Container")
    columns = ["Header_ID", "PDU3_NewSignal", "Contained_PDU_2_NewSignal_1"]
    assert table.select(columns).rows() == [(17, 42, None), (16, None, 0x0304)]


def from_canmatrix(name, signals):
    """canmatrix's signals as a message of cantools, which can then decode them."""
    selector = next((signal.name for signal in signals if signal.is_multiplexer), None)
    converted = [
        cantools.database.Signal(
            signal.name,
            signal.get_startbit(bit_numbering=1),
            signal.size,
            "little_endian" if signal.is_little_endian else "big_endian",
            signal.is_signed,
            conversion=cantools.database.conversion.BaseConversion.factory(
                float(signal.factor), float(signal.offset), is_float=signal.is_float
            ),
            is_multiplexer=signal.is_multiplexer,
            multiplexer_ids=None if signal.mux_val is None else [signal.mux_val],
            multiplexer_signal=None if signal.mux_val is None else selector,
        )
        for signal in signals
    ]
    return cantools.database.Message(1, name, 64, converted, strict=False)


@pytest.mark.parametrize("name", BY_CANMATRIX)
def test_as_canmatrix(name, tmp_path):
    database, warnings = convert(DATABASES / name, tmp_path)
    (original,) = canmatrix.formats.loadp(str(DATABASES / name)).values()
    for frame in original.frames:
        if frame.name == "MasterMeasuredPowerAPU2":
            assert f"`{frame.name}` is passed over: `StatusMeasuredPower` has the same ID" in warnings
            continue
        # canmatrix cannot read a range of IDs, and gives 0.
        is_range = (name, frame.name) == ("jopp-5.0.sym", "Message2")
        ours = by_id(database)[
            0x22 if is_range else frame.arbitration_id.id, bool(frame.arbitration_id.extended)
        ]
        for pdu in frame.pdus:
            if pdu.id is None:
                assert f"`{pdu.name}` is passed over" in warnings
                continue
            theirs = from_canmatrix(pdu.name, pdu.signals)
            for data in payloads(theirs, random.Random(1)):
                header = {"Header_ID": pdu.id, "Header_DLC": pdu.size}
                found = values(ours, pdu.id.to_bytes(3, "big") + bytes([pdu.size]) + data[:60])
                assert_same(found, header | values(theirs, data))
        if not frame.pdus:
            theirs = from_canmatrix(frame.name, frame.signals)
            # canmatrix names a multiplexer after its message.
            selectors = {f"{frame.name}_MUX": signal.name for signal in ours.signals if signal.is_multiplexer}
            for data in payloads(theirs, random.Random(1)):
                expected = {selectors.get(name, name): value for name, value in values(theirs, data).items()}
                found = values(ours, data)
                # canmatrix drops a string whose default is a text.
                if frame.name in ("justString", "stringAndOther"):
                    assert found.pop("rev") == int.from_bytes(data[:8], "big")
                assert_same(found, expected)


# DBC files that other tools can write in these formats without loss.
SOURCES = ["fd_test", "issue_636_negative_scaling", "motohawk", "padding_bit_order", "signed"]
EXPORTS = [
    *(("cantools", ending, source) for ending in ("kcd", "sym") for source in [*SOURCES, "abs"]),
    *(("canmatrix", ending, source) for ending in ("kcd", "sym", "arxml") for source in SOURCES),
    ("canmatrix", "kcd", "abs"),
    ("cantools", "kcd", "issue_184_extended_mux_cascaded"),
]


@pytest.mark.parametrize(("tool", "ending", "source"), EXPORTS)
def test_what_other_tools_write_decodes_as_the_dbc_file_it_came_from(tool, ending, source, tmp_path):
    path, exported = CORPUS / "dbc" / f"{source}.dbc", tmp_path / f"exported.{ending}"
    original = cantools.database.load_file(path, strict=False)
    if tool == "cantools":
        cantools.database.dump_file(original, exported)
    else:
        canmatrix.formats.dumpp(canmatrix.formats.loadp(str(path)), str(exported), arVersion="4.1.0")
    database, _ = convert(exported, tmp_path)
    assert by_id(database).keys() == by_id(original).keys()
    for key, theirs in by_id(original).items():
        assert_decodes_alike(by_id(database)[key], theirs)
