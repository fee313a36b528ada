"""The reference sample covers the declared domain."""

from itertools import product

import numpy as np
import pytest


def test_it_is_fixed_and_small(build):
    first, second = (build("y ~ x + sex * region").reference().x for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert 1000 <= first.shape[1] <= 1100


def test_numbers_are_arcsine_and_levels_uniform(build):
    x = build("y ~ 0 + region + z").reference().x
    # The rows added for corners and cells are at most 2% of the sample.
    np.testing.assert_allclose(x[:4].mean(axis=1), 0.25, atol=0.02)
    for z in (1, 10, 50, 80):
        assert np.mean(x[4] <= z) == pytest.approx(
            np.arcsin((z / 100) ** 0.5) * 2 / np.pi, abs=0.02
        )


def test_it_holds_every_corner(build):
    rows = set(map(tuple, build("y ~ sex + x + z + t").reference().x[1:].T))
    assert rows >= set(product((0, 1), (-5, 10), (0, 100), (0.5, 4)))


@pytest.mark.parametrize(
    "term",
    [
        "I(z == 42)",
        "I(z > 42 & z < 42.0001)",
        "I(z >= 100) * I(x <= -5) * region",
        "I(log(t) > 0.1 & log(t) < 0.1001)",
        "I(z %in% c(3, 4)) * sex",
        "I(age %% 4 == 0) + I(age %% 4 == 1)",
        "I(z == age)",
        "I(x + z + age + t > 203.9)",
        "cut(z, c(-1, 50, 50.001, 50.002, 100)) * x",
        "bs(z, knots=c(50, 50.01, 50.02, 50.03, 50.04, 50.05))",
        "I(a == 123 & b == 321)",
        "I(a == 123):I(b == 321) + I(a %in% c(7, 8))",
        "year + I(year^2) + I(year^3)",
    ],
)
def test_narrow_terms_are_not_mistaken_for_degenerate_ones(build, term):
    design = build(f"y ~ {term}", {"year": (1990, 2020)}, dict.fromkeys("ab", range(400)))
    x = design.reference().x
    assert np.linalg.matrix_rank(x / np.abs(x).max(axis=1, keepdims=True)) == len(design.terms)


@pytest.mark.parametrize(
    ("left", "expected"),
    [
        ("log(y)", (0, np.log(50))),
        ("I((x - 3)^2)", (0, 64)),
        ("abs(x)", (0, 10)),
        ("y / t", (0.25, 100)),
        ("I(x * (z - 50))", (-500, 500)),
        ("I(" + " + ".join(f"q{i} - r{i}" for i in range(15)) + ")", (-60, 60)),
    ],
)
def test_the_response_range_is_reached(build, left, expected):
    items = {f"{letter}{i}": (1, 5) for letter in "qr" for i in range(15)}
    assert build(f"{left} ~ sex", items).response_range == pytest.approx(expected, abs=1e-12)


def test_cells_describe_terms_with_three_or_more_levels(build):
    design = build("y ~ sex * x + region * grade + region:x + sex:grade:t")
    x, cells = design.reference()[:2]
    shapes = {design.terms[c.columns[-1]]: (len(c.columns), c.count, len(c.others)) for c in cells}
    assert shapes == {
        "region[T.West]": (3, 4, 1),
        "grade[T.5]": (2, 3, 1),
        "region[T.West]:grade[T.5]": (6, 12, 1),
        "region[T.West]:x": (3, 4, 1),
        "sex[male]:grade[5]:t": (6, 3, 2),
    }
    for columns, codes, count, others in cells:
        assert set(codes) == set(range(count))
        # Each of the term's columns is a combination of (one cell) × (one other part).
        span = (np.eye(count)[codes].T[:, None] * others).reshape(-1, x.shape[1]).T
        fitted = span @ np.linalg.lstsq(span, x[columns].T)[0]
        np.testing.assert_allclose(fitted, x[columns].T, atol=1e-9)


def test_every_cell_of_a_large_interaction_is_present(build):
    design = build("y ~ a * b", levels={"a": range(20), "b": range(24)})
    assert len(set(design.reference().cells[-1].codes)) == 480
