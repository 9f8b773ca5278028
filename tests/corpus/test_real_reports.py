"""The report's track of a real drive, against the receiver's own odometer."""

import numpy as np
import pytest
from page_kit import lines
from support import CORPUS, canmill, decode, needs_corpus

pytestmark = needs_corpus
pytest_plugins = ["page_kit"]


def test_the_track_is_as_long_as_the_receiver_says(visit, tmp_path):
    arguments = [CORPUS / "drives/gnss-imu.log", "--dbc", CORPUS / "drives/gnss-imu.dbc"]
    canmill("report", *arguments, "-o", tmp_path / "page.html")
    east, north = (
        np.array([value for value in axis if value is not None])
        for axis in lines(visit(tmp_path / "page.html"), "#track-0")[0]
    )
    trip = decode(tmp_path, *arguments).table("gnss-imu", "gnss_odo")["DistanceTrip"]
    assert np.hypot(np.diff(east), np.diff(north)).sum() == pytest.approx(trip[-1] - trip[0], rel=0.01)
