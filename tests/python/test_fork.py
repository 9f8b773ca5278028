"""A forked worker has none of its parent's threads, so canmill must count on none from an earlier call."""

import os
import subprocess

import pytest
from package_support import LOG, RIG, python

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

WORK = f"""
import canmill

def work():
    run = canmill.decode({str(LOG)!r}, rig={str(RIG)!r}, to=5)
    CALL
"""
CALLS = {
    "decode": 'run["correvit-s"]["samples"]',
    "read_frames": f"canmill.read_frames({str(LOG)!r})",
    "decode_to": f"canmill.decode_to({str(LOG)!r}, 'out', rig={str(RIG)!r})",
    "hold": 'run.align("*.samples.*", every="10ms")',
    "linear": 'run.align("*.samples.*", every="10ms", method="linear")',
    "nearest": 'run.align("*.samples.*", every="10ms", method="nearest")',
    "report": 'run.report("report.html")',
}


@pytest.mark.parametrize("call", CALLS)
def test_a_forked_worker_can_repeat_what_its_parent_did(call, tmp_path):
    code = (
        WORK.replace("CALL", CALLS[call])
        + """
import multiprocessing

work()
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.apply_async(work).get(timeout=60)
"""
    )
    done = subprocess.run(python(code), cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
