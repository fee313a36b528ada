"""A result as the plain list that R holds, and the way back from that list."""

import functools
import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from privinfer._errors import StorageError
from privinfer._reports.results import Results
from privinfer._reports.summary import model_name
from privinfer._reports.wording import METHODS
from privinfer._results import storage
from privinfer._results.estimates import Estimates
from privinfer._results.record import Record
from privinfer.r._labels import coding_notes, r_record
from privinfer.r._source import r_source
from privinfer.r._wire import WithAttributes, matrix


@dataclass(frozen=True)
class Fit:
    """One result under both sets of labels."""

    stored: Results  # predicts and saves
    shown: Results  # with R's labels, in R's order
    notes: list[str]

    @classmethod
    def of(cls, record: Record) -> "Fit":
        stored = Results(record)
        design = None if record.design is None else stored._design
        notes = [] if design is None else coding_notes(design)
        return cls(stored, Results(r_record(record, design)), notes)


@functools.lru_cache(maxsize=64)
def read_fit(text: str) -> Fit:
    """The fit that an R object keeps as JSON text, which R itself never parses."""
    try:
        document = json.loads(text)
    except (TypeError, ValueError):
        raise StorageError("The fit is damaged: its record is not valid JSON.") from None
    return Fit.of(storage.from_json(document, "The fit"))


def fit_object(record: Record) -> WithAttributes:
    """All that R needs to print and tidy a fit at its own level without Python."""
    fit = Fit.of(record)
    shown, terms = fit.shown._record, list(fit.shown._record.terms)
    spec = record.design or {"formula": None, "columns": [], "levels": {}}
    fields = {
        "coefficients": fit.shown.params[terms],
        "vcov": matrix(fit.shown.cov_params().loc[terms, terms]),
        **inference(fit, None),
        "formula": spec["formula"] and r_source(spec["formula"]),
        "estimator": shown.model,
        "title": model_name(shown),
        "link": shown.link,
        "response": shown.response,
        "event": shown.event,
        "nobs": shown.nobs,
        "epsilon": shown.epsilon,
        "delta": shown.delta,
        "cov_type": shown.cov_type,
        "method": METHODS[shown.cov_type],
        "is_seeded": shown.seeded,
        "privacy": fit.shown.privacy,
        "flags": pd.Series(shown.flags, dtype=object),
        "warnings": list(fit.shown.warnings),
        "coding": fit.notes,
        "columns": spec["columns"],
        "levels": {
            name: [str(level) for level in levels]
            for name, levels in spec["levels"].items()
            if any(isinstance(level, str) for level in levels)
        },
        "record": json.dumps(storage.to_json(record)),
    }
    return WithAttributes(fields, {"class": "dp_fit"})


def inference(fit: Fit, alpha: float | None) -> dict[str, Any]:
    """The table at one level, with broom's column names, and the notes that go under it."""
    estimates = Estimates.of(fit.shown._record).at(alpha)
    table = {
        "term": fit.shown._record.labels,
        "estimate": estimates.value,
        "std.error": estimates.std_error,
        "statistic": estimates.z(),
        "p.value": estimates.p(),
        "conf.low": estimates.interval[:, 0],
        "conf.high": estimates.interval[:, 1],
    }
    notes = fit.shown.summary(alpha=alpha).extra_txt.replace("P>|z|", "Pr(>|z|)").split("\n")
    return {
        "table": pd.DataFrame(table),
        "level": 1 - estimates.alpha,
        "interval": estimates.method,
        "notes": [*notes, *fit.notes],
    }
