"""Where a budget's charges are kept: in memory, or in a SQLite file.

Both ledgers offer ``read()``, and ``append(decide)``, which shows the charges so far to
``decide`` and records the charge it returns, with no other writer in between.
"""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple, NoReturn

from privinfer._errors import ArgumentError, StorageError

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"PINF")
_WAIT_SECONDS = 60
_TABLES = (
    "CREATE TABLE budget (epsilon TEXT NOT NULL, delta TEXT NOT NULL)",
    "CREATE TABLE charges (id INTEGER PRIMARY KEY, time TEXT NOT NULL, label TEXT NOT NULL, "
    "epsilon TEXT NOT NULL, delta TEXT NOT NULL)",
)
# Closing a file drops all of this process's locks on it, so no thread may reach a new ledger
# before the one that made it has closed it.
_CREATING = threading.Lock()
_SHARE = "Give the budget a ledger, which processes can share: Budget(..., path='budget.db')."


class Cost(NamedTuple):
    epsilon: Decimal
    delta: Decimal


class Charge(NamedTuple):
    time: datetime
    label: str
    epsilon: Decimal
    delta: Decimal


Decide = Callable[[list[Charge]], Charge]


class MemoryLedger:
    def __init__(self) -> None:
        self._charges: list[Charge] = []
        self._lock = threading.Lock()
        self._process = os.getpid()

    def read(self) -> list[Charge]:
        return list(self._charges)

    def append(self, decide: Decide) -> None:
        if os.getpid() != self._process:
            raise ArgumentError(
                "This budget is held in the memory of another process, which would not see a "
                f"charge made here. {_SHARE}"
            )
        with self._lock:
            self._charges.append(decide(self.read()))

    def __reduce__(self) -> NoReturn:
        raise ArgumentError(
            f"A budget held in memory cannot be pickled: each copy could be spent in full. {_SHARE}"
        )


class FileLedger:
    """Every operation opens its own connection, so threads and forks share nothing but the file."""

    def __init__(self, path: Path, total: Cost) -> None:
        self.path = path
        self._total = total
        if path.drive.startswith("\\\\") and not path.drive.endswith(":"):
            raise StorageError(
                f"The ledger {path} is on a network share (a UNC path), where file locks cannot "
                "be trusted to stop two fits from overspending. Keep the ledger on a local disk."
            )
        if not os.path.isdir(path.parent):
            raise StorageError(
                f"The folder of the ledger {path} does not exist. Correct the path, or create the "
                "folder to start a new budget there."
            )
        self._touch()
        with self._transaction("DEFERRED") as database:
            blank = _is_blank(database)
        if blank:
            with self._transaction("IMMEDIATE") as database:
                if _is_blank(database):  # another process may have come first
                    self._create(database)
        self.read()

    def read(self) -> list[Charge]:
        with self._transaction("DEFERRED") as database:
            return self._charges(database)

    def append(self, decide: Decide) -> None:
        with self._transaction("IMMEDIATE") as database:
            time, label, epsilon, delta = decide(self._charges(database))
            database.execute(
                "INSERT INTO charges (time, label, epsilon, delta) VALUES (?, ?, ?, ?)",
                (time.isoformat(timespec="seconds"), label, str(epsilon), str(delta)),
            )

    def _touch(self) -> None:
        """Make a missing file under the umask. SQLite's own would never be group-writable."""
        try:
            with _CREATING, suppress(FileExistsError):
                self.path.touch(exist_ok=False)
        except OSError as error:
            raise StorageError(
                f"The ledger {self.path} cannot be created ({error.strerror}). Choose a path that "
                "you can write to."
            ) from None

    @contextmanager
    def _transaction(self, lock: str) -> Iterator[sqlite3.Connection]:
        # Only the constructor may create the file: a deleted ledger must not come back empty.
        address = f"{self.path.as_uri()}?mode=rw"
        try:
            connection = sqlite3.connect(
                address, timeout=_WAIT_SECONDS, isolation_level=None, uri=True
            )
            with closing(connection) as database:
                database.execute("PRAGMA synchronous = EXTRA")  # a charge outlives a power cut
                database.execute("PRAGMA fullfsync = ON")  # on macOS too
                database.execute(f"BEGIN {lock}")
                yield database
                database.execute("COMMIT")
        except (sqlite3.Error, UnicodeError) as error:  # SQLite may quote damaged bytes
            raise StorageError(
                f"The ledger {self.path} cannot be used ({error}). Check that the path names a "
                "privinfer ledger that you may write to and that no other program has locked; "
                "restore a damaged one from a backup."
            ) from None

    def _create(self, database: sqlite3.Connection) -> None:
        for statement in _TABLES:
            database.execute(statement)
        database.execute("INSERT INTO budget VALUES (?, ?)", tuple(map(str, self._total)))
        database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {VERSION}")

    def _charges(self, database: sqlite3.Connection) -> list[Charge]:
        if _pragma(database, "application_id") != _APPLICATION_ID:
            raise StorageError(f"{self.path} is not a privinfer ledger. Choose another path.")
        version = _pragma(database, "user_version")
        if version > VERSION:
            raise StorageError(
                f"The ledger {self.path} has format version {version}, and this privinfer reads "
                f"up to version {VERSION}. Upgrade privinfer."
            )
        totals = database.execute("SELECT epsilon, delta FROM budget").fetchall()
        rows = database.execute("SELECT time, label, epsilon, delta FROM charges ORDER BY id")
        try:
            (total,) = (Cost(*map(_amount, row)) for row in totals)
            charges = [
                Charge(datetime.fromisoformat(time), label, _amount(epsilon), _amount(delta))
                for time, label, epsilon, delta in rows
            ]
        except (ValueError, TypeError, InvalidOperation):
            raise StorageError(
                f"The ledger {self.path} is damaged: an entry cannot be read. "
                "Restore it from a backup."
            ) from None
        if total != self._total:
            raise StorageError(
                f"The ledger {self.path} was started with epsilon={total.epsilon:g}, "
                f"delta={total.delta:g}, not epsilon={self._total.epsilon:g}, "
                f"delta={self._total.delta:g}. A total cannot be changed: open the ledger with "
                "the values it was started with."
            )
        return charges


def _pragma(database: sqlite3.Connection, name: str) -> int:
    return database.execute(f"PRAGMA {name}").fetchone()[0]


def _is_blank(database: sqlite3.Connection) -> bool:
    return _pragma(database, "schema_version") == 0 and _pragma(database, "application_id") == 0


def _amount(text: str) -> Decimal:
    value = Decimal(text)
    if not (value.is_finite() and 0 <= value < 10**30):
        raise ValueError(text)
    return value
