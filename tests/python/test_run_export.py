"""`run.export`. What the file holds is tested with the command."""

import canmill
import pytest
import support

V1 = support.ROOT / "tests" / "stored" / "v1"


def test_a_run_in_memory_gives_the_file_that_the_command_makes_of_its_folder(drive, drive_output, tmp_path):
    support.canmill("export", drive_output.folder, "-o", tmp_path / "command.mf4")
    path = drive.export(tmp_path / "memory.mf4")
    assert path == tmp_path / "memory.mf4"
    assert path.read_bytes() == (tmp_path / "command.mf4").read_bytes()


def test_signals_are_chosen_by_glob(tmp_path):
    run = canmill.decode(V1 / "tiny.log", rig=V1 / "rig.toml")
    file = run.export(tmp_path / "tiny.mf4", signals="front.*.distance_m").read_bytes()
    assert b"distance_m\0" in file
    assert b"speed_mps\0" not in file
    with pytest.raises(canmill.UsageError, match="no signal matches"):
        run.export(tmp_path / "tiny.mf4", signals="distance")


def test_a_foreign_file_needs_force_and_a_guess_is_a_warning(tmp_path):
    run, path = canmill.open(V1 / "parquet"), tmp_path / "tiny.mf4"
    path.write_text("mine")
    with pytest.raises(canmill.Error, match="--force"):
        run.export(path)
    assert path.read_text() == "mine"
    with pytest.warns(canmill.DecodeWarning, match=r"car\.Drive\.Gear"):
        run.export(path, force=True)
    assert path.read_bytes().startswith(b"MDF     4.10")
