"""An R user who has nothing set up, and a git repository of this checkout to install from."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.r.conftest import ROOT, Runner

ESSENTIALS = ["pyproject.toml", "README.md", "privinfer", "r-bridge"]


@pytest.fixture(scope="session")
def new_user(tmp_path_factory):
    ready = 'q(status = !all(c("remotes", "reticulate") %in% .packages(TRUE)))'
    if not (shutil.which("git") and shutil.which("Rscript")) or subprocess.call(
        ["Rscript", "-e", ready]
    ):
        stop = pytest.fail if os.environ.get("PRIVINFER_REQUIRE_R") == "1" else pytest.skip
        stop("These tests need git, R, remotes and reticulate.")

    def new_user():
        folder = tmp_path_factory.mktemp("user")
        (folder / "library").mkdir()
        hints = ("RETICULATE_", "PYTHON", "VIRTUAL_ENV", "R_USER_")
        env = {name: value for name, value in os.environ.items() if not name.startswith(hints)}
        libraries = filter(None, [str(folder / "library"), env.get("R_LIBS")])
        if sys.prefix != sys.base_prefix:  # an activated environment already has privinfer
            own = os.path.dirname(sys.executable)
            env["PATH"] = os.pathsep.join(p for p in env["PATH"].split(os.pathsep) if p != own)
        env |= {
            "LC_ALL": "C.UTF-8",
            "R_LIBS": os.pathsep.join(libraries),
            "XDG_DATA_HOME": str(folder / "my data"),
            "WORKON_HOME": str(folder / "virtualenvs"),
        }
        return Runner(folder, env)

    return new_user


@pytest.fixture(scope="session")
def repository(new_user, tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    for name in ESSENTIALS:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@privinfer.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "A release"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    return folder


@pytest.fixture(scope="session")
def from_git(new_user, repository):
    """Makes a user who has run the manual's install command."""

    def from_git():
        user = new_user()
        command = f'remotes::install_git("{repository.as_uri()}", subdir = "r-bridge", '
        # The dependencies are there already, and the empty `repos` keeps R off the network.
        user.run("Rscript", "-e", command + "dependencies = FALSE, repos = character())")
        return user

    return from_git
