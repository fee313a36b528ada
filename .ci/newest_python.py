"""Print the newest Python on PATH or in pyenv, if it is of a later series than this one."""

import os
import re
import subprocess
import sys
from pathlib import Path

# Prints nothing for a Python that could not install the dependencies' wheels.
PROBE = """
import ensurepip, sys, sysconfig
if sys.version_info.releaselevel == "final" and not sysconfig.get_config_var("Py_GIL_DISABLED"):
    print(*sys.version_info[:3])
"""


def candidates() -> list[Path]:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    found = (path for folder in folders for path in folder.glob("python3*"))
    return [path for path in found if re.fullmatch(r"python3(\.\d+)?", path.name)]


def version(python: Path) -> tuple[int, ...]:
    """Empty for one that does not run, such as the shim of a version that pyenv has not chosen."""
    try:
        done = subprocess.run([python, "-c", PROBE], capture_output=True, text=True)
    except OSError:
        return ()
    return tuple(map(int, done.stdout.split())) if done.returncode == 0 else ()


if __name__ == "__main__":
    newest, python = max(((version(path), path) for path in candidates()), default=((), None))
    if newest[:2] > sys.version_info[:2]:
        print(python)
