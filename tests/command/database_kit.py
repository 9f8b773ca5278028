"""A DBC file that uses every kind of statement, and ways to convert, check and compare."""

import json
import subprocess
from pathlib import Path

import cantools
from command_kit import write
from support import BINARY, canmill

# The faults whose repair would change a value.
KEPT_FAULTS = {"overlap", "outside", "range", "factor", "multiplexing"}

HEAD = 'VERSION "2.1"\n\nNS_ :\n\tCM_\n\nBS_:\n\nBU_: ABS Dash\n'
FULL = (
    HEAD
    + r"""VAL_TABLE_ OnOff 1 "on" 0 "off" ;
BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX
 SG_ Spare : 0|8@1+ (1,0) [0|0] "" Vector__XXX
BO_ 256 Wheel: 8 ABS
 SG_ Speed : 0|16@1+ (0.01,0) [0|300] "km/h" Dash
 SG_ Heat : 23|8@0- (1,-40) [0|0] "°C" Dash,ABS
 SG_ Slip : 32|32@1- (1,0) [0|0] "" Dash
BO_ 512 Pages: 12 Dash
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" ABS
 SG_ Sub m1M : 8|8@1+ (1,0) [0|0] "" ABS
 SG_ Deep m2 : 16|8@1+ (1,0) [0|0] "" ABS
 SG_ Other m0 : 8|16@1+ (1,0) [0|0] "" ABS
BO_ 2364540158 EEC1: 8 ABS
 SG_ Rpm : 24|16@1+ (0.125,0) [0|8031.875] "rpm" Dash
BO_ 2024 Answer: 20 ABS
 SG_ Service : 0|8@1+ (1,0) [0|0] "" Dash
BO_TX_BU_ 256 : ABS,Dash;
EV_ Key: 0 [0|1] "" 0 1 DUMMY_NODE_VECTOR0 Dash;
CM_ "The chassis bus.";
CM_ BU_ ABS "The brakes.";
CM_ BO_ 256 "Two
lines.";
CM_ SG_ 256 Speed "The \"true\" speed.";
CM_ EV_ Key "The ignition.";
BA_DEF_ "Baudrate" INT 0 1000000;
BA_DEF_ "Maker" STRING ;
BA_DEF_ BU_ "Address" HEX 0 255;
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 1000;
BA_DEF_ BO_ "GenMsgSendType" ENUM "Cyclic","Event";
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","StandardCAN_FD","J1939PG";
BA_DEF_ BO_ "TransportProtocolType" STRING ;
BA_DEF_ SG_ "GenSigStartValue" INT 0 65535;
BA_DEF_ SG_ "Gain" FLOAT 0 10;
BA_DEF_REL_ BU_SG_REL_ "Timeout" INT 0 1000;
BA_DEF_DEF_ "GenMsgCycleTime" 100;
BA_DEF_DEF_ "GenMsgSendType" "Cyclic";
BA_DEF_DEF_ "VFrameFormat" "StandardCAN";
BA_DEF_DEF_REL_ "Timeout" 0;
BA_ "Baudrate" 250000;
BA_ "Maker" "Acme";
BA_ "Address" BU_ ABS 11;
BA_ "GenMsgCycleTime" BO_ 256 10;
BA_ "GenMsgSendType" BO_ 512 1;
BA_ "VFrameFormat" BO_ 512 1;
BA_ "VFrameFormat" BO_ 2364540158 2;
BA_ "TransportProtocolType" BO_ 2024 "ISOTP";
BA_ "GenSigStartValue" SG_ 256 Heat 60;
BA_ "Gain" SG_ 256 Speed 1.5;
BA_REL_ "Timeout" BU_SG_REL_ Dash SG_ 256 Speed 50;
VAL_ 256 Heat -1 "none" ;
VAL_ Key 1 "on" ;
SIG_GROUP_ 256 Pair 1 : Speed Heat;
SIG_VALTYPE_ 256 Slip : 1;
SG_MUL_VAL_ 512 Sub Page 1-1;
SG_MUL_VAL_ 512 Deep Sub 2-4, 9-9;
SG_MUL_VAL_ 512 Other Page 0-0;
"""
)


def as_vector_writes(name, text):
    return write(name, text.replace("\n", "\r\n").encode("cp1252"))


def convert(*texts, options=(), output="out.dbc", status=0):
    """Converts these texts, as a.dbc, b.dbc and so on, and returns what was printed on standard error."""
    inputs = [write(f"{name}.dbc", text) for name, text in zip("abc", texts, strict=False)]
    return canmill("dbc", "convert", *inputs, *options, "-o", output, status=status).stderr


def in_cantools(name="out.dbc", encoding="cp1252"):
    return cantools.database.load_string(Path(name).read_text(encoding=encoding), "dbc")


def findings(path, status):
    return json.loads(canmill("dbc", "check", path, "--json", status=status).stdout)["findings"]


def faults(path):
    """The rules that a file breaks, if any."""
    done = subprocess.run([BINARY, "dbc", "check", path, "--json"], capture_output=True, check=False)
    return {own["rule"] for own in json.loads(done.stdout)["findings"] if own["severity"] == "fault"}
