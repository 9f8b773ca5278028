import time

import pytest


@pytest.fixture
def in_utc(monkeypatch):
    """python-can reads start times in the machine's zone."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "UTC")
        time.tzset()
        yield
    time.tzset()
