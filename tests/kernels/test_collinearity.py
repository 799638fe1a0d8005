import numpy as np
from numpy.testing import assert_allclose

from arealinterp_db.kernels.collinearity import Collinearity

# Densities (t, 10 - t, t - 9) give these zones 10 and 1, and are most even at t = 7.25.
CHAIN = np.array([[1.0, 1, 0], [0, 1, 1]])


def test_the_evenest_densities_by_hand():
    evened = Collinearity.of(CHAIN).evenest(np.array([10.0, 0, 1]), nonnegative=False)
    assert_allclose(evened, [7.25, 2.75, -1.75])


def test_the_evenest_densities_stop_at_zero():
    evened = Collinearity.of(CHAIN).evenest(np.array([10.0, 0, 1]), nonnegative=True)
    assert_allclose(evened, [9, 1, 0], atol=1e-12)


def test_a_rare_class_or_a_small_zone_is_not_collinearity():
    areas = np.array([[1e3, 1e3, 0], [1e-9, 2e-9, 0], [1, 1, 1e-12]])
    assert Collinearity.of(areas).independent.tolist() == [0, 1, 2]


def test_only_the_classes_involved_are_ambiguous():
    first, second, other = np.random.RandomState(0).rand(3, 9)
    found = Collinearity.of(np.column_stack([first, other, 0 * first, second, first + second]))
    assert found.ambiguous.tolist() == [True, False, False, True, True]
    assert len(found.independent) == 3
