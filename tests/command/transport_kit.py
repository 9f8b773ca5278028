"""DBC files and frames for the tests of J1939 and the transport protocols."""

EXTENDED = 2**31
J1939 = 'BA_ "ProtocolType" "J1939";\n'
NMEA2000 = 'BA_ "ProtocolType" "NMEA2000";\n'


def message(id, name, length, *entries):
    """Signals are like `"A : 0|8@1+"`, and may go on with their scaling, range and unit."""
    defaults = {"(": " (1,0)", "[": " [0|0]", '"': ' ""'}
    lines = [
        entry + "".join(text for mark, text in defaults.items() if mark not in entry) for entry in entries
    ]
    flagged = id + EXTENDED if id > 0x7FF else id
    return f"BO_ {flagged} {name}: {length} X\n" + "".join(f" SG_ {line} X\n" for line in lines)


def frame(id, data):
    text = f"{id:08X}" if id > 0x7FF else f"{id:03X}"
    return f"{text}{'##0' if len(data) > 8 else '#'}{bytes(data).hex()}"


def timed(frames, start=0.0, step=0.02):
    return [(start + index * step, text) for index, text in enumerate(frames)]


def pieces(data, size):
    return [data[at : at + size].ljust(size, b"\xff") for at in range(0, len(data), size)]


def bam(pgn, payload, source=0):
    return j1939_transfer(32, pgn, payload, source, 0xFF)


def j1939_transfer(control, pgn, payload, source, destination):
    """The sender's frames of a broadcast (32) or a connection (16)."""
    addresses = destination << 8 | source
    packets = pieces(payload, 7)
    head = bytes([control, *len(payload).to_bytes(2, "little"), len(packets), 0xFF]) + pgn.to_bytes(
        3, "little"
    )
    data = [frame(0x1CEB0000 | addresses, bytes([n]) + packet) for n, packet in enumerate(packets, 1)]
    return [frame(0x18EC0000 | addresses, head), *data]


def fast_packet(id, payload, sequence=0):
    parts = pieces(bytes([len(payload)]) + payload, 7)
    return [frame(id, bytes([sequence % 8 << 5 | n]) + part) for n, part in enumerate(parts)]


def iso_tp(id, payload):
    if len(payload) <= 7:
        return [frame(id, (bytes([len(payload)]) + payload).ljust(8, b"\xaa"))]
    first = frame(id, (0x1000 + len(payload)).to_bytes(2, "big") + payload[:6])
    rest = enumerate(pieces(payload[6:], 7), 1)
    return [first, *(frame(id, bytes([0x20 + n % 16]) + part) for n, part in rest)]


def column(out, table, name, source="bus"):
    return out.table(source, table)[name].to_list()


def rows(out, source="bus"):
    """The number of rows in each table."""
    return next(each["tables"] for each in out.summary["sources"] if each["name"] == source)


def warnings(out):
    return "\n".join(out.summary["warnings"])
