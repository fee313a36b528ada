"""A finished fit as a record of what was released."""

from typing import Any

import numpy as np

from privinfer._inference.checks import ROUTINE
from privinfer._inference.fitted import Fitted
from privinfer._privacy.accounting import Accountant
from privinfer._results.record import Record

_UNRESOLVED = (
    "The privacy noise hides what the rows say about this term, so its interval is made long and "
    "claims nothing. Raise epsilon, use fewer terms or merge rare levels."
)
_CHECK_DATA = " If few rows are usable, check_data() says why."
_SEE_WARNING = "The rows could not resolve this term. See the warning about the data first."


def to_record(
    fitted: Fitted,
    alpha: float,
    contrasts: dict[str, tuple[float, ...]],
    accountant: Accountant,
    **released: Any,
) -> Record:
    setting, view = fitted.stages.setting, fitted.stages.view
    design, size = setting.design, len(setting.design.terms)
    coefficients = np.nan_to_num(view.coefficients, posinf=0, neginf=0)
    weights = np.vstack([np.eye(size), *contrasts.values()])
    estimate = weights @ coefficients[list(design.reported)]
    found = fitted.answer(weights @ view.to_terms[list(design.reported)], estimate, alpha)

    whole = None
    if size < len(coefficients):
        whole = fitted.answer(view.to_terms, coefficients, alpha).covariance
    advice = _UNRESOLVED + _CHECK_DATA * bool(found.unresolved.mean() > 0.5)
    if any(not text.startswith(ROUTINE) for text in released["data_warnings"]):
        advice = _SEE_WARNING
    labels = np.array([*design.terms, *contrasts], dtype=object)
    known = fitted.rsquared is not None and np.isfinite(fitted.rsquared) and not fitted.lost
    return Record(
        model=setting.family.name,
        link=setting.family.link,
        response=design.response,
        event=design.event,
        design=design.spec,
        nobs=setting.n,
        nused=setting.units * setting.rows_per_unit,
        epsilon=accountant.epsilon,
        delta=accountant.delta,
        alpha=alpha,
        cov_type=fitted.method,
        terms=design.terms,
        estimate=estimate,
        std_error=found.std_error,
        half_width=found.half_width,
        releases=tuple(accountant.releases),
        covariance=found.covariance[:size, :size],
        freedom=fitted.freedom,
        full_estimate=None if whole is None else coefficients,
        full_covariance=whole,
        contrasts=contrasts,
        flags=dict.fromkeys(labels[found.unresolved], advice),
        capped=fitted.capped,
        rsquared=fitted.rsquared if known else None,
        **released,
    )
