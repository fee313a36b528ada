"""A search over rows, inside the declared domain and out, for one that moves a sum too far."""

import itertools

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import privinfer
from benchmarks.audit import faults
from benchmarks.audit.scenes import FORMULAS as AUDITED
from privinfer._location.medians import critical_count
from privinfer._privacy.matrices import gram_entries
from tests.properties import strategies as some

LIMIT = 1 + 1e-9
FORMULAS = [
    *AUDITED.values(),
    "y ~ x + v - 1",
    "y ~ g - 1",
    "y ~ x + I(x**2) + I(x**3) + x:v",
    "y ~ g * flag + C(g, Sum):v",
    "y ~ g / x + flag",
    "y ~ g:x - 1",
    "y ~ I(v > x) + tan(x) + g",
    "y ~ bs(x, knots=[0.5]) + g",
]
BOUNDS = st.sampled_from([(0, 100), (-5, 0), (-1, 1), (1990, 2020), (1e6, 1e6 + 1), (0, 1e-30)])


def search_rows(formula, bounds, name="ols"):
    """Every combination of values at, between and beyond the ends, as a fit would hold them."""
    shares = {"y": [0, 1], "x": [0, 0.1, 0.37, 0.5, 0.8, 1], "v": [0, 0.39, 0.5, 1]}
    axes = {
        key: [low + share * (high - low) for share in shares[key]] + [-np.inf, 1e308]
        for key, (low, high) in bounds.items()
    } | some.LEVELS
    listed = [*itertools.product(*axes.values()), (None,) * len(axes)]
    frame = dict(zip(axes, map(list, zip(*listed, strict=True)), strict=True))
    model = getattr(privinfer, name)(formula, frame, bounds=bounds, levels=some.LEVELS)
    with np.errstate(all="ignore"):
        return model._source().rows, model._encoder.basis.bounds


def diameter(points, sizes):
    """The largest distance between two columns, in the largest ℓ₁ norm of a group."""
    worst = 0.0
    for group in np.split(points, np.cumsum(sizes)[:-1]):
        distinct = np.unique(group, axis=1)
        worst = max(worst, np.abs(distinct[:, :, None] - distinct[:, None]).sum(axis=0).max())
    return worst


def shares_of_sensitivity(rows, bounds):
    """Each bound of the argument, as the part of it that these rows reach."""
    features = bounds.frame @ rows.z
    pulls = features * rows.weight
    left, right, sensitivity, norm = gram_entries(bounds.norm)
    products = pulls[left] * features[right] / sensitivity[:, None]
    return {
        "weight": rows.weight.max(),
        "gradient": diameter(np.hstack([pulls, -pulls]), bounds.norm.sizes) / 2,
        "gradient length": (np.linalg.norm(pulls, axis=0) ** 2).max() / bounds.radius_squared,
        "curvature": (rows.weight * (rows.z**2).sum(axis=0)).max() / bounds.radius_squared,
        "gram": diameter(products, norm.sizes),
    }


@pytest.mark.parametrize("formula", FORMULAS)
@some.seeded(8)
@given(y=BOUNDS, x=BOUNDS, v=BOUNDS)
def test_no_row_exceeds_a_sensitivity(formula, y, x, v):
    try:
        rows, bounds = search_rows(formula, {"y": y, "x": x, "v": v})
    except privinfer.FormulaError:
        reject()
    np.testing.assert_allclose(bounds.frame.T @ bounds.frame, np.eye(bounds.dimension), atol=1e-12)
    assert rows.weight.min() == 0 and np.isfinite(rows.z).all()
    assert np.ptp(rows.y) <= LIMIT
    found = shares_of_sensitivity(rows, bounds)
    assert max(found.values()) <= LIMIT, found
    assert found["gradient"] > 0.5  # the search comes near the edge


def test_the_search_finds_a_dropped_weight():
    bounds = {"y": (0, 100), "x": (0, 100), "v": (-5, 0)}
    with faults.dropped_weight():
        found = shares_of_sensitivity(*search_rows(AUDITED["peak"], bounds))
    assert min(found["gradient"], found["curvature"], found["gram"]) > 2


@pytest.mark.parametrize("ends", [(0, 100), (3, 7)])
def test_a_count_stays_within_what_its_loss_allows(ends):
    rows, _ = search_rows("y ~ x", {"y": ends, "x": (0, 100), "v": (-5, 0)}, "poisson")
    assert (rows.y.min(), rows.y.max()) == ends


@some.seeded(40)
@given(st.integers(0, 30) | st.integers(0, 5000), some.ALPHAS, some.EPSILONS)
def test_one_more_value_moves_the_sign_tests_critical_count_by_zero_or_one(count, alpha, epsilon):
    counts = [critical_count(count + more, alpha, epsilon) for more in range(4)]
    assert set(np.diff(counts)) <= {0, 1}
