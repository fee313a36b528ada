"""Run the Python vignette, and write it as Markdown with its output.

    python vignettes/render.py [FOLDER]

The vignette is a script whose cells start with ``# %%``. ``# %% [markdown]`` cells are prose, and a
cell tagged "asis" prints Markdown. Files that it saves under ``output/`` are kept.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib
from matplotlib import pyplot

HERE = Path(__file__).resolve().parent
SOURCE = HERE / "economics.py"


def cells() -> list[tuple[str, str]]:
    """Each cell's header and its text, the prose without its comment marks."""
    parts = re.split(r"^# %%(.*)\n", SOURCE.read_text("utf-8"), flags=re.M)
    return [
        (header, (re.sub(r"^# ?", "", text, flags=re.M) if "markdown" in header else text).strip())
        for header, text in zip(parts[1::2], parts[2::2], strict=True)
    ]


def run(code: str, namespace: dict) -> str:
    """What a cell prints, after any warnings it gives."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        with warnings.catch_warnings(record=True, action="always") as caught:
            exec(code, namespace)
        lines = [f"{warning.category.__name__}: {warning.message}" for warning in caught]
    lines += printed.getvalue().splitlines()
    return "\n".join(line.rstrip() for line in lines)


def render(folder: Path) -> dict:
    """Write the page into ``folder``, and return the vignette's variables."""
    matplotlib.use("agg")
    blocks = [f"<!-- Written by render.py from {SOURCE.name}. -->"]
    namespace = {"__name__": "__main__"}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Path("output").mkdir()
        for header, text in cells():
            if "markdown" in header:
                blocks.append(text)
                continue
            blocks.append(f"```python\n{text}\n```")
            if output := run(text, namespace):
                blocks.append(output if "asis" in header else f"```text\n{output}\n```")
        shutil.copytree("output", folder / "output", dirs_exist_ok=True)
    pyplot.close("all")
    (folder / f"{SOURCE.stem}.md").write_text("\n\n".join(blocks) + "\n", "utf-8")
    return namespace


if __name__ == "__main__":
    render(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else HERE)
