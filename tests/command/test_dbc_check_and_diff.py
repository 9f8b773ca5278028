"""`canmill dbc check` and `canmill dbc diff`, each on one change to a file that is in order."""

import json

import pytest
from command_kit import CAR, write
from database_kit import FULL, HEAD, as_vector_writes, findings
from support import ROOT, canmill


def changed(old, new):
    assert old in FULL
    return as_vector_writes("new.dbc", FULL.replace(old, new, 1))


def test_files_that_are_in_order():
    files = [as_vector_writes("full.dbc", FULL), *sorted((ROOT / "dbc").glob("*.dbc"))]
    assert canmill("dbc", "check", *files).stdout == "0 faults, 0 warnings\n"


@pytest.mark.parametrize(
    ("old", "new", "severity", "rule"),
    [
        ("23|8@0-", "15|8@0-", "fault", "overlap"),
        ("Other m0 : 8|16", "Other m0 : 4|16", "fault", "overlap"),
        ("Rpm : 24|16", "Rpm : 56|16", "fault", "outside"),
        ("[0|300]", "[300|0]", "fault", "range"),
        ("[0|300]", "[0|700]", "warning", "range"),
        ("[0|300]", "[-1|300]", "warning", "range"),
        ("(0.125,0)", "(0,0)", "fault", "factor"),
        ("Pages: 12", "Pages: 13", "warning", "length"),
        ("Wheel: 8", "Wheel: 16", "warning", "length"),
        ("Rpm :", "R" * 33 + " :", "fault", "name"),
        ("Rpm :", "1st :", "fault", "name"),
        ("Answer:", "Wheel:", "fault", "duplicate"),
        ("Answer:", "WHEEL:", "warning", "duplicate"),
        ("BO_ 2364540158 EEC1", "BO_ 217056510 EEC1", "fault", "id"),
        ("BO_ 256 Wheel", "BO_ 0x100 Wheel", "fault", "id"),
        ('"rpm" Dash', '"rpm" Radio', "fault", "node"),
        ('"rpm" Dash', '"rpm"', "fault", "syntax"),
        ("32|32@1-", "32|32@5-", "fault", "syntax"),
        ('"Acme";', '"Acme"', "fault", "syntax"),
        ('BA_ "Maker"', 'BA_ "Brand"', "fault", "attribute"),
        (r"\"true\"", '"true"', "fault", "quote"),
        ("SIG_VALTYPE_", 'CM_ BO_ 512 "Late.";\nSIG_VALTYPE_', "fault", "order"),
        ("24|16@1+", "24|16@1", "fault", "statement"),
        ("CM_ BO_ 256", "CM_ BO_ 257", "fault", "statement"),
    ],
)
def test_a_finding_has_its_line_and_a_remedy(old, new, severity, rule):
    (found,) = findings(changed(old, new), int(severity == "fault"))
    line = FULL[: FULL.index(old)].count("\n") + 1
    assert (found["file"], found["line"], found["severity"], found["rule"]) == (
        "new.dbc",
        line,
        severity,
        rule,
    )
    assert found["remedy"]


@pytest.mark.parametrize(
    ("old", "new", "status", "rule"),
    [
        ("Other Page 0-0", "Other Page 0-1", 1, "overlap"),
        ("Other Page 0-0", "Other Page 256-256", 1, "multiplexing"),
        ('-1 "none"', '-200 "none"', 0, "values"),
        ("Heat 60", "Heat 256", 0, "initial"),
        ("BS_:", "", 1, "order"),
    ],
)
def test_a_finding_that_another_line_causes(old, new, status, rule):
    assert [found["rule"] for found in findings(changed(old, new), status)] == [rule]


@pytest.mark.parametrize(
    ("encoding", "status", "rules"), [("utf-8", 0, {"encoding", "line-ends"}), ("utf-16", 1, {"encoding"})]
)
def test_encodings_and_line_ends(encoding, status, rules):
    assert {found["rule"] for found in findings(write("a.dbc", FULL.encode(encoding)), status)} == rules


def test_check_prints_file_line_and_totals():
    first, total = canmill("dbc", "check", changed("Rpm : 24", "Rpm : 56"), status=1).stdout.splitlines()
    assert (
        first.startswith("new.dbc:22: fault: `Rpm` of `EEC1` lies outside") and total == "1 fault, 0 warnings"
    )


def test_what_is_no_database_is_neither_a_fault_nor_a_difference():
    assert "gone.dbc" in canmill("dbc", "check", "gone.dbc", status=2).stderr
    assert "b.dbc" in canmill("dbc", "diff", write("a.dbc", CAR), write("b.dbc", "text"), status=2).stderr
    assert findings(write("c.dbc", HEAD + "BO_ one"), 1)[0]["line"] == 9


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("(0.01,0)", "(0.02,0)", "changed signal Wheel.Speed (0x100): factor: 0.01 -> 0.02"),
        ("Rpm : 24", "Rpm : 32", "start bit: 24 -> 32"),
        ("Rpm :", "Revs :", "changed signal EEC1.Rpm (0xCF004FEx): name: Rpm -> Revs"),
        ("23|8@0-", "23|8@0+", None),
        ('"km/h"', '"mph"', "unit: km/h -> mph"),
        ('-1 "none"', '-1 "none" 3 "odd"', "value 3: (none) -> odd"),
        ("2-4, 9-9", "2-4", "multiplexing: Sub = 2-4, 9 -> Sub = 2-4"),
        ("SIG_VALTYPE_ 256 Slip : 1;", "", "type: float -> signed"),
        ("Wheel: 8", "Tyre: 8", "changed message Wheel (0x100): name: Wheel -> Tyre"),
        ("BO_ 256 10", "BO_ 256 20", "cycle time: 10 ms -> 20 ms"),
        ("2364540158 2;", "2364540158 0;", "J1939: yes -> no"),
        ("BO_TX", "BO_ 5 New: 0 ABS\nBO_TX", "added message New (0x005)"),
        (' SG_ Service : 0|8@1+ (1,0) [0|0] "" Dash\n', "", "removed signal Answer.Service (0x7E8)"),
        ('Type" BO_ 512 1;', 'Type" BO_ 512 0;', "attribute GenMsgSendType: Event -> Cyclic"),
        ("The brakes.", "Brakes.", "changed node ABS: comment: The brakes. -> Brakes."),
        ("250000;", "125000;", "changed bus: bit rate: 250000 -> 125000"),
        ("Speed 50", "Speed 60", "attribute Timeout for Dash: 50 -> 60"),
    ],
)
def test_a_change_is_one_line(old, new, expected):
    lines = canmill("dbc", "diff", write("old.dbc", FULL), changed(old, new), status=1).stdout.splitlines()
    if expected is None:
        # The key -1 then names the raw value 255.
        assert "type: signed -> unsigned" in lines[0] and len(lines) == 3
    else:
        assert len(lines) == 1 and lines[0].endswith(expected)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(0.01,0)", "(1E-002,-0.0)"),
        ("Dash,ABS", "ABS, Dash"),
        ("2-4, 9-9", "9-9, 3-4, 2-2"),
        ("Two\nlines.", "Two  lines. "),
        ("23|8@0-", "16|8@1-"),
        ('-1 "none"', '255 "none"'),
        ("BO_ 256 Wheel", "BO_ 0x100 Wheel"),
        ("VAL_ 256", 'BA_ "GenMsgSendType" BO_ 256 0;\nBA_ "GenMsgCycleTime" BO_ 512 100;\nVAL_ 256'),
    ],
)
def test_another_way_to_say_the_same_is_no_difference(old, new):
    assert canmill("dbc", "diff", write("old.dbc", FULL), changed(old, new)).stdout == ""


def test_a_message_with_a_new_id_is_known_by_its_name():
    files = write("old.dbc", CAR), write("new.dbc", CAR.replace("512", "513"))
    (difference,) = json.loads(canmill("dbc", "diff", *files, "--json", status=1).stdout)["differences"]
    expected = {"change": "changed", "object": "message", "name": "Engine", "id": "0x200"}
    assert difference == expected | {"property": "ID", "old": "0x200", "new": "0x201"}


def test_a_default_that_becomes_zero_is_shown_as_zero():
    old = as_vector_writes("old.dbc", FULL + 'BA_DEF_DEF_ "Gain" 2;\n')
    new = as_vector_writes("new.dbc", FULL + 'BA_DEF_DEF_ "Gain" 0;\n')
    assert "changed attribute Gain: default: 2 -> 0" in canmill("dbc", "diff", old, new, status=1).stdout


@pytest.mark.parametrize(
    ("old", "new", "rule", "severity"),
    [
        ("BO_ 256 10;", "BO_ 256 1001;", "attribute", "warning"),
        ('SendType" BO_ 512 1', 'SendType" BO_ 512 2', "attribute", "warning"),
        ("Speed 1.5", 'Speed "high"', "attribute", "warning"),
        ('"Gain" SG_ 256 Speed', '"Gain" BO_ 256', "attribute", "fault"),
        ("Slip : 1", "Slip : 2", "float", "fault"),
        ('-1 "none"', '-1 "none" -1 "cold"', "values", "warning"),
        ("VAL_ Key", 'VAL_ 256 Heat 0 "cold" ;\nVAL_ Key', "values", "warning"),
    ],
)
def test_statements_that_disagree_are_found_and_converting_settles_them(old, new, rule, severity):
    path = changed(old, new)
    found = findings(path, status=int(severity == "fault"))
    assert [(own["rule"], own["severity"]) for own in found] == [(rule, severity)]
    canmill("dbc", "convert", path, "-o", "out.dbc")
    assert findings("out.dbc", status=0) == []
