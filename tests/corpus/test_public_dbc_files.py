"""Other projects' DBC files decode random frames as cantools does, and convert with nothing lost."""

import json
import random
import re
import subprocess

import cantools
import pytest
from corpus_kit import assert_values, files, load
from support import BINARY, canmill, decode, needs_corpus

pytestmark = needs_corpus

# The statements for which cantools refuses these files. Each costs canmill a warning.
REFUSED = {
    "nonstandard_attribute.dbc": "BA_DEF_ .* (BOOL |STR;)",
    "tesla_can.dbc": "VAL_ 568 UI_mapSpeedLimit ",
}

# cantools cannot unpack these messages whole: their signals overlap, or lie past the declared length.
ONE_AT_A_TIME = {"ID5D5RearDItemps", "ID556FrontDItemps", "PLA_01", "Message1"}


def reference(path):
    """The file in cantools, and the lines that had to go for it."""
    lines = path.read_text(encoding="cp1252").split("\n")
    bad = [i for i, line in enumerate(lines) if path.name in REFUSED and re.match(REFUSED[path.name], line)]
    assert bool(bad) == (path.name in REFUSED)
    # cantools would miss the definitions of attributes that are then set.
    gone = [name for i in bad if lines[i].startswith("BA_DEF_") for name in re.findall('".*?"', lines[i])]
    kept = [line for i, line in enumerate(lines) if i not in bad and not any(name in line for name in gone)]
    database = load("\n".join(kept))
    for message in database.messages:
        reconnect(message)
    return database, [i + 1 for i in bad]


def reconnect(message):
    """cantools loses the signals of a multiplexer that has a long name, since they keep its short one."""
    long_names = {signal.name[:32]: signal.name for signal in message.signals if signal.is_multiplexer}
    for signal in message.signals:
        signal.multiplexer_signal = long_names.get(signal.multiplexer_signal, signal.multiplexer_signal)
    message.refresh(strict=False)


def set_bits(data, signal, value):
    at = signal.start
    for i in range(signal.length):
        little = signal.byte_order == "little_endian"
        bit = value >> (i if little else signal.length - 1 - i) & 1
        data[at // 8] = data[at // 8] & ~(1 << at % 8) | bit << at % 8
        at = at + 1 if little else at + 15 if at % 8 == 0 else at - 1


def branches(tree):
    """Settings of the multiplexers that between them reach every branch of cantools' signal tree."""
    found = [{}]
    for node in tree:
        for name, values in node.items() if isinstance(node, dict) else ():
            ways = [
                {name: value} | inner for value, below in values.items() for inner in branches(below)
            ] or [{}]
            found = [found[i % len(found)] | ways[i % len(ways)] for i in range(max(len(found), len(ways)))]
    return found


def payloads(message, generator):
    """For each branch: random bytes, all ones, a frame of at least 8 bytes, and a short one."""
    for branch in branches(message.signal_tree):
        for data in [*(generator.randbytes(64) for _ in range(4)), b"\xff" * 64]:
            data = bytearray(data)
            for name, value in branch.items():
                set_bits(data, message.get_signal_by_name(name), value)
            yield bytes(data[: message.length])
        yield bytes(data[: max(message.length, 8)])
        yield bytes(data[: generator.randrange(max(1, min(message.length, 8)))])


def values(message, data):
    parts = [message]
    if message.name in ONE_AT_A_TIME and not message.is_multiplexed():
        parts = [cantools.database.Message(0, "alone", 64, [signal]) for signal in message.signals]
    found = [part.decode(data, decode_choices=False, allow_truncated=True) for part in parts]
    return {name: value for part in found for name, value in part.items()}


@pytest.mark.parametrize("path", files("dbc/*.dbc"))
def test_random_frames(path, tmp_path):
    (database, refused), generator = reference(path), random.Random(1)
    # Of two messages with one ID, cantools takes the later too.
    messages = {(message.frame_id, message.is_extended_frame): message for message in database.messages}
    assert messages or path.name == "cp1252.dbc"
    frames, expected = [(0, "001#R")], {}
    for (number, extended), message in messages.items():
        id = f"{number:08X}" if extended else f"{number:03X}"
        for data in payloads(message, generator):
            frames.append((len(frames) / 1000, f"{id}#{'#0' * (len(data) > 8)}{data.hex()}"))
            expected.setdefault(message, []).append(values(message, data))
    out = decode(tmp_path, frames, "--dbc", path, "--keep-unavailable")
    assert out.summary["frames"]["decoded"] == len(frames) - 1
    for message, rows in expected.items():
        assert_values(out.table(path.stem, message.name), message, rows)

    warnings = [warning for warning in out.summary["warnings"] if warning.startswith(str(path))]
    others = [warning for warning in warnings if not warning.endswith("has the same ID")]
    assert len(warnings) - len(others) == len(database.messages) - len(messages)
    assert [int(re.search(r": line (\d+)", warning)[1]) for warning in others] == refused, others


def converted(path, output):
    """Converts a file, of which `diff` must then find nothing changed."""
    canmill("dbc", "convert", path, "-o", output)
    assert canmill("dbc", "diff", path, output).stdout == ""
    return output


def words(text):
    """Only those in ASCII, since the reference reads a file in UTF-8 as Windows-1252."""
    return [word for word in re.split(r"[ \t\r\n]+", text or "") if word and word.isascii()]


def described(message):
    """What cantools knows of a message besides how to decode it."""
    signals = {
        own.name: (words(own.unit), words(own.comment), set(own.receivers), own.raw_initial or 0)
        for own in message.signals
    }
    comment = words(message.comment)
    return message.name, message.length, set(message.senders), message.cycle_time or 0, comment, signals


@pytest.mark.parametrize("path", files("dbc/*.dbc"))
def test_a_converted_file_decodes_alike_in_cantools(path, tmp_path):
    output = converted(path, tmp_path / "out.dbc")
    ours = load(output.read_text(encoding="cp1252"))
    for message in ours.messages:
        reconnect(message)
    ours, theirs = (
        {(own.frame_id, own.is_extended_frame): own for own in database.messages}
        for database in (ours, reference(path)[0])
    )
    assert ours.keys() == theirs.keys()
    generator = random.Random(1)
    for key, message in theirs.items():
        assert described(ours[key]) == described(message)
        for data in payloads(message, generator):
            # As text, so that NaN equals NaN.
            assert repr(sorted(values(ours[key], data).items())) == repr(
                sorted(values(message, data).items())
            )

    # Only the faults whose repair would change a value are left.
    done = subprocess.run([BINARY, "dbc", "check", output, "--json"], capture_output=True, check=False)
    faults = {own["rule"] for own in json.loads(done.stdout)["findings"] if own["severity"] == "fault"}
    assert faults <= {"overlap", "outside", "range", "factor", "multiplexing"}


@pytest.mark.parametrize("extension", ["xlsx", "csv"])
@pytest.mark.parametrize("path", files("dbc/*.dbc"))
def test_to_a_spreadsheet_and_back(path, extension, tmp_path):
    back = converted(converted(path, tmp_path / f"sheet.{extension}"), tmp_path / "back.dbc")
    assert canmill("dbc", "diff", path, back).stdout == ""
