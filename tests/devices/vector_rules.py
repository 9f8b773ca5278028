"""The rules that Vector's tools hold a DBC file to, checked without the help of any DBC library."""

import re
from collections import defaultdict
from itertools import combinations

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
TEXT = r'"[^"\\]*"'
NUMBER = r"-?\d+(?:\.\d+)?(?:E-?\d+)?"
OF_MESSAGE = r"(?P<id>\d+)"
OF_SIGNAL = rf"{OF_MESSAGE} (?P<signal>{NAME})"

# Each statement that we write, in the order of the grammar. Those of one rank may be mixed.
STATEMENTS = [
    (0, "version", rf"VERSION {TEXT}"),
    (1, "symbols", r"NS_ :|\t[A-Z_]+"),
    (2, "timing", r"BS_:"),
    (3, "nodes", rf"BU_:(?P<nodes>(?: {NAME})+)"),
    (4, "message", rf"BO_ {OF_MESSAGE} (?P<name>{NAME}): (?P<length>\d+) (?P<nodes>{NAME})"),
    (
        4,
        "signal",
        rf" SG_ (?P<name>{NAME}) (?:(?:m(?P<code>\d+))?(?P<selects>M)? )?: "
        rf"(?P<start>\d+)\|(?P<bits>\d+)@(?P<little>[01])[+-] \({NUMBER},{NUMBER}\) "
        rf"\[(?P<lowest>{NUMBER})\|(?P<highest>{NUMBER})\] {TEXT} (?P<nodes>{NAME}(?:,{NAME})*)",
    ),
    (5, "senders", rf"BO_TX_BU_ {OF_MESSAGE} : (?P<nodes>{NAME}(?:,{NAME})*);"),
    (6, "comment", rf"CM_ (?:BU_ (?P<nodes>{NAME}) |BO_ {OF_MESSAGE} )?{TEXT};"),
    (6, "comment", rf"CM_ SG_ {OF_SIGNAL} {TEXT};"),
    (
        7,
        "definition",
        rf'BA_DEF_ (?:BO_ )? "(?P<name>{NAME})" (?:STRING |INT \d+ \d+|ENUM  {TEXT}(?:,{TEXT})*);',
    ),
    (8, "default", rf'BA_DEF_DEF_  "(?P<name>{NAME})" (?:\d+|{TEXT});'),
    (9, "attribute", rf'BA_ "(?P<name>{NAME})" (?:BO_ {OF_MESSAGE} )?(?P<value>\d+|{TEXT});'),
    (10, "values", rf"VAL_ {OF_SIGNAL}(?: -?\d+ {TEXT})+ ;"),
    (11, "type", rf"SIG_VALTYPE_ {OF_SIGNAL} : [12];"),
    (12, "ranges", rf"SG_MUL_VAL_ {OF_SIGNAL} (?P<selector>{NAME}) (?P<ranges>\d+-\d+(?:, \d+-\d+)*);"),
]
ATTRIBUTES = {"BusType", "Baudrate", "VFrameFormat", "GenMsgCycleTime"}


class Broken(Exception):
    pass


def require(holds, rule, where=""):
    if not holds:
        raise Broken(f"{rule}: {where}")


def parse(data):
    """The statements of each kind. A signal gets the ID of its message."""
    require(data.endswith(b"\r\n") and not re.search(rb"\r(?!\n)|(?<!\r)\n", data), "CRLF")
    # The bytes that Windows-1252 leaves undefined, a byte-order mark, and two-byte UTF-8 for Latin letters.
    require(
        not re.search(rb"[\x81\x8d\x8f\x90\x9d]|\xef\xbb\xbf|[\xc2\xc3][\x80-\xbf]", data), "Windows-1252"
    )
    found, reached = defaultdict(list), 0
    for line in filter(None, data.decode("cp1252").split("\r\n")):
        matches = [
            (rank, kind, match) for rank, kind, form in STATEMENTS if (match := re.fullmatch(form, line))
        ]
        require(matches, "syntax", line)
        rank, kind, match = matches[0]
        require(rank >= reached, "order", line)
        reached = rank
        parent = {"id": found["message"][-1]["id"]} if kind == "signal" else {}
        found[kind].append(defaultdict(lambda: None, match.groupdict() | parent))
    return found


def check_names(names):
    require(all(len(name) <= 32 for name in names), "32 characters", names)
    require(len({name.lower() for name in names}) == len(names), "unique names", names)


def bits_of(signal):
    bit, taken = int(signal["start"]), set()
    for _ in range(int(signal["bits"])):
        taken.add(bit)
        bit += 1 if signal["little"] == "1" else 15 if bit % 8 == 0 else -1
    return taken


def conditions(name, signals, ranges):
    """The values of each multiplexer under which a signal is present."""
    if signals[name]["code"] is None:
        return {}
    selectors = [other for other, signal in signals.items() if signal["selects"]]
    if name in ranges:
        selector, pairs = ranges[name]["selector"], re.findall(r"(\d+)-(\d+)", ranges[name]["ranges"])
        values = {value for first, last in pairs for value in range(int(first), int(last) + 1)}
    else:
        require(len(selectors) == 1, "one multiplexer", name)
        selector, values = selectors[0], {int(signals[name]["code"])}
    require(selector in selectors and int(signals[name]["code"]) in values, "one multiplexer", name)
    return {selector: values} | conditions(selector, signals, ranges)


def check_message(message, found):
    own = {
        kind: [entry for entry in entries if entry["id"] == message["id"]] for kind, entries in found.items()
    }
    extended, number = divmod(int(message["id"]), 1 << 31)
    require(number < (1 << 29 if extended else 1 << 11), "bit 31", message["id"])
    formats = [entry["value"] for entry in own["attribute"] if entry["name"] == "VFrameFormat"]
    require(formats == [str(extended + 14 * (int(message["length"]) > 8))], "frame format", message["name"])
    check_names([signal["name"] for signal in own["signal"]])
    signals = {signal["name"]: signal for signal in own["signal"]}
    ranges = {entry["signal"]: entry for entry in own.get("ranges", [])}
    present = {name: conditions(name, signals, ranges) for name in signals}
    taken = {name: bits_of(signal) for name, signal in signals.items()}
    for name, signal in signals.items():
        require(max(taken[name]) < 8 * int(message["length"]), "inside the frame", name)
        require(float(signal["lowest"]) <= float(signal["highest"]), "range", name)
    for a, b in combinations(signals, 2):
        apart = any(not present[a][key] & present[b][key] for key in present[a].keys() & present[b].keys())
        require(apart or not taken[a] & taken[b], "overlap", (a, b))


def check(data):
    """Raises `Broken` with the first rule that the file's bytes break."""
    found = parse(data)
    require(all(len(found[kind]) == 1 for kind in ["version", "timing", "nodes"]), "order", "the heading")
    nodes, ids = found["nodes"][0]["nodes"].split(), [message["id"] for message in found["message"]]
    check_names(nodes)
    check_names([message["name"] for message in found["message"]])
    require(len(set(ids)) == len(ids), "unique IDs", ids)
    signals = {(signal["id"], signal["name"]) for signal in found["signal"]}
    for entry in [entry for entries in found.values() for entry in entries]:
        require(set(re.findall(NAME, entry["nodes"] or "")) <= set(nodes), "declared nodes", entry["nodes"])
        require(entry["id"] in [None, *ids], "references", entry["id"])
        require(
            not entry["signal"] or (entry["id"], entry["signal"]) in signals, "references", entry["signal"]
        )
    defined, defaults, used = (
        {e["name"] for e in found[kind]} for kind in ["definition", "default", "attribute"]
    )
    require(ATTRIBUTES | used <= defined == defaults and {"BusType", "Baudrate"} <= used, "attributes")
    for message in found["message"]:
        check_message(message, found)
