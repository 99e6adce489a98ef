"""The engine against a simulator with a row for each person (reference/row_by_row.py)."""

import numpy as np
import pytest

from tests.simulation.reference.agreement import (
    LIMIT,
    disagreements,
    gaps,
    recombined_gaps,
    studies,
)

FILE, REPLICATES = "row_by_row", 2000


@pytest.mark.parametrize("name", studies(FILE))
def test_power_level_bias_spread_and_coverage_agree(name):
    assert not disagreements(FILE, name, REPLICATES)


def test_no_small_gap_is_shared_by_the_cases():
    """Together the cases show a common gap in power of about one point. Their runs are cached."""
    for figure in ("power", "sd"):
        z = [gaps(FILE, name, REPLICATES)[figure].z for name in studies(FILE)]
        assert abs(np.sum(z) / np.sqrt(len(z))) < LIMIT, figure


def test_recombined_results_agree_too():
    found = {name: recombined_gaps(FILE, name, 400) for name in studies(FILE)}
    z = {(name, figure): gap.z for name, each in found.items() for figure, gap in each.items()}
    powers = [value for (_, figure), value in z.items() if figure == "power"]
    assert len(powers) >= 15
    assert not {key: value for key, value in z.items() if not abs(value) < LIMIT}
    assert abs(np.sum(powers) / np.sqrt(len(powers))) < LIMIT
