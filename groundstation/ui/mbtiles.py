"""An offline map: picture tiles in an MBTiles file, which is an SQLite database."""

import sqlite3
from pathlib import Path

from PyQt6.QtGui import QImage

from firmware_bridge.errors import InputError

_CACHED_TILES = 128


class TileMap:
    """Tiles by zoom, column and row, with rows counted from the north as on the web."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._cache: dict[tuple[int, int, int], QImage | None] = {}
        try:
            self._database = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
        except sqlite3.Error as error:
            raise InputError(f"cannot open the map {path}: {error}; check the name") from error
        try:
            sample = self._ask("SELECT tile_data FROM tiles LIMIT 1")
            self.deepest_zoom = min(int(self._ask("SELECT max(zoom_level) FROM tiles") or 0), 24)
            self.credit = str(self._ask("SELECT value FROM metadata WHERE name = 'attribution'") or "")
        except (sqlite3.Error, ValueError) as error:
            self.close()
            raise InputError(f"{path} is not an MBTiles map ({error}): choose a .mbtiles file") from error
        if _picture(sample) is None:
            self.close()
            raise InputError(f"{path} holds no picture tiles: export the map as PNG or JPEG tiles, not as vectors")

    def tile(self, zoom: int, column: int, row: int) -> QImage | None:
        """None where the map has no such tile, or a damaged one."""
        key = (zoom, column, (1 << zoom) - 1 - row)  # the file counts rows from the south
        if key not in self._cache:
            if len(self._cache) >= _CACHED_TILES:
                del self._cache[next(iter(self._cache))]
            query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
            try:
                self._cache[key] = _picture(self._ask(query, *key))
            except sqlite3.Error:
                self._cache[key] = None
        return self._cache[key]

    def close(self) -> None:
        self._database.close()

    def _ask(self, query: str, *values: int) -> str | bytes | int | None:
        row = self._database.execute(query, values).fetchone()
        return row[0] if row else None


def _picture(data: object) -> QImage | None:
    image = QImage.fromData(data) if isinstance(data, bytes) else QImage()
    return None if image.isNull() else image
