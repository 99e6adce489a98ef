"""The leverage corrections take a route for each cluster that depends on its leverage."""

import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power

from cohortpower.inference.sandwich import Sandwich


@pytest.mark.parametrize("largest", [1, 8], ids=["alike", "one far larger"])
@pytest.mark.parametrize("clusters", [3, 15, 200])
@pytest.mark.parametrize(
    ("correction", "power"), [("mancl_derouen", -1), ("kauermann_carroll", -0.5)]
)
def test_a_correction_is_its_matrix_power(clusters, largest, correction, power):
    rng = np.random.default_rng(clusters)
    rows = rng.normal(size=(2, clusters, 6, 3)) * [1, 100, 0.01]
    rows[1, 2] *= largest
    own, scores = rows.swapaxes(2, 3) @ rows, rows.sum(axis=2)
    sandwich = Sandwich(scores, lambda: own, own.sum(axis=1), np.zeros(2, int))
    found = sandwich.influence(correction, np.eye(3)).values
    for fit, cluster in np.ndindex(2, clusters):
        bread = np.linalg.inv(own[fit].sum(axis=0))
        factor = fractional_matrix_power(np.eye(3) - own[fit, cluster] @ bread, power)
        assert found[fit, cluster] == pytest.approx(bread @ factor @ scores[fit, cluster], rel=1e-7)


def test_a_column_that_repeats_another_changes_no_correction():
    """A visit with no events leaves the information singular in the same way."""
    rows = np.random.default_rng(0).normal(size=(1, 5, 20, 2))

    def influence(columns):
        own = rows[..., columns].mT @ rows[..., columns]
        scores = rows[..., columns].sum(axis=2)
        sandwich = Sandwich(scores, lambda: own, own.sum(axis=1), np.zeros(1, int))
        return sandwich.influence("mancl_derouen", np.eye(len(columns))[:1]).values

    assert influence([0, 1, 1]) == pytest.approx(influence([0, 1]), rel=1e-3)
