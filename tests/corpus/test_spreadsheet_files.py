"""Public spreadsheets against canmatrix and worked values."""

import canmatrix.formats
import cantools
import pytest
from support import CORPUS, canmill, needs_corpus

pytestmark = needs_corpus


def converted(name, folder):
    canmill("dbc", "convert", CORPUS / "databases" / name, "-o", folder / "out.dbc")
    return cantools.database.load_file(folder / "out.dbc", strict=False, sort_signals=None)


@pytest.mark.parametrize("name", ["canmatrix.xlsx", "canmatrix.xls"])
def test_canmatrix_reads_the_same_signals(name, tmp_path):
    """canmatrix cannot read the xls twin. It takes each minimum for an offset, so those are not compared."""
    ours = converted(name, tmp_path)
    theirs = canmatrix.formats.loadp_flat(str(CORPUS / "databases" / "canmatrix.xlsx"))
    assert len(ours.messages) == len(theirs.frames) == 27
    for frame in theirs.frames:
        message = ours.get_message_by_name(frame.name)
        assert (message.frame_id, message.is_extended_frame) == (frame.arbitration_id.id, True)
        expected = [signal for signal in frame.signals if signal.name]
        for own, signal in zip(message.signals, expected, strict=True):
            assert (own.start, own.length) == (signal.get_startbit(bit_numbering=1), signal.size)
            assert (own.byte_order, own.scale) == ("big_endian", float(signal.factor))
            assert own.multiplexer_ids == (None if signal.mux_val is None else [signal.mux_val])
            assert {value: str(label) for value, label in (own.choices or {}).items()} == signal.values


def test_a_range_below_zero_means_a_sign(tmp_path):
    message = converted("canmatrix.xlsx", tmp_path).get_message_by_name("CommandPower")
    assert list(message.decode(bytes.fromhex("FFFFFFFE 00015F90")).values()) == [-2, 90000]


def test_the_makers_template(tmp_path):
    database = converted("oem-matrix.xlsx", tmp_path)
    messages = [(m.name, m.frame_id, m.cycle_time, m.senders, len(m.signals)) for m in database.messages]
    assert messages == [
        ("YRS_1", 0x130, 20, ["YRS"], 6),
        ("YRS_2", 0x131, 20, ["YRS"], 4),
        ("YRS_7", 0x132, 100, ["YRS"], 8),
        ("FWA_FEEDBACK", 0x6A, 20, ["FWA"], 1),
    ]
    # 0x9000 is in bytes 3 and 4, and byte 6 has the status above the counter.
    assert database.decode_message(0x131, bytes.fromhex("000000 9000 00 25 AB")) == {
        "YRS_LgtA": pytest.approx(0x9000 * 0.0001274 - 4.1768),
        "YRS_LgtAStatus": "Signal failure",
        "YRS2_Message_Counter": 5,
        "YRS2_Message_CRC": 0xAB,
    }
    assert database.get_message_by_name("FWA_FEEDBACK").signals[0].receivers == ["YRS", "CH_ADCU"]
