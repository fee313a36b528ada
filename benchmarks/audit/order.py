"""Whether any release, shown or not, has another distribution when the table is sorted."""

import math
from collections import Counter, defaultdict
from functools import partial

import numpy as np
from scipy import stats

import privinfer
from benchmarks.audit import scenes
from benchmarks.audit.replay import Run

_ERROR = 1e-3
SUBJECTS = {
    "fit": partial(privinfer.ols, "y ~ x + g"),
    "describe": partial(privinfer.describe, columns=["x", "g"]),
}


def _releases(made, seeds) -> dict:
    """The first number of each release, over the seeds."""
    found = defaultdict(list)
    for seed in seeds:
        uses = Counter()
        for call in Run(partial(made.fit, 4.0, seed=seed), seed).calls:
            key = call.grant.name, call.mechanism
            uses[key] += 1
            value = call.output[0] if isinstance(call.output, tuple) else call.output
            found[key, uses[key]].append(np.ravel(value)[0])
    return found


def dependence(subject: str, draws: int, seed: int = 0) -> float:
    """The evidence against the most suspect release, which is over 1 by chance once in 1,000."""
    table = scenes.other_rows(scenes.Scene(), "ordinary", False, 3000, seed)
    declared = {"bounds": {"x": (0, 1000), "y": (0, 1000)}, "levels": scenes.LEVELS}
    seeds = 2 * draws * seed + np.arange(2 * draws).reshape(2, draws)
    one, other = (
        _releases(SUBJECTS[subject](rows, **declared), some.tolist())
        for rows, some in zip((table, table.sort_values("x")), seeds, strict=True)
    )
    chances = [stats.mannwhitneyu(one[key], other[key]).pvalue for key in one.keys() & other.keys()]
    return math.log(np.nanmin(chances)) / math.log(_ERROR / len(chances))
