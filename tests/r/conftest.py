"""Runs R code on either transport. Without R these tests skip, unless PRIVINFER_REQUIRE_R=1."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = [
    "AER",
    "broom",
    "car",
    "emmeans",
    "haven",
    "knitr",
    "lintr",
    "lmtest",
    "parameters",
    "reticulate",
    "rmarkdown",
    "survey",
    "testthat",
]
HOSTS = {"rpy2": [sys.executable, "-m", "privinfer.r"], "reticulate": ["Rscript"]}


def what_is_missing():
    missing = [tool for tool in ("Rscript", "pandoc") if shutil.which(tool) is None]
    if importlib.util.find_spec("rpy2") is None:
        missing.append("rpy2")
    if "Rscript" not in missing:
        code = "cat(setdiff(commandArgs(TRUE), .packages(all.available = TRUE)))"
        missing += subprocess.check_output(["Rscript", "-e", code, *PACKAGES], text=True).split()
    return missing


class Runner:
    """Starts processes in a scratch folder, with a library and a cache of their own."""

    def __init__(self, folder, env):
        self.folder, self.env, self.root = folder, env, ROOT

    def run(self, *command, status=0, **env):
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.folder,
            env=self.env | env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=900,
        )
        assert done.returncode == status, f"{done.stdout[-6000:]}\n{done.stderr[-6000:]}"
        return done

    def r(self, host, code, *arguments, **options):
        (self.folder / "script.R").write_text(code, encoding="utf-8")
        if host == "rpy2":  # which must find the package by itself
            options.setdefault("R_LIBS", os.environ.get("R_LIBS", ""))
        return self.run(*HOSTS[host], "script.R", *arguments, **options)

    def python(self, code, **options):
        options.setdefault("R_LIBS", os.environ.get("R_LIBS", ""))
        return self.run(sys.executable, "-c", code, **options)


@pytest.fixture(scope="session")
def r_environment(tmp_path_factory):
    if missing := what_is_missing():
        stop = pytest.fail if os.environ.get("PRIVINFER_REQUIRE_R") == "1" else pytest.skip
        stop(f"The R tests need {', '.join(missing)}.")
    library = tmp_path_factory.mktemp("library")
    env = {
        **os.environ,
        "LC_ALL": "C.UTF-8",
        "PRIVINFER_REQUIRE_R": "1",
        "RETICULATE_PYTHON": sys.executable,
        "R_LIBS": os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")])),
        "TMPDIR": str(tmp_path_factory.mktemp("temporary")),
        "XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache")),
    }
    Runner(library, env).run("R", "CMD", "INSTALL", f"--library={library}", ROOT / "r-bridge")
    return env


@pytest.fixture
def runner(r_environment, tmp_path):
    return Runner(tmp_path, r_environment)


@pytest.fixture(params=HOSTS)
def host(request):
    return request.param
