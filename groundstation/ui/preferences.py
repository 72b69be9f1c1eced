"""What the window remembers from one run to the next. Losing it loses no data."""

import os
from pathlib import Path

import platformdirs
from PyQt6.QtCore import QByteArray, QSettings

_RECENT = 12


class Preferences:
    """Kept in `console.ini`, in the user's settings folder or in `GROUNDSTATION_CONFIG`. A damaged value is ignored."""

    def __init__(self) -> None:
        folder = Path(os.environ.get("GROUNDSTATION_CONFIG") or platformdirs.user_config_path("groundstation"))
        self._store = QSettings(str(folder / "console.ini"), QSettings.Format.IniFormat)

    def text(self, key: str, default: str = "") -> str:
        value = self._store.value(key)
        return value if isinstance(value, str) else default

    def layout(self, key: str) -> bytes:
        value = self._store.value(f"layout/{key}")
        return value.data() if isinstance(value, QByteArray) else b""

    def recent(self) -> list[Path]:
        return [Path(name) for name in self.text("recent").splitlines()]

    def recordings_folder(self) -> Path:
        return Path(self.text("recordings") or platformdirs.user_documents_path() / "groundstation")

    def keep(self, key: str, value: str) -> None:
        self._store.setValue(key, value)
        self._store.sync()

    def keep_layout(self, key: str, state: bytes) -> None:
        self._store.setValue(f"layout/{key}", QByteArray(state))
        self._store.sync()

    def keep_recent(self, path: Path) -> None:
        paths = list(dict.fromkeys([path.resolve(), *self.recent()]))
        self.keep("recent", "\n".join(map(str, paths[:_RECENT])))
