"""Installs the R package that ships with this one into a library in the user's cache."""

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from privinfer._data.foreign import package_source
from privinfer._errors import PrivinferError


def ensure_library(r_home: str, r_version: str, search_path: Sequence[str], scratch: str) -> Path:
    """Return an R library that holds the package, installing it on first use.

    The library is named for R's version and the package's contents, and appears by one rename,
    so processes that race all end up with a whole one. If the cache cannot be written, the
    library goes in ``scratch``, for this process alone.
    """
    source = package_source()
    library = _cache() / f"R-{r_version}-{_digest(source)}"
    if _is_installed(library):
        return library
    try:
        library.parent.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".installing-", dir=library.parent))
        try:
            _install(source, staging, r_home, search_path)
            staging.rename(library)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError:
        if not _is_installed(library):  # as it is when another process got there first
            library = Path(tempfile.mkdtemp(dir=scratch))
            _install(source, library, r_home, search_path)
    return library


def _cache() -> Path:
    root = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(root).absolute() / "privinfer"


def _is_installed(library: Path) -> bool:
    return os.path.isfile(library / "privinfer" / "Meta" / "package.rds")


def _digest(source: Path) -> str:
    digest = hashlib.sha256()
    files = [source / "DESCRIPTION", source / "NAMESPACE", *source.glob("R/*")]
    for path in sorted([*files, *source.glob("man/*.Rd")]):
        digest.update(path.name.encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()[:16]


def _install(source: Path, library: Path, r_home: str, search_path: Sequence[str]) -> None:
    command = [str(Path(r_home, "bin", "R")), "CMD", "INSTALL", "--no-test-load"]
    with tempfile.TemporaryDirectory() as scratch:
        # Python is the host, so the package is installed without its need for reticulate.
        copy = shutil.copytree(source, Path(scratch, "privinfer"), copy_function=shutil.copyfile)
        description = (copy / "DESCRIPTION").read_bytes()
        (copy / "DESCRIPTION").write_bytes(re.sub(rb"(?m)^ +reticulate\b.*\n", b"", description))
        done = subprocess.run(
            [*command, f"--library={library}", str(copy)],
            env={**os.environ, "R_LIBS": os.pathsep.join(search_path)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    if done.returncode != 0:
        raise PrivinferError(f"R could not install privinfer's R package:\n{done.stderr.strip()}")
