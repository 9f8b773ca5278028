import pytest


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    """Paths in these tests are relative, as a user types them."""
    monkeypatch.chdir(tmp_path)
