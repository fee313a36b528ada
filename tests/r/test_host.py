"""Python as the host: the script runner, rpy2 programs, notebooks and the installed wheel."""

import os
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest


def test_arguments_streams_and_status_pass_through(runner):
    code = """
    library(privinfer)
    writeLines(commandArgs(trailingOnly = TRUE))
    interactive()
    message("to stderr")
    quit(status = 7)
    cat("not reached")
    """
    arguments = ["two words", "--help", "-e", "âge", ""]
    done = runner.r("rpy2", code, *arguments, status=7)
    assert done.stdout.splitlines() == [*arguments, "[1] FALSE"]
    assert done.stderr == "to stderr\n"


@pytest.mark.parametrize(
    ("code", "message"),
    [("privinfer::dp_budget(-1)", "Error: epsilon must be"), ("1 +* 2", "unexpected '*'")],
)
def test_an_error_stops_the_script_with_no_traceback(runner, code, message):
    done = runner.r("rpy2", f'cat("before")\n{code}\ncat("after")\n', status=1)
    assert done.stdout == "before"
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_usage(runner):
    command = (sys.executable, "-m", "privinfer.r")
    assert "usage" in runner.run(*command, status=2).stderr
    assert "no script at absent.R" in runner.run(*command, "absent.R", status=2).stderr


def test_rpy2_program_and_notebook_cell(runner):
    code = """
import rpy2.robjects as ro
from IPython.core.interactiveshell import InteractiveShell
from rpy2.robjects import pandas2ri
import privinfer, privinfer.r

ro.r('''d <- transform(quakes, deep = factor(depth > 300, labels = c("no", "yes")))
        d$stations[1:2] <- NA''')
model = privinfer.ols(
    ro.Formula("mag ~ I(stations^2) + deep"), ro.r["d"],
    bounds={"mag": (4, 7), "stations": (10, 140)}, levels={"deep": ["no", "yes"]},
)
counts = model.check_data().table.set_index(["column", "kind"])["count"]
assert (counts["stations", "unusable"], counts["stations", "clipped"]) == (2, 0)
ro.globalenv["converted"] = privinfer.r.to_r(model.fit(8, seed=1))

cell = '''
library(privinfer)
fit <- dp_lm(mag ~ I(stations^2) + deep, d, 8, list(mag = c(4, 7), stations = c(10, 140)),
             list(deep = c("no", "yes")), seed = 1)
same <- identical(fit, converted)
'''
privinfer.r.activate()
privinfer.r.activate()
with (ro.default_converter + pandas2ri.converter).context():
    ro.r(cell)
assert ro.r["same"][0]

shell = InteractiveShell.instance()
shell.run_line_magic("load_ext", "rpy2.ipython")
shell.run_cell_magic("R", "-o again", cell + "again <- same")
assert shell.user_ns["again"][0]

for call in (lambda: privinfer.r.to_r(model), lambda: privinfer.ols("a ~ b", ro.r("1:3"))):
    try:
        call()
    except privinfer.ArgumentError:
        print("refused")
"""
    done = runner.python(code, IPYTHONDIR=str(runner.folder))
    assert done.stdout.split()[-2:] == ["refused", "refused"]


def test_the_wheel_carries_the_r_package_and_first_runs_can_race(runner):
    scratch = runner.folder
    runner.run(sys.executable, "-m", "build", "-w", "--no-isolation", "-o", scratch, runner.root)
    (wheel,) = scratch.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(scratch)  # python -m looks in the working directory first
    assert (scratch / "privinfer/r/_package/DESCRIPTION").is_file()
    (scratch / "first.R").write_text(
        'library(privinfer)\ncat(dp_budget(2)$remaining, find.package("privinfer"))\n'
    )
    cache = scratch / "a cache"
    env = {"XDG_CACHE_HOME": str(cache), "R_LIBS": os.environ.get("R_LIBS", "")}

    def first_run(_):
        return runner.run(sys.executable, "-m", "privinfer.r", "first.R", **env).stdout

    with ThreadPoolExecutor(3) as pool:
        outputs = set(pool.map(first_run, range(3)))
    (library,) = (cache / "privinfer").iterdir()
    assert outputs == {f"2 {library / 'privinfer'}"}


def test_a_cache_that_cannot_be_written_is_no_obstacle(runner):
    (runner.folder / "file").touch()
    code = "cat(privinfer::dp_available())"
    assert runner.r("rpy2", code, XDG_CACHE_HOME=str(runner.folder / "file")).stdout == "TRUE"
