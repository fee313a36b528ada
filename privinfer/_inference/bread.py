"""The Hessian of the uncapped loss at the estimate, released from the sample."""

import math
from dataclasses import dataclass

import numpy as np

from privinfer._estimators.caps import lift
from privinfer._estimators.curvature import curvatures, private_trace, release_cells, release_gram
from privinfer._estimators.stages import Stages
from privinfer._estimators.whitening import whiten
from privinfer._privacy.objective import Perturbation
from privinfer._typing import Array, BoolArray

_NOISIEST = 0.08  # the relative noise in an entry
_RESOLVED = 2.0  # standard deviations of noise that an eigenvalue or a count must stand above
_HEAVIEST = 3.0  # the most that a unit adds to a cell's count, over the average, before any lift
_HARMLESS = 1e-3  # the relative noise in an average cell's count at which that starts to lift
_COUNT_SHARE = 0.4  # of the cells' budget
_KERNEL = 5  # a kernel is as wide as for the rows over this many times the bread's noise in rows


@dataclass(frozen=True)
class Bread:
    """``axes`` maps a gradient in the features that make the bread white to one in the fit's."""

    matrix: Array
    cautious: Array  # the same, lowered to allow for its noise
    axes: Array
    weak: BoolArray  # the white features whose entry may be noise alone
    doubt: float  # the relative error of a dense entry
    leak: Array  # for each cell, the variance of a white feature's unknown mean in it


def release_bread(stages: Stages, perturbation: Perturbation, spare: float) -> Bread:
    """No unit counts for more than the estimate let it, so the bread errs on the low side.

    Sensitivity and cost: see `private_trace`, `release_gram` and `release_cells`.
    """
    setting, structure, sample = stages.setting, stages.setting.structure, stages.sample
    grant = stages.accountant.grant("bread", setting.shares.costs["bread"] + spare)
    search = stages.grant("bread", "level")
    informative = setting.rows / max(_KERNEL * structure.dense**2 / grant.epsilon, 1)
    weights = curvatures(sample, stages.measuring_loss(max(informative, 30)), stages.curvature)
    trace = private_trace(
        sample, weights, structure.dense, setting.sampled, _NOISIEST, search, grant
    )
    trace = min(trace, perturbation.jacobian * float(perturbation.ridge[0]) / stages.curvature)
    if not structure.factors:
        gram = release_gram(sample, weights, structure, trace, grant)
    else:
        counts, sums = (stages.grant("bread", "cells", s) for s in (_COUNT_SHARE, 1 - _COUNT_SHARE))
        burden = len(structure.cells) / (setting.sampled * counts.epsilon) / _HARMLESS
        even = setting.family.name == "ols" and not (stages.grouped or setting.design.weights)
        heaviest = 1.001 / stages.surprise if even else _HEAVIEST * lift(burden)
        gram = release_cells(sample, weights, structure, trace, heaviest, grant, counts, sums)

    found, scale = whiten(gram, structure, _RESOLVED), math.sqrt(stages.curvature / setting.rate)
    axes = np.linalg.inv(found.transform)
    matrix, cautious = (scale**2 * axes @ m @ axes.T for m in (found.matrix, found.cautious))
    return Bread(matrix, cautious, axes, found.weak, found.doubt, found.leak)
