"""Whatever the other rows hold, and however they are stored, a row is encoded as if alone."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from privinfer._design import Design
from tests.properties import strategies as some

BOUNDS = {"y": (0, 1), "x": (0.1, 9), "w": (0.5, 4)}
DESIGNS = [
    Design(
        "y ~ x + I(x <= 0.2) | g",
        [*BOUNDS, "g", "s"],
        BOUNDS,
        {"g": ["a", 1, "None"]},
        binary,
        missing={"x": [-9, 8, "?"], "g": [-9], "s": [8]},
        subset=subset,
        weights=weights,
    )
    for binary, subset, weights in [
        (False, None, None),
        (True, "s != 'a' | x > 0.2", None),
        (True, "!(log(s) < 0 & g == 'a')", "w"),
    ]
]
NUMBERS = [0, 1, 1, 1, 0.2, float(np.float32(0.2)), 16.0**-65, -9, 8, 99, np.nan]
CELLS = st.sampled_from([*NUMBERS, "a", "None", "NA", "?"]) | some.ODD_VALUES


def by_row(encoded):
    """Everything that was made of each row, with the rows on the last axis."""
    none = np.zeros(len(encoded.y))
    marks = [none if part is None else part for part in (encoded.weight, *encoded.faults)]
    return np.vstack([encoded.x, encoded.y, encoded.usable, *encoded.values.values(), *marks])


@some.seeded(150)
@given(st.sampled_from(DESIGNS), st.data())
def test_a_row_is_encoded_as_if_alone(design, data):
    cells = {
        name: data.draw(
            st.lists(st.sampled_from(NUMBERS), min_size=4, max_size=4)
            | st.lists(CELLS, min_size=4, max_size=4)
        )
        for name in design.variables
    }
    alone = [design.encode({n: c[row : row + 1] for n, c in cells.items()}) for row in range(4)]
    stores = [lambda c: np.fromiter(c, object, 4)]
    if_numbers = [
        np.array,
        pd.Categorical,
        lambda c: pd.array(c, "Float64"),
        lambda c: [*map(str, c)],
    ]
    table = {}
    for name, column in cells.items():
        numeric = all(type(cell) in (int, float) and not abs(cell) > 1e9 for cell in column)
        table[name] = data.draw(st.sampled_from(stores + if_numbers * numeric))(column)
    together = by_row(design.encode(table))
    assert np.isfinite(together).all()
    assert_array_equal(together, np.hstack([by_row(row) for row in alone]))
