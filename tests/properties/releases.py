"""What holds of every fit, whatever its arguments and rows."""

import math
import warnings

import numpy as np

import privinfer


def checked_fit(fit, *arguments, epsilon, **options):
    """Fit, and check that the table is whole, the warnings are ours and the costs add up."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", privinfer.PrivinferWarning)
        result = fit(*arguments, epsilon=epsilon, **options)
    record = result._record
    assert np.isfinite([result.params, result.pvalues]).all()
    assert (record.std_error > 0).all() and (record.half_width > 0).all()
    unbounded = np.isinf(record.std_error)
    assert np.isfinite(record.half_width[~unbounded]).all()
    assert set(result.params.index[unbounded]) <= set(record.flags)
    assert np.isfinite(record.covariance).all()
    assert all(release.epsilon >= 0 and release.delta >= 0 for release in record.releases)
    assert math.isclose(math.fsum(r.epsilon for r in record.releases), epsilon, rel_tol=1e-9)
    assert math.fsum(r.delta for r in record.releases) == record.delta <= options.get("delta", 0)
    return result
