"""What the window remembers from one run to the next. Losing it loses no data."""

import os
from pathlib import Path

import platformdirs
from PyQt6.QtCore import QByteArray, QSettings

VERSION = 1
_RECENT = 12


class Preferences:
    """Kept in `console.ini`, in the user's settings folder or in `GROUNDSTATION_CONFIG`.

    A damaged value is ignored. A file from a newer release is neither read nor changed.
    """

    def __init__(self) -> None:
        folder = Path(os.environ.get("GROUNDSTATION_CONFIG") or platformdirs.user_config_path("groundstation"))
        self._file = QSettings(str(folder / "console.ini"), QSettings.Format.IniFormat)
        written = str(self._file.value("version"))
        self._newer = written.isdecimal() and int(written) > VERSION
        self._values = {} if self._newer else {key: self._file.value(key) for key in self._file.allKeys()}

    def text(self, key: str, default: str = "") -> str:
        value = self._values.get(key)
        return value if isinstance(value, str) else default

    def layout(self, key: str) -> bytes:
        value = self._values.get(f"layout/{key}")
        return value.data() if isinstance(value, QByteArray) else b""

    def recent(self) -> list[Path]:
        return [Path(name) for name in self.text("recent").splitlines()]

    def recordings_folder(self) -> Path:
        return Path(self.text("recordings") or platformdirs.user_documents_path() / "groundstation")

    def keep(self, key: str, value: str | QByteArray) -> None:
        self._values[key] = value
        if not self._newer:
            self._file.setValue("version", VERSION)
            self._file.setValue(key, value)
            self._file.sync()

    def keep_layout(self, key: str, state: bytes) -> None:
        self.keep(f"layout/{key}", QByteArray(state))

    def keep_recent(self, path: Path) -> None:
        paths = list(dict.fromkeys([path.resolve(), *self.recent()]))
        self.keep("recent", "\n".join(map(str, paths[:_RECENT])))
