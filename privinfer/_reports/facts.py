"""What a summary or a table says about a fit, beside its estimates."""

from privinfer._reports.wording import Own
from privinfer._results.outline import Outline
from privinfer._results.record import Record

_MODELS = {"ols": "OLS", "rlm": "RLM", "quantreg": "QuantReg"}


def model_name(record: Record) -> str:
    return _MODELS.get(record.model, record.model.replace("_", "-").capitalize())


def model_label(record: Record) -> str:
    """The name, with the quantile that tells one quantile regression from the next."""
    quantile = record.settings.get("q")
    return model_name(record) + ("" if quantile is None else f", q = {quantile}")


def facts(record: Record, outline: Outline) -> dict[str, str]:
    """All of `adjustments`, `sample` and `counts` that apply to this fit, in ASCII."""
    found = adjustments(outline) | sample(record, outline) | counts(record, outline)
    return {Own(label).ascii: text for label, text in found.items() if text}


def adjustments(outline: Outline, labels: dict[str, str] | None = None) -> dict[str, str]:
    absorbed = () if outline.design is None else outline.design.absorbed
    return {f"{(labels or {}).get(name, name)} fixed effects": "Yes" for name in absorbed}


def sample(
    record: Record, outline: Outline, labels: dict[str, str] | None = None
) -> dict[str, str]:
    """How the rows entered the fit. What does not apply is empty."""
    design = outline.design
    spec = record.design or {}
    return {
        "Offset": "" if design is None else " + ".join(design.offsets),
        "Weights": _named(record, "weights", labels),
        "Subset": spec.get("subset") or "",
        "Unit (cluster)": _named(record, "unit", labels),
        "Influence capped": "Yes" * record.capped,
    }


def counts(record: Record, outline: Outline) -> dict[str, str]:
    """The numbers that describe the fit as a whole. What does not apply is empty."""
    spec, rsquared = record.design or {}, record.rsquared
    has_unit, is_counted = spec.get("unit") is not None, record.nused is not None
    within = outline.design is not None and outline.design.within
    return {
        "Observations": "" if is_counted or has_unit else str(record.nobs),
        "Observations (approx.)": str(rows_used(record)) if is_counted else "",
        "Rows in the data": str(record.nobs) if is_counted and not has_unit else "",
        "Number of ids": str(record.nobs) if has_unit else "",
        "Max rows per id": str(spec["max_rows"]) if has_unit else "",
        Own("R²"): "" if rsquared is None or within else f"{rsquared:.3f}",
        Own("Within R²"): f"{rsquared:.3f}" if rsquared is not None and within else "",
    }


def rows_used(record: Record) -> int:
    """The noisy count, kept within what is possible."""
    most = record.nobs * ((record.design or {}).get("max_rows") or 1)
    return min(max(round(record.nused or 0), 0), most)


def unit_note(record: Record, labels: dict[str, str] | None = None) -> str:
    unit = _named(record, "unit", labels)
    return (
        unit and f"Privacy covers all the rows of one {unit}, and errors are clustered by {unit}."
    )


def _named(record: Record, option: str, labels: dict[str, str] | None) -> str:
    """The label of the column that an option names, if the option was given."""
    name = (record.design or {}).get(option) or ""
    return name and (labels or {}).get(name, name)
