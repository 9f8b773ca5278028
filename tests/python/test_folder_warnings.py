"""Files that the search of a folder passes over. Which those are is tested with the command."""

import shutil
import warnings

import canmill
import pytest
import support

V1 = support.ROOT / "tests" / "stored" / "v1"


@pytest.fixture
def logs(tmp_path):
    folder = tmp_path / "logs"
    folder.mkdir()
    shutil.copy(V1 / "tiny.log", folder)
    (folder / "database.trc").write_text("Trace file of a database\n")
    return folder


def passed_over(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, rig=V1 / "rig.toml", **keywords)
    return [warning.category for warning in caught if "database.trc: passed over" in str(warning.message)]


def test_decode_warns_once(logs):
    assert passed_over(canmill.decode, logs) == [canmill.DecodeWarning]


def test_decode_to_warns_once_also_if_every_log_is_skipped(logs, tmp_path):
    for _ in range(2):
        found = passed_over(canmill.decode_to, logs, tmp_path / "decoded", skip_existing=True)
        assert found == [canmill.DecodeWarning]
