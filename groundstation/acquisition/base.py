"""What every source looks like to whoever reads it."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

from firmware_bridge.recording import Recording
from groundstation.acquisition.health import LinkHealth, Status

if TYPE_CHECKING:
    from groundstation.acquisition.recorder import Recorder
    from hil.paced import PacedEmulator


class Piece(NamedTuple):
    recording: Recording
    read_s: float  # when its last bytes were read, by `time.perf_counter`


class Source(ABC):
    """Gives samples as they come. `read` is for one thread; all else may be called from any."""

    status = Status("connecting")
    emulator: "PacedEmulator | None" = None  # for its truth, and to inject faults
    recorder: "Recorder | None" = None  # the present one, or the last
    recording_to: Path | None = None

    @abstractmethod
    def read(self, timeout_s: float = 0.0) -> Piece | None:
        """The next piece, if one comes in time. Raises `InputError` if the source proves to be of no use."""

    @property
    @abstractmethod
    def ended(self) -> bool:
        """Whether the last piece has been read."""

    @abstractmethod
    def health(self) -> LinkHealth: ...

    def why_useless(self) -> str | None:
        """The cause and the cure, as long as nothing that came has been understood."""
        return None

    def warnings(self) -> list[str]:
        """What there is to say of the source as a whole, once it has ended."""
        return []

    @abstractmethod
    def start_recording(self, path: Path) -> None: ...

    def stop_recording(self) -> None:
        """Complete the file."""
        self.recording_to = None
        if self.recorder:
            self.recorder.close()

    @abstractmethod
    def close(self) -> None:
        """Leave the device as it was found, and complete the recording. Pieces not yet read can still be."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
