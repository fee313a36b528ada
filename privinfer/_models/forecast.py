"""The widths to expect, from simulated fits to public rows. None of it is private."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from privinfer._data.reading import quiet_arithmetic
from privinfer._design.source import Dataset
from privinfer._models.pipeline import Job, run
from privinfer._models.plan import delta_to_spend
from privinfer._models.progress import Progress
from privinfer._privacy.accounting import Accountant

_DRAWS = 15


def forecast_widths(
    job: Job, data: Dataset, n: int, costs: Sequence[tuple[float, float]]
) -> pd.DataFrame:
    """The median width of each interval at each (ε, δ), on ``n`` units drawn from ``data``."""
    widths = []
    for seed, (epsilon, allowed) in product(range(_DRAWS), costs):
        accountant = Accountant(epsilon, delta_to_spend(job.structure, epsilon, allowed), seed)
        source = data.resampled(n, np.random.default_rng([seed, 0]))
        with quiet_arithmetic(), source:
            widths.append(2 * run(job, source, accountant, Progress(False)).half_width)
    return pd.DataFrame(
        np.median(np.reshape(widths, (_DRAWS, len(costs), -1)), axis=0),
        index=pd.Index([epsilon for epsilon, _ in costs], name="epsilon"),
        columns=pd.Index([*job.design.terms, *job.contrasts], name="width (NOT PRIVATE)"),
    )
