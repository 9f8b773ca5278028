"""Small inputs, and ways to run the command that only its own tests need."""

import re
import resource
import signal
import struct
from pathlib import Path

from support import ROOT, WINDOWS, Output, candump, canmill

CAR = """BO_ 256 Wheel: 2 X
 SG_ Speed : 0|8@1+ (0.5,0) [0|100] "m/s" X
 SG_ Gear : 8|8@1+ (1,0) [0|0] "" X
BO_ 512 Engine: 1 X
 SG_ Heat : 0|8@1+ (1,-40) [0|0] "degC" X
VAL_ 256 Gear 0 "park" 1 "drive";
"""
DRIVE = [(0, "100#0A00"), (0.5, "200#3C"), (1, "100#1401"), (2, "100#1E02")]
SPEEDS = [5.0, 10.0, 15.0]


def write(name, content):
    """Writes text, bytes, or frames for `candump`."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    content = candump(content) if isinstance(content, list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def blf_object(kind, body, size=None):
    return struct.pack("<4sHHII", b"LOBJ", 16, 1, size or 16 + len(body), kind) + body + bytes(len(body) % 4)


def blf_container(content, method=0, inflated=None, size=None):
    return blf_object(10, struct.pack("<H6xI4x", method, inflated or len(content)) + content, size)


def blf_frame(speed, size=None):
    fields = struct.pack("<IHHQHBBI8s", 2, 0, 0, 0, 1, 0, 2, 0x100, bytes([int(2 * speed)]))
    return struct.pack("<4sHHII", b"LOBJ", 32, 1, size or 48, 1) + fields


def decode_car(*arguments, **options):
    """Runs `canmill decode` with `CAR` as car.dbc."""
    return canmill("decode", *arguments, "--dbc", write("car.dbc", CAR), **options)


def output(name="drive", directory="decoded"):
    return Output(Path(directory) / name)


def speeds(name="drive", directory="decoded"):
    return output(name, directory).table("car", "Wheel")["Speed"].to_list()


def with_dbc(dbc, frames, *options):
    """The output for these frames with this text as bus.dbc."""
    canmill("decode", write("drive.log", frames), "--dbc", write("bus.dbc", dbc), *options)
    return output()


def signals(table):
    return table.drop("timestamp", "channel").to_dict(as_series=False)


def native(path):
    """A path as the command prints one that it has put together."""
    return path.replace("/", "\\") if WINDOWS else path


def snapshot(folder):
    """Every file below a folder, hidden ones too, with its bytes."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def listing(folder):
    """The names in a folder. On Windows, that is without the hidden receipts of the files that are there."""
    names = {path.name for path in Path(folder).iterdir()}

    def is_receipt(name):
        # A name that had to be cut has its hash in front.
        cut = re.fullmatch(r"\.[0-9a-f]{8}-(.*)\.canmill", name)
        if cut:
            return any(other.startswith(cut[1]) for other in names)
        return name.removeprefix(".").removesuffix(".canmill") in names - {name}

    return sorted(name for name in names if not (WINDOWS and is_receipt(name)))


def capped(**limits):
    """Options for `canmill` that set resource limits, as in `capped(NOFILE=32)`. Wine gets none."""

    def apply():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        for name, limit in limits.items():
            resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (limit, limit))

    return {} if WINDOWS else {"preexec_fn": apply}


def examples(page, language):
    """The code blocks of one language on a page of the docs."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
