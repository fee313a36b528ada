"""The figures of docs/paper.md."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.paper import experiments as ex

# Okabe and Ito's palette, with a marker for each colour.
STYLES = [
    {"color": color, "marker": marker, "markersize": 4}
    for color, marker in zip(
        ["#000000", "#0072B2", "#D55E00", "#CC79A7", "#009E73", "#E69F00"], "os^vDx", strict=True
    )
]
LABELS = {
    "coverage": "coverage",
    "mean_width": "mean width",
    "median_width": "median width",
    "ratio": "width / non-private (no GVDP)",
}


def draw_all(table, summary, source, directory):
    for name, figure in (curves(summary, source) | {"histogram": histogram(table)}).items():
        figure.savefig(directory / f"paper-{name}.png", dpi=90)


def curves(summary, source):
    """The figures that need only the summary."""
    titles = {
        "mean": "Mean of a truncated Gaussian",
        "median": "Median of a truncated Gaussian",
        "logistic": f"Logistic regression on {source}: the coefficient of sex",
    }
    figures = {task: comparison(summary, task, title) for task, title in titles.items()}
    figures["ablations"] = ablations(summary)
    figures["sweep-var"] = sweep(summary, ex.VAR, [("R", 10), ("R", 300), ("K", 6), ("K", 10)])
    figures["sweep-quant"] = sweep(
        summary, ex.QUANT, [("c", 0.3), ("c", 1), ("K", 6), ("K", 10), ("K", 14)]
    )
    return figures


def grid(rows, columns, title):
    figure = Figure(figsize=(max(3 * columns, 10), 2.8 * rows + 0.7), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, sharex=True, sharey="row", squeeze=False)


def error_bars(axis, sizes, values, errors, color):
    """Two standard errors either way. A bar stops at a tenth of its value, for the log axes."""
    spans = [np.minimum(2 * errors, 0.9 * values), 2 * errors]
    axis.errorbar(sizes, values, spans, fmt="none", color=color, alpha=0.5, linewidth=1, capsize=3)


def lines(axis, rows, by, value, label="{}"):
    for (key, group), style in zip(rows.groupby(by, sort=False), STYLES, strict=False):
        axis.plot(group["n"], group[value], label=label.format(key), linewidth=1.3, **style)
        error_bars(axis, group["n"], group[value], group[f"{value}_se"], style["color"])
    axis.set_xscale("log")
    axis.set_xticks(rows["n"].unique(), map(str, rows["n"].unique()))
    axis.set_xticks([], minor=True)
    axis.grid(alpha=0.25)
    if value == "coverage":
        axis.axhline(0.95, color="grey", linestyle="--", linewidth=1, zorder=0)
    elif value != "ratio":
        axis.set_yscale("log")
        axis.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.yaxis.set_major_formatter("{x:g}")
        axis.yaxis.set_minor_formatter(NullFormatter())
    if axis.get_subplotspec().is_first_col():
        axis.set_ylabel(LABELS[value])
    if axis.get_subplotspec().is_last_row():
        axis.set_xlabel("n")


def comparison(summary, task, title):
    figure, axes = grid(3, len(ex.TOTALS), title)
    for column, total in zip(axes.T, ex.TOTALS, strict=True):
        rows = summary.query(f"experiment == 'main' and task == '{task}' and epsilon == {total}")
        lines(column[0], rows, "method", "coverage")
        lines(column[1], rows, "method", "median_width")
        ratio = rows["ratio"].mask(rows["method"] == ex.GVDP)
        lines(column[2], rows.assign(ratio=ratio), "method", "ratio")
        column[0].set_title(f"total ε = {total}")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def histogram(table):
    methods = [ex.BOOTSTRAP, ex.QUANT, ex.VAR]
    title = f"Widths for the mean at n = {ex.HISTOGRAM_N}, total ε = {ex.SWEEP_TOTAL}"
    figure, (axes,) = grid(1, len(methods), title)
    rows = table.query(
        "experiment == 'main' and task == 'mean' "
        f"and n == {ex.HISTOGRAM_N} and epsilon == {ex.SWEEP_TOTAL}"
    )
    for axis, method, style in zip(axes, methods, STYLES, strict=False):
        widths = rows.loc[rows["method"] == method, "width"]
        edges = np.linspace(0, 1, 51)
        counts = axis.hist(np.minimum(widths, 0.99), edges, color=style["color"])[0]
        errors = np.sqrt(counts * (1 - counts / len(widths)))
        seen = counts > 0
        error_bars(axis, (edges[1:] + edges[:-1])[seen] / 2, counts[seen], errors[seen], "grey")
        axis.set(title=method, xlabel="width (last bar: 0.98 or more)")
    axes[0].set_ylabel("trials")
    return figure


def sweep(summary, method, panels):
    figure, axes = grid(2, len(panels), f"{method} for the mean, total ε = {ex.SWEEP_TOTAL}")
    rows = summary[(summary["experiment"] == "sweep") & (summary["method"] == method)]
    other = panels[0][0]
    for column, (fixed, value) in zip(axes.T, panels, strict=True):
        varied = other if fixed == "K" else "K"
        for axis, measure in zip(column, ["coverage", "mean_width"], strict=True):
            lines(axis, rows[rows[fixed] == value], varied, measure, varied + " = {:g}")
        column[0].set_title(f"{fixed} = {value}")
        column[1].legend(fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.25))
    return figure


def ablations(summary):
    figure, axes = grid(2, len(ex.ABLATION_TOTALS), "Ablations for the mean")
    rows = summary[summary["experiment"] == "ablation"]
    for line, algorithm in zip(axes, ["BLBvar", "BLBquant"], strict=True):
        chosen = rows[rows["method"].str.startswith(algorithm)]
        for axis, total in zip(line, ex.ABLATION_TOTALS, strict=True):
            lines(axis, chosen[chosen["epsilon"] == total], "method", "coverage")
            axis.set_title(f"{algorithm}, total ε = {total}")
        line[-1].legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
