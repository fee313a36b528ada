"""What other packages' table makers look for on a result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from privinfer._results.estimates import Estimates
from privinfer._results.record import Record
from privinfer._results.wording import SEEDED, amount


@dataclass(frozen=True)
class Names:
    """The part of a statsmodels model that holds no data."""

    endog_names: str
    exog_names: list[str]


class TableHooks:
    """Hooks for statsmodels' ``summary_col`` and for the maketables package."""

    _record: Record

    @property
    def model(self) -> Names:
        """``endog_names`` and ``exog_names``. The model itself holds rows, and is not kept."""
        return Names(self._record.response, list(self._record.labels))

    @property
    def default_model_infos(self) -> dict[str, Callable[[Any], str]]:
        """The rows that ``summary_col`` puts under the coefficients."""
        return {key: lambda res, key=key: res._footer()[key] for key in self._footer()}  # type: ignore[misc]

    def _footer(self) -> dict[str, str]:
        record = self._record
        footer = {"N": str(record.nobs), "Privacy epsilon": amount(record.epsilon)}
        if record.delta:
            footer["Privacy delta"] = amount(record.delta)
        if record.seeded:
            footer["Status"] = SEEDED
        return footer

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        rows = Estimates.of(self._record)
        columns = [rows.value, rows.std_error, rows.z(), rows.p()]
        return pd.DataFrame(
            np.column_stack([*columns, rows.at(0.05).interval, rows.at(0.1).interval]),
            index=pd.Index(self._record.labels, name="Coefficient"),
            columns=["b", "se", "t", "p", "ci95l", "ci95u", "ci90l", "ci90u"],
        )

    @property
    def __maketables_depvar__(self) -> str:
        return self._record.response

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        return list(self._footer())

    @property
    def __maketables_vcov_info__(self) -> dict[str, str]:
        return {"vcov_type": self._record.cov_type}

    def __maketables_stat__(self, key: str) -> str | float | None:
        record = self._record
        numbers = {"N": record.nobs, "epsilon": record.epsilon, "delta": record.delta}
        return numbers.get(key, record.cov_type if key == "se_type" else self._footer().get(key))
