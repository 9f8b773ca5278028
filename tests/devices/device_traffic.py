"""Believable traffic of each model, and traffic that only resembles it."""

import random
import struct

from device_checks import cycles, spaced, together

OPTICAL = ["correvit-l", "correvit-s", "correvit-hs-ce", "correvit-h-ce", "correvit-lf", "correvit-sf"]
MODELS = [*OPTICAL, "temposonics-c207", "usboard-uss4", "dun-s2-15", "electrak-hd-sy2"]


def frame(identifier, data=None, extended=False):
    return f"{identifier:0{8 if extended else 3}X}#{'R' if data is None else data.hex()}"


def _cycle(model, n, moving):
    """The frames of cycle `n` at 100 ms, as offsets from the model's first ID and payloads."""
    ticks, speed, distance = (65500 + 25 * n) % 65536, 1000 * moving, (4321 + 1000 * n * moving) % 65536
    status = b"\xea\x05\x55" if moving else b"\xeb\x05\x55"
    slip = struct.pack("<HHhh", ticks, speed, -3 * moving, 17 * moving)
    match model:
        case "correvit-l":
            return [(0, b"\1\2\3\x15\2"), (1, struct.pack("<HHH", ticks, speed, distance))]
        case "correvit-s":
            return [(0, b"\1\2\3\x1a\2"), (1, slip), (2, struct.pack("<H", distance))]
        case "correvit-hs-ce":
            return [(0, b"\1\2\3\3\x92"), (1, slip), (2, struct.pack("<HhhH", 3000, 0, 0, distance))]
        case "correvit-h-ce":
            return [(0, None), (0, b"\1\2\3\x08" + struct.pack("<HB", 3000 + n * moving, 2))]
        case "correvit-lf":
            second = struct.pack(">H", distance) + status + b"\xff\xff\xff"
            return [(0, struct.pack(">HH4x", ticks, speed)), (4, second)]
        case "correvit-sf":
            second = struct.pack(">H", distance) + status + b"\x28\xff\xff"
            return [(0, struct.pack(">HHhh", ticks, speed, -3 * moving, 17 * moving)), (1, second)]
        case "temposonics-c207":
            return [(0, None), (0, bytes([1, 2, 0, 9, n * moving % 256, 1, 0, 0])), (0, b"\2\2\2\0\0\3\0\0")]
        case "usboard-uss4":
            ranges = bytes([90 + n * moving % 99, 80, 70, 60, 0, 0])
            return [(0, b"\2" + bytes(7)), (2, b"\2\0" + ranges), (3, b"\2\1" + ranges)]
        case "dun-s2-15":
            return [(0, struct.pack("<BBhhb", 0x30, 3, 12 + n * moving % 900, -7, 21))]
        case _:
            own = struct.pack("<HHHBB", 200 + 10 * n * moving, 40 * moving, 100 * moving, moving, 0)
            return [(0, struct.pack("<HHHxB", 9000, 0, 100, moving)), (1, own), (1, own)]


def traffic(model, count=20, *, base=None, extended=False, moving=True, padding=None, start=0.0):
    """`count` cycles of a model, at its factory IDs unless given a `base`."""
    factory = {"correvit-h-ce": 0x7FF, "temposonics-c207": 0x181, "usboard-uss4": 0x400, "dun-s2-15": 0x201}
    factory = (factory | {"electrak-hd-sy2": 0x006}).get(model, 0x7FA)
    base = base or (factory | 0x1FFFFF00 if extended and model in OPTICAL else factory)

    def sent(identifier, data, extended=extended or model == "dun-s2-15"):
        return frame(identifier, data.ljust(8, padding) if data and padding else data, extended)

    bursts = [[sent(base + offset, data) for offset, data in _cycle(model, n, moving)] for n in range(count)]
    if model == "temposonics-c207":
        bursts[0][:0] = [sent(0x7EA, b"\1\1", False), sent(0x7E9, b"\1\1" + base.to_bytes(2, "big"), False)]
    return cycles(bursts, start=start)


def _transfer(asker, answerer, message, padding):
    """One answer by ISO 15765-2, with the asker's flow control where it needs several frames."""
    if len(message) < 8:
        parts = [(answerer, bytes([len(message)]) + message)]
    else:
        parts = [(answerer, (0x1000 | len(message)).to_bytes(2, "big") + message[:6]), (asker, b"\x30\0\0")]
        rest = [message[at : at + 7] for at in range(6, len(message), 7)]
        parts += [(answerer, bytes([0x20 | (n + 1) % 16]) + part) for n, part in enumerate(rest)]
    return [(identifier, data.ljust(8, padding) if padding else data) for identifier, data in parts]


def diagnostics(rounds=10, paddings=(b"\0", b"\x55", b"\xaa")):
    """OBD-II and UDS with eight control units. Parts of their long answers read like C207 replies."""
    services = [
        (b"\x01\x0c", b"\x41\x0c\x1a\xf8"),
        (b"\x01\x05", b"\x41\x05\x7b"),
        (b"\x03", b"\x43\x02\x01\x33\x02\x01"),
        (b"\x3e\x00", b"\x7e\x00"),
        (b"\x27\x01", b"\x7f\x27\x33"),
        (b"\x09\x02", b"\x49\x02\x01WXYZ1234567890123"),
        *(
            (b"\x22\xf1\x90", b"\x62\xf1\x90\0\0\0" + bytes([code, 1, 0x81, 0, 0, 0, 0]) * 3)
            for code in range(1, 7)
        ),
    ]
    frames = []
    for padding in paddings * rounds:
        for ask, answer in services:
            frames += _transfer(0, 0x7DF, ask, padding)
            transfers = [_transfer(0x7E0 + unit, 0x7E8 + unit, answer, padding) for unit in range(7, -1, -1)]
            frames += [part for step in zip(*transfers, strict=True) for part in step]
            frames += [part for unit in range(8) for part in _transfer(0, 0x7E0 + unit, ask, padding)]
    return spaced(*(frame(*part) for part in frames))


def canopen():
    """SYNC, PDOs, SDOs, node guarding and a layer setting dialogue, which runs on 0x7E4 and 0x7E5."""
    bursts = [["7E5#0401000000000000", "7E5#1105000000000000", "7E4#1100000000000000", "000#0100"]]
    for n in range(200):
        bursts.append(["080#"])
        for node in range(1, 10):
            pdo = struct.pack("<HiH", 0x0237, 50 * n * node, node)
            bursts[-1] += [frame(0x180 + node, pdo), frame(0x400 + node, struct.pack("<Hi2x", 15, n))]
            bursts[-1] += [frame(0x280 + node), frame(0x280 + node, struct.pack("<HH", n, 8))]
            bursts[-1] += [f"60{node}#4064600000000000", f"58{node}#43646000{n:02X}000000"]
            bursts[-1] += [f"70{node}#R", f"70{node}#{n % 2 * 8}5"]
    return cycles(bursts)


def vehicle(seed):
    """Counters, constants and slow signals on the devices' IDs, and network management from 0x400 up."""
    chance = random.Random(seed)
    contents = [
        lambda n, fixed: bytes(8),
        lambda n, fixed: fixed,
        lambda n, fixed: bytes([n % 16]) + fixed[1:7] + bytes([(n * 29 + fixed[7]) % 256]),
        lambda n, fixed: struct.pack("<HH4x", n, fixed[0]),
        lambda n, fixed: struct.pack(">HH", 800 + 3 * n, fixed[0]) + b"\xff" * 4,
    ]
    places = [
        (n, False) for n in [0x006, 0x007, 0x00A, 0x00B, 0x100, 0x101, 0x610, 0x700, *range(0x7FA, 0x800)]
    ]
    logs = []
    for identifier, extended in [*places, *((n, True) for n in [0x100, 0x101, 0x201, 0x300, 0x301])]:
        content, fixed, period = (
            chance.choice(contents),
            chance.randbytes(8),
            chance.choice([0.01, 0.02, 0.05, 0.1]),
        )
        logs.append(cycles(([frame(identifier, content(n, fixed), extended)] for n in range(60)), period))
    for node in chance.choice([[0, 2, 6, 7], [6, 7], [2, 7], range(10)]):
        logs.append(cycles([[frame(0x400 + node, bytes([node]).ljust(8, b"\0"))]] * 20, 0.5, node / 100))
    return together(*logs)


def noise(seed):
    """Random frames, half of them on IDs that a device could have."""
    chance = random.Random(seed)
    likely = [6, 7, 10, 11, 0x100, 0x101, 0x201, *range(0x400, 0x40A), *range(0x7E4, 0x800)]

    def one():
        identifier = chance.choice(likely) if chance.random() < 0.5 else chance.randrange(0x800)
        data = bytes(
            chance.randrange(chance.choice([4, 32, 256])) for _ in range(chance.choice([*range(9), 8, 8]))
        )
        return frame(identifier, data, chance.random() < 0.2)

    return spaced(*(one() for _ in range(20_000)))
