import numpy as np
import pytest

from drbp._clock import Clock
from drbp.market import Ambiguity, build_market
from drbp.methods.auto.worst_case import sampled_worst_case
from tests.by_hand import line_study


def test_sampling_nears_scarfs_bound_and_stays_in_the_set():
    """With mean 100 and deviation 20, the least mean of min(demand, 100) is 100 - 20 / 2."""
    ambiguity = Ambiguity(build_market(line_study(gamma1=0, gamma2=1)))

    def revenue(demands):
        return np.minimum(demands[:, 0], 100)

    found = sampled_worst_case(ambiguity, revenue, ambiguity.at_mean(), Clock(), None)
    assert 90 - 1e-6 <= found.probabilities @ revenue(found.demands) <= 90.05
    shifts = (found.demands - [100, 50]) / [20, 10]
    assert found.probabilities @ shifts == pytest.approx([0, 0], abs=1e-7)
    assert np.linalg.eigvalsh(shifts.T * found.probabilities @ shifts).max() <= 1 + 1e-7
