"""Paths, atomic writes and file locks."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from privinfer._errors import ArgumentError, StorageError

if sys.platform != "win32":
    import fcntl

_SQLITE = b"SQLite format 3\0"


def check_path(name: str, value: object) -> Path:
    """An absolute path, so that a later change of directory or of a link cannot redirect it."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise ArgumentError(f"{name} must be the path of a file, as a string or a Path.")
    if text.endswith(("/", os.sep)) or os.path.isdir(os.path.expanduser(text)):
        raise StorageError(f"{text} is a folder. Give {name} the name of a file.")
    return Path(os.path.realpath(os.path.expanduser(text)))


def write(path: Path, content: bytes) -> None:
    """Replace the file in one step: a reader, or a crash, finds the old content or the new."""
    with suppress(OSError), open(path, "rb") as file:
        if file.read(len(_SQLITE)) == _SQLITE:
            raise StorageError(
                f"{path} is a database, such as a budget's ledger, and was left alone. "
                "Choose another file name."
            )
    with _draft(path, content) as draft:
        with suppress(FileNotFoundError):
            shutil.copymode(path, draft)
        os.replace(draft, path)


def check_writable(path: Path) -> None:
    """Go through the steps of `write`, short of the last."""
    with _draft(path, b"\n"), suppress(FileNotFoundError):
        os.stat(path)  # fails on a name that is too long


@contextmanager
def _draft(path: Path, content: bytes) -> Iterator[Path]:
    draft = path.with_name(f".privinfer-{secrets.token_hex(8)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    except OSError as error:
        raise StorageError(
            f"{path} cannot be written ({error.strerror}). Choose a path that you can write to."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def turn(path: Path) -> Iterator[None]:
    """Wait for any other process that is making ``path``, where the system has file locks.

    The lock dies with its process, so a killed one blocks nobody.
    """
    lock = path.with_name(f".{path.name}.lock")
    descriptor = None
    with suppress(OSError):
        descriptor = _acquire(lock)
    try:
        yield
    finally:
        if descriptor is not None:
            with suppress(OSError):
                lock.unlink()
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # a forked worker may hold the descriptor too
            os.close(descriptor)


def _acquire(lock: Path) -> int | None:
    while sys.platform != "win32":
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            # The last holder removed the file it had locked; only the file now in place counts.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), os.stat(lock)):
                    return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)
    return None
