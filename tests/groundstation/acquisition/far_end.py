"""The far end of a link, for tests: a pty or a loopback socket that the test itself writes to."""

import contextlib
import os
import select
import socket
import time

import pytest

from firmware_bridge.recording import Recording

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pty")


def wait_until(condition, timeout_s=60):
    deadline_s = time.monotonic() + timeout_s
    while not (outcome := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.005)
    return outcome


def imu_count(health):
    return health.streams["imu"].samples if "imu" in health.streams else 0


def all_of(source):
    """Close a source, and join all that it has not yet given."""
    source.close()
    return Recording.concatenate([piece.recording for piece in iter(source.read, None)])


class Pty:
    """`name` is a link to the device, so that another pty can later take its place."""

    def __init__(self, link):
        import tty

        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(self._slave))
        self.name = str(link)

    @property
    def speed(self):
        import termios

        return termios.tcgetattr(self._slave)[4]

    def send(self, frames):
        data = b"".join(frames)
        while data:
            data = data[os.write(self.master, data) :]

    def receive(self, timeout_s=0.0):
        return os.read(self.master, 1 << 16) if select.select([self.master], [], [], timeout_s)[0] else b""

    def close(self):
        for descriptor in (self.master, self._slave):
            os.close(descriptor)


class Udp:
    """Sends to `name`, a port that was free a moment ago."""

    def __init__(self):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self._target = probe.getsockname()
        self.name = f"udp://127.0.0.1:{self._target[1]}"

    def send(self, frames):
        for first in range(0, len(frames), 20):
            self.socket.sendto(b"".join(frames[first : first + 20]), self._target)

    def receive(self, timeout_s=0.0):
        return self.socket.recv(1 << 16) if select.select([self.socket], [], [], timeout_s)[0] else b""

    def close(self):
        self.socket.close()


class Tcp:
    """Listens at `name`, and takes a client whenever it has something to do and none."""

    def __init__(self):
        self._server, self._client = socket.create_server(("127.0.0.1", 0)), None
        self._server.settimeout(120)
        self.name = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"

    def client(self):
        self._client = self._client or self._server.accept()[0]
        return self._client

    def send(self, frames):
        self.client().sendall(b"".join(frames))

    def receive(self, timeout_s=0.0):
        return self.client().recv(1 << 16) if select.select([self.client()], [], [], timeout_s)[0] else b""

    def hang_up(self):
        """Close in good order, so that nothing sent is lost."""
        with contextlib.suppress(OSError):
            self._client.shutdown(socket.SHUT_WR)
            while self._client.recv(1 << 16):
                pass
        self._client = self._client.close()

    def close(self):
        for each in filter(None, (self._client, self._server)):
            each.close()


def far_end(kind, folder):
    if kind == "serial" and not hasattr(os, "openpty"):
        pytest.skip("needs a pty")
    return contextlib.closing({"serial": lambda: Pty(folder / "port"), "udp": Udp, "tcp": Tcp}[kind]())


def heard_from(end, peer, wanted):
    """The messages that the product sends, up to the first of which `wanted` is true."""
    heard = []
    wait_until(lambda: heard.extend(peer.hear(end.receive(0.02))) or any(map(wanted, heard)))
    return heard


def is_rate_request(message):
    return message.get_type() == "COMMAND_LONG" and message.command == 511
