"""Times `canmill dbc convert` against cantools' loading of one generated ARXML file, and prints a row.

    python tests/bench/arxml.py target/release/canmill [--megabytes 100]

The status is 1 unless canmill stays under 1 GB and is at least 10 times as fast.
"""

import argparse
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TextIO

from measuring import once, typical

MAX_MEGABYTES, MIN_RATIO = 1000, 10
ECUS = 20
# The first byte and the bits of each signal of a frame.
SIGNALS = [(0, 16), (2, 12), (4, 8), (5, 8), (6, 2), (7, 1)]

# Prints the seconds that loading took, and a digest of what the database makes of random frames.
CANTOOLS = """
import hashlib, random, sys, time, cantools
start = time.perf_counter()
database = cantools.database.load_file(sys.argv[1])
seconds = time.perf_counter() - start
generator, digest = random.Random(1), hashlib.sha256()
for message in sorted(database.messages, key=lambda message: message.frame_id):
    values = message.decode(generator.randbytes(8))
    values = sorted((name, getattr(value, "name", None) or float(value)) for name, value in values.items())
    digest.update(repr((message.name, message.senders, message.cycle_time, values)).encode())
print(seconds, len(database.messages), digest.hexdigest())
"""


class Element(NamedTuple):
    tag: str
    content: "str | list[Element]"
    attributes: str = ""


def element(path: str, *content: "Element | str | float") -> Element:
    """Nested elements, such as `A/B`, around children or one text."""
    tag, _, inner = path.partition("/")
    if inner:
        return Element(tag, [element(inner, *content)])
    children = [part for part in content if isinstance(part, Element)]
    return Element(tag, children or "".join(map(str, content)))


def named(tag: str, name: str, *children: Element) -> Element:
    uuid = random.Random(tag + name).randbytes(16).hex()
    return Element(tag, [element("SHORT-NAME", name), *children], f' UUID="{uuid}"')


def reference(kind: str, path: str, tag: str = "") -> Element:
    return Element(tag or f"{kind}-REF", path, f' DEST="{kind}"')


def write(file: TextIO, part: Element, depth: int = 0) -> None:
    file.write(f"{'  ' * depth}<{part.tag}{part.attributes}>")
    if isinstance(part.content, str):
        file.write(part.content)
    else:
        file.write("\n")
        for child in part.content:
            write(file, child, depth + 1)
        file.write("  " * depth)
    file.write(f"</{part.tag}>\n")


def compu_method(name: str, bits: int) -> Element:
    def scale(lower: int, upper: int, meaning: Element) -> Element:
        return element("COMPU-SCALE", element("LOWER-LIMIT", lower), element("UPPER-LIMIT", upper), meaning)

    if bits <= 2:
        category = "TEXTTABLE"
        scales = [scale(raw, raw, element("COMPU-CONST/VT", f"State{raw}")) for raw in range(2**bits)]
    else:
        category = "LINEAR"
        above = element("COMPU-NUMERATOR", element("V", -40), element("V", 0.5))
        line = element("COMPU-RATIONAL-COEFFS", above, element("COMPU-DENOMINATOR/V", 2))
        scales = [scale(0, 2 ** (bits - 1) - 1, line)]
    table = element("COMPU-INTERNAL-TO-PHYS/COMPU-SCALES", *scales)
    return named(
        "COMPU-METHOD", name, element("CATEGORY", category), reference("UNIT", "/Common/Volt"), table
    )


def signal(package: str, name: str, bits: int) -> Iterator[Element]:
    properties = "SW-DATA-DEF-PROPS-VARIANTS/SW-DATA-DEF-PROPS-CONDITIONAL"
    base_type = reference("SW-BASE-TYPE", f"/Common/{'sint' if bits == 12 else 'uint'}16", "BASE-TYPE-REF")
    yield named(
        "I-SIGNAL",
        name,
        element("INIT-VALUE/NUMERICAL-VALUE-SPECIFICATION/VALUE", 0),
        element("LENGTH", bits),
        element(f"NETWORK-REPRESENTATION-PROPS/{properties}", base_type),
        reference("SYSTEM-SIGNAL", f"{package}/{name}_System"),
    )
    yield named(
        "SYSTEM-SIGNAL",
        f"{name}_System",
        element("DESC", Element("L-2", f"What {name} measures, and when it is valid.", ' L="EN"')),
        element(f"PHYSICAL-PROPS/{properties}", reference("COMPU-METHOD", f"{package}/{name}_Scale")),
    )
    yield compu_method(f"{name}_Scale", bits)


def frame_package(number: int) -> Element:
    """A frame with its PDU and signals. Every other one is big-endian."""
    name, package, is_big = f"Frame{number}", f"/Frame{number}", number % 2
    order = element("PACKING-BYTE-ORDER", f"MOST-SIGNIFICANT-BYTE-{'FIRST' if is_big else 'LAST'}")
    mappings, signals = [], []
    for index, (byte, bits) in enumerate(SIGNALS):
        own = f"{name}_Signal{index}"
        place = [order, element("START-POSITION", 8 * byte + 7 * is_big)]
        mappings.append(
            named("I-SIGNAL-TO-I-PDU-MAPPING", own, reference("I-SIGNAL", f"{package}/{own}"), *place)
        )
        signals += signal(package, own, bits)
    timing = "I-PDU-TIMING-SPECIFICATIONS/I-PDU-TIMING/TRANSMISSION-MODE-DECLARATION"
    period = element(f"{timing}/TRANSMISSION-MODE-TRUE-TIMING/CYCLIC-TIMING/TIME-PERIOD/VALUE", 0.1)
    pdu = named(
        "I-SIGNAL-I-PDU", "Pdu", element("LENGTH", 8), period, element("I-SIGNAL-TO-PDU-MAPPINGS", *mappings)
    )
    to_pdu = reference("I-SIGNAL-I-PDU", f"{package}/Pdu", "PDU-REF")
    mapping = named("PDU-TO-FRAME-MAPPING", "Pdu", order, to_pdu, element("START-POSITION", 7 * is_big))
    frame = named("CAN-FRAME", name, element("FRAME-LENGTH", 8), element("PDU-TO-FRAME-MAPPINGS", mapping))
    return named("AR-PACKAGE", name, element("ELEMENTS", frame, pdu, *signals))


def common_package(frames: int) -> Element:
    """The bus, its ECUs, and the types."""
    triggerings = [
        named(
            "CAN-FRAME-TRIGGERING",
            f"Frame{number}",
            reference("CAN-FRAME", f"/Frame{number}/Frame{number}", "FRAME-REF"),
            element("CAN-ADDRESSING-MODE", "EXTENDED"),
            element("IDENTIFIER", 0x10000 + number),
        )
        for number in range(frames)
    ]
    channel = named("CAN-PHYSICAL-CHANNEL", "Channel", element("FRAME-TRIGGERINGS", *triggerings))
    settings = [element("BAUDRATE", 500_000), element("PHYSICAL-CHANNELS", channel)]
    parts = [
        named("CAN-CLUSTER", "Bus", element("CAN-CLUSTER-VARIANTS/CAN-CLUSTER-CONDITIONAL", *settings)),
        named("UNIT", "Volt", element("DISPLAY-NAME", "V")),
        named("SW-BASE-TYPE", "uint16", element("BASE-TYPE-ENCODING", "NONE")),
        named("SW-BASE-TYPE", "sint16", element("BASE-TYPE-ENCODING", "2C")),
    ]
    for ecu in range(ECUS):
        pdus = [
            element("I-SIGNAL-I-PDU-REF-CONDITIONAL", reference("I-SIGNAL-I-PDU", f"/Frame{number}/Pdu"))
            for number in range(ecu, frames, ECUS)
        ]
        direction = element("COMMUNICATION-DIRECTION", "OUT")
        parts.append(
            named("I-SIGNAL-I-PDU-GROUP", f"Sent{ecu}", direction, element("I-SIGNAL-I-PDUS", *pdus))
        )
        group = reference("I-SIGNAL-I-PDU-GROUP", f"/Common/Sent{ecu}", "ASSOCIATED-COM-I-PDU-GROUP-REF")
        parts.append(named("ECU-INSTANCE", f"Ecu{ecu}", element("ASSOCIATED-COM-I-PDU-GROUP-REFS", group)))
    return named("AR-PACKAGE", "Common", element("ELEMENTS", *parts))


def generate(path: Path, megabytes: float) -> int:
    """Writes a system description of at least this size, and returns the number of its frames."""
    frames = 0
    with path.open("w", encoding="utf-8") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<AUTOSAR xmlns="http://autosar.org/schema/r4.0">\n'
        )
        file.write("  <AR-PACKAGES>\n")
        while file.tell() < megabytes * 1e6:
            write(file, frame_package(frames), 2)
            frames += 1
        write(file, common_package(frames), 2)
        file.write("  </AR-PACKAGES>\n</AUTOSAR>\n")
    return frames


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("canmill", type=Path, help="the command, built for release")
    parser.add_argument("--megabytes", type=float, default=100, help="the size of the file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder) / "system.arxml", Path(folder) / "system.dbc"
        frames = generate(source, arguments.megabytes)
        size = source.stat().st_size / 1e6
        convert = [arguments.canmill.resolve(), "dbc", "convert", source, "-o", output]
        ours = typical([once([*convert, "--force"]) for _ in range(3)])
        theirs = once([sys.executable, "-c", CANTOOLS, source])
        check = once([sys.executable, "-c", CANTOOLS, output])
    seconds, *decoded = theirs.printed.split()
    if decoded != check.printed.split()[1:] or decoded[0] != str(frames):
        sys.exit("cantools decodes the DBC file and the ARXML file differently")
    ratio = float(seconds) / ours.seconds
    print("| file | signals | cantools loads | canmill converts | ratio |\n| --- | --- | --- | --- | --- |")
    cells = [
        f"ARXML, {size:.0f} MB",
        f"{frames * len(SIGNALS):,}",
        f"{float(seconds):.1f} s, {theirs.megabytes:.0f} MB",
        f"{ours.seconds:.2f} s, {ours.megabytes:.0f} MB",
        f"{ratio:.0f}",
    ]
    print(f"| {' | '.join(cells)} |")
    sys.exit(ours.megabytes >= MAX_MEGABYTES or ratio < MIN_RATIO)


if __name__ == "__main__":
    main()
