import os
import shutil
import subprocess
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import firmware_bridge.boards
from firmware_bridge.protocols.detect import DetectingDecoder
from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.recording import Recording
from firmware_bridge.transports.serial_port import SerialPort
from tests.firmware_bridge.boards.rig import G

pty = pytest.importorskip("pty")
pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

INCLUDE = Path(firmware_bridge.boards.__file__).with_name("c")
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Werror", "-pedantic", f"-I{INCLUDE}"]


def test_the_header_needs_no_library(tmp_path):
    (source := tmp_path / "empty.c").write_text('#include "groundstation_frame.h"\n')
    subprocess.run(["cc", "-std=c99", "-ffreestanding", "-fsyntax-only", *STRICT, source], check=True)


def test_a_board_in_c_is_heard_over_a_pty(tmp_path):
    program = tmp_path / "board"
    subprocess.run(["cc", "-std=c99", "-O2", *STRICT, Path(__file__).with_name("board.c"), "-o", program], check=True)
    decoder, pieces = DetectingDecoder(None, MavlinkDecoder), []
    master, slave = pty.openpty()
    with closing(SerialPort(os.ttyname(slave))) as port, subprocess.Popen([program], stdout=master) as firmware:
        deadline_s = time.monotonic() + 120
        while decoder.counts.frames < 599 and time.monotonic() < deadline_s:
            pieces.append(decoder.feed(port.read(0.1), 0.0))
    os.close(master)
    os.close(slave)

    heard, sent = Recording.concatenate([*pieces, decoder.flush()]), np.delete(np.arange(500), 300)
    assert (firmware.returncode, decoder.protocol) == (0, "groundstation")
    assert (decoder.counts.lost_frames, decoder.counts.skipped_bytes) == (1, 0)
    assert heard.imu["t_s"] == pytest.approx(4294 + sent * 0.005, abs=1e-7)
    assert np.degrees(heard.imu["gyro_rad_s"]) * 16 == pytest.approx(np.array([[n, -164, 0x1CA7] for n in sent]))
    assert heard.imu["accel_m_s2"][-1].tolist() == [0, 0, -G]
    assert heard.imu["temperature_c"] == pytest.approx(-5.25)
    assert heard.sensors.mag["field_ut"].tolist() == [[25, -2.5, 55]] * 50
    assert heard.sensors.baro[["pressure_pa", "temperature_c"]].tolist() == [(98765.5, 21.5)] * 50
    assert [(note.kind, round(note.t_s, 3)) for note in heard.notes] == [("data_lost", 4295.505)]
