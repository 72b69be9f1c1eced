"""The lot: every run and its raw recording, in one SQLite file.

A run is stored in one transaction, synced before it is reported as saved. The journal is SQLite's default and not a
write-ahead log, which would fail on the network share that two stations are likely to use.
"""

import hashlib
import os
import secrets
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

import msgspec
import platformdirs
from msgspec.structs import replace

from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from groundstation.bench.result import Result

VERSION = 1

_APPLICATION_ID = 0x47534C54  # "GSLT"
_WAIT_FOR_LOCK_S = 60.0
_PART_BYTES = 1 << 22
_SCHEMA = (
    """CREATE TABLE runs (
        number INTEGER PRIMARY KEY AUTOINCREMENT, board TEXT NOT NULL, operator TEXT NOT NULL, started TEXT NOT NULL,
        plan TEXT NOT NULL, software TEXT NOT NULL, verdict TEXT NOT NULL, result_json TEXT NOT NULL)""",
    """CREATE TABLE recordings (
        run INTEGER NOT NULL REFERENCES runs, part INTEGER NOT NULL, zlib BLOB NOT NULL, PRIMARY KEY (run, part))""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)


class Lot:
    """Holds no connection, so any thread or process may use one."""

    def __init__(self, path: Path | None = None) -> None:
        chosen = path or os.environ.get("GROUNDSTATION_LOT")
        self.path = Path(chosen) if chosen else platformdirs.user_data_path("groundstation") / "lot.sqlite"
        self._in_own_folder = not chosen

    @property
    def incoming(self) -> Path:
        """The folder in which a recording grows until its run is stored, and stays if that never happens."""
        return self.path.with_name(f"{self.path.name}.incoming")

    def new_incoming(self, started: datetime) -> Path:
        try:
            self.incoming.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot create {self.incoming}: {error.strerror}; name another lot with --lot") from error
        return self.incoming / f"{started:%Y%m%dT%H%M%SZ}-{secrets.token_hex(4)}.gsr"

    def prepare(self) -> None:
        """Create the lot if it is new, so that one that cannot be written is refused before a board is tested."""
        with self._transaction(writing=True):
            pass

    def store(self, result: Result, recording: Path | None = None) -> Result:
        """The result as stored: numbered, and tied to its recording by a hash."""
        with self._transaction(writing=True) as database:
            facts = (result.operator, result.started, result.plan, result.software, result.verdict)
            number = database.execute("INSERT INTO runs VALUES (NULL, '', ?, ?, ?, ?, ?, '')", facts).lastrowid
            digest = _store_recording(database, number, recording) if recording else ""
            result = replace(result, number=number, board=result.board or f"unnamed-{number}", recording_sha256=digest)
            update = "UPDATE runs SET board = ?, result_json = ? WHERE number = ?"
            database.execute(update, (result.board, msgspec.json.encode(result).decode(), number))
        return result

    def runs(self) -> list[Result]:
        """Oldest first."""
        return self._select("ORDER BY number")

    def run(self, number: int) -> Result:
        for result in self._select("WHERE number = ?", number):
            return result
        raise InputError(f"{self.path} has no run {number}: `groundstation bench batch` lists the runs")

    def export_recording(self, result: Result, path: Path) -> None:
        """Write the bytes that a run was measured from."""
        digest = hashlib.sha256()
        with self._transaction() as database, whole_file(path) as scratch, scratch.open("wb") as file:
            query = "SELECT zlib FROM recordings WHERE run = ? ORDER BY part"
            for (packed,) in database.execute(query, (result.number,)):
                file.write(part := zlib.decompress(packed))
                digest.update(part)
            if digest.hexdigest() != result.recording_sha256:
                raise InputError(f"the recording of run {result.number} is missing or damaged: restore {self.path}")

    def _select(self, clause: str, *values: object) -> list[Result]:
        if not self.path.exists():
            return []
        with self._transaction() as database:
            rows = [] if _is_new(database) else database.execute(f"SELECT result_json FROM runs {clause}", values)
            return [msgspec.json.decode(text, type=Result) for (text,) in rows]

    @contextmanager
    def _transaction(self, writing: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            if writing and self._in_own_folder:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path, timeout=_WAIT_FOR_LOCK_S, isolation_level=None)) as database:
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
                if not _is_new(database):
                    self._check_format(database)
                elif writing:
                    for statement in _SCHEMA:
                        database.execute(statement)
                yield database
                database.execute("COMMIT")
        except (sqlite3.Error, OSError, zlib.error, msgspec.DecodeError) as error:
            cure = "check the folder and its free space" if writing else "restore it from a copy"
            raise InputError(f"cannot use the lot {self.path}: {error}; {cure}, or name another with --lot") from error

    def _check_format(self, database: sqlite3.Connection) -> None:
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(f"{self.path} is another program's database: name a new file with --lot")
        if (written := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
            raise InputError(
                f"{self.path} is in format version {written} and this release reads {VERSION}: upgrade groundstation"
            )


def _is_new(database: sqlite3.Connection) -> bool:
    return not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]


def _store_recording(database: sqlite3.Connection, number: int | None, recording: Path) -> str:
    digest = hashlib.sha256()
    with recording.open("rb") as file:
        for index, part in enumerate(iter(lambda: file.read(_PART_BYTES), b"")):
            digest.update(part)
            database.execute("INSERT INTO recordings VALUES (?, ?, ?)", (number, index, zlib.compress(part, level=1)))
    return digest.hexdigest()
