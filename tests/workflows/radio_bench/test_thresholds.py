import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden_workflows.rig.land_mobile.thresholds import find_threshold


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.floats(-30, 130), st.floats(-50, 150), st.sampled_from([1, -1]), st.booleans())
def test_a_sharp_edge_is_found_and_no_level_outside_the_range_is_sent(edge_db, start_db, sign, counts_bits):
    def send(level_db):
        assert 0 <= sign * level_db <= 100
        works = sign * level_db <= edge_db
        return (1e-3 if works else 0.1) if counts_bits else works

    found = find_threshold(send, sign * start_db, 0.0, sign * 100.0)
    if edge_db < 0:
        assert found is None
    else:
        assert sign * found.level_db == pytest.approx(min(edge_db, 100), abs=0.25)
        assert found.is_bound or edge_db < 100


def test_on_a_gentle_slope_the_mean_is_where_80_percent_of_messages_arrive():
    random = np.random.default_rng(1)

    def send(level_db):
        # The odds are 4 to 1 at 50 dB, and treble with each decibel.
        return bool(random.random() < 1 / (1 + math.pow(3, 50 - level_db) / 4))

    levels_db = [find_threshold(send, 40.0, 100.0, 0.0).level_db for _ in range(200)]
    assert np.mean(levels_db) == pytest.approx(50, abs=0.3)
