"""CI's search for a newer Python."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / ".ci" / "newest_python.py"
MINOR = sys.version_info.minor

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs shell scripts")


@pytest.mark.parametrize(
    ("pythons", "newest"),
    [
        ({}, None),
        ({"bin/python3": f"echo 3 {MINOR} 99", "bin/python3.9": "echo 3 9 0"}, None),
        ({"bin/python3.99": "exit 127", "bin/python3.98": "echo 3 98 0"}, "bin/python3.98"),
        (
            {"bin/python3": "echo 3 99 0", "versions/x/bin/python3": "echo 3 100 0"},
            "versions/x/bin/python3",
        ),
    ],
)
def test_the_newest_that_runs_is_chosen_if_its_series_is_later(tmp_path, pythons, newest):
    for name, body in pythons.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    env = {"PATH": str(tmp_path / "bin"), "PYENV_ROOT": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, SCRIPT], env=env, text=True)
    assert printed.strip() == (str(tmp_path / newest) if newest else "")
