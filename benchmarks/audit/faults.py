"""Mistakes to inject into the package, to show that the checks notice them.

Each is a context manager that patches the real code and restores it afterwards.
"""

import contextlib
from dataclasses import replace
from unittest import mock

import numpy as np

from benchmarks.audit.patching import replaced
from privinfer._data.values import read_numbers
from privinfer._design import Design, rows
from privinfer._inference import checks
from privinfer._privacy import medians, objective, quantiles
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.noise import Noise


@contextlib.contextmanager
def halved_noise():
    """Every sampler gives half of its noise, and the exponential mechanisms use twice their ε."""
    exponential, normal = Noise.exponential, Noise.normal
    boxes, bins = medians.box_log_weights, quantiles.bin_log_weights
    samplers = {
        "exponential": lambda self, shape=(): exponential(self, shape) / 2,
        "normal": lambda self, shape=(): normal(self, shape) / 2,
    }
    weights = {
        boxes: lambda low, high, epsilon: boxes(low, high, 2 * epsilon),
        bins: lambda counts, share, epsilon: bins(counts, share, 2 * epsilon),
    }
    with mock.patch.multiple(Noise, **samplers), replaced(weights):
        yield


def _miscalibrated(name: str, factor: float):
    calibrate = objective.calibrate

    def faulty(*arguments):
        found = calibrate(*arguments)
        # The output noise follows the ridge, so that the fault is the only one.
        changed = {name: factor * getattr(found, name)}
        if name == "ridge":
            changed["output_scale"] = found.output_scale / factor
        return replace(found, **changed)

    return replaced({calibrate: faulty})


def halved_scale():
    """Objective perturbation is calibrated for adding a row, not for replacing one."""
    return _miscalibrated("scale", 0.5)


def missing_ridge():
    """Only as much ridge is left as the solver needs to find a minimiser."""
    return _miscalibrated("ridge", 1e-4)


def dropped_weight():
    """A usable row has weight 1 wherever it lies."""
    return replaced({rows.row_weights: lambda norms, usable: usable.astype(float)})


def unclipped_response():
    """The column y reaches the loss as it was given."""
    encode = Design.encode

    def faulty(self, chunk):
        encoded = encode(self, chunk)
        encoded.y[:] = np.where(encoded.usable, read_numbers(chunk["y"]), encoded.y)
        return encoded

    return mock.patch.object(Design, "encode", faulty)


def exact_warning():
    """A warning that rests on an exact count is added to the noisy ones."""
    data_warnings = checks.data_warnings

    def faulty(listed, counts, n, grant):
        return data_warnings(listed, counts, n, grant) + ("Some rows were changed.",) * any(counts)

    return replaced({data_warnings: faulty})


def unrecorded_release():
    """The data checks are drawn a second time, on an account of their own."""
    data_warnings = checks.data_warnings

    def faulty(listed, counts, n, grant):
        aside = Accountant(grant.epsilon, seed=0).grant(grant.name, grant.epsilon)
        return data_warnings(listed, counts, n, grant) + data_warnings(listed, counts, n, aside)

    return replaced({data_warnings: faulty})
