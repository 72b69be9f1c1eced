"""UDP and TCP, each in both directions."""

import errno
import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from firmware_bridge.errors import InputError
from firmware_bridge.transports.address import Address
from firmware_bridge.transports.transport import LinkLost, Transport

_RECEIVE_BUFFER_BYTES = 8 << 20  # the system grants what it allows
_MOST_READ_BYTES = 1 << 16  # so that a flood cannot hold the reader for ever
_MOST_PEERS = 8
_CONNECT_TIMEOUT_S = 3.0
_WRITE_TIMEOUT_S = 0.05
_CURES = {
    errno.EADDRINUSE: "close the program that is using it, or choose another port",
    errno.EADDRNOTAVAIL: "give an address of this machine, or 0.0.0.0 for all of them",
    errno.EACCES: "choose a port above 1023",
    errno.ECONNREFUSED: "start the program that should be listening there, or check the port",
}


def listen(address: Address) -> Transport:
    """Wait at `address` for whoever comes. Port 0 takes a free one, which the transport's `name` then shows."""
    return UdpListener(address) if address.scheme == "udp" else TcpServer(address)


def connect(address: Address) -> Transport:
    """Go to whoever listens at `address`."""
    if address.scheme == "udp":
        return UdpSender(address)
    with _explained("connect to", address):
        return TcpStream(socket.create_connection((address.host, address.port), _CONNECT_TIMEOUT_S), str(address))


class _Udp:
    """Each write is one datagram to every peer; a read joins all the datagrams that are waiting."""

    def __init__(self, address: Address) -> None:
        self.name = str(address)
        family, self._endpoint = _resolve(address)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        self._datagram = memoryview(bytearray(65535))
        self._peers: dict[Any, None] = {}

    def read(self, timeout_s: float = 0.0) -> bytes:
        if timeout_s > 0 and not _readable(self._socket, timeout_s):
            return b""
        received = bytearray()
        # Besides "nothing more", Windows reports here that an earlier datagram found nobody listening.
        with suppress(OSError):
            for _ in range(_MOST_READ_BYTES // 16):
                size, sender = self._socket.recvfrom_into(self._datagram)
                if sender in self._peers or self._admit(sender):
                    received += self._datagram[:size]
                if len(received) >= _MOST_READ_BYTES:
                    break
        return bytes(received)

    def write(self, data: bytes) -> None:
        for peer in tuple(self._peers):
            with suppress(OSError):
                self._socket.sendto(data, peer)

    def close(self) -> None:
        self._socket.close()

    def _admit(self, sender: Any) -> bool:
        """Whether to take datagrams from a sender that is not yet a peer."""
        return False


class UdpListener(_Udp):
    """Answers those whom it has heard."""

    def __init__(self, address: Address) -> None:
        with _explained("listen on", address):
            super().__init__(address)
            try:
                self._socket.bind(self._endpoint)
            except OSError:
                self.close()
                raise
        self.name = str(replace(address, port=self._socket.getsockname()[1]))

    def _admit(self, sender: Any) -> bool:
        if len(self._peers) == _MOST_PEERS:
            del self._peers[next(iter(self._peers))]
        self._peers[sender] = None
        return True


class UdpSender(_Udp):
    """Sends to one address, whether or not anyone is there yet, and hears that address alone."""

    def __init__(self, address: Address) -> None:
        with _explained("send to", address):
            super().__init__(address)
        self._peers[self._endpoint] = None


class TcpStream:
    """One TCP connection."""

    def __init__(self, connection: socket.socket, name: str) -> None:
        self.name = name
        self._socket = connection
        self._socket.settimeout(_WRITE_TIMEOUT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self, timeout_s: float = 0.0) -> bytes:
        if not _readable(self._socket, timeout_s):
            return b""
        with suppress(OSError):
            if data := self._socket.recv(_MOST_READ_BYTES):
                return data
        raise LinkLost(f"{self.name} was closed by the other end")

    def write(self, data: bytes) -> None:
        with suppress(OSError):  # the next read tells a lost connection
            self._socket.sendall(data)

    def close(self) -> None:
        # Closing on unread bytes resets the connection, and the peer would lose our last words.
        with suppress(OSError, LinkLost):
            self._socket.shutdown(socket.SHUT_WR)
            self.read()
        self._socket.close()


class TcpServer:
    """Serves one client at a time, and waits for the next when that one leaves."""

    def __init__(self, address: Address) -> None:
        with _explained("listen on", address):
            family, endpoint = _resolve(address)
            self._listener = socket.create_server(endpoint, family=family)
        self._listener.setblocking(False)
        self.name = str(replace(address, port=self._listener.getsockname()[1]))
        self._client: TcpStream | None = None

    def has_client(self, timeout_s: float = 0.0) -> bool:
        """Whether a client is connected, after waiting up to `timeout_s` for one."""
        if self._client is None and _readable(self._listener, timeout_s):
            with suppress(OSError):
                self._client = TcpStream(self._listener.accept()[0], self.name)
        return self._client is not None

    def read(self, timeout_s: float = 0.0) -> bytes:
        deadline_s = time.monotonic() + timeout_s
        if self.has_client(timeout_s) and self._client:
            try:
                return self._client.read(max(0.0, deadline_s - time.monotonic()))
            except LinkLost:
                self._client.close()
                self._client = None
        return b""

    def write(self, data: bytes) -> None:
        if self.has_client() and self._client:
            self._client.write(data)

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._listener.close()


def _readable(channel: socket.socket, timeout_s: float) -> bool:
    return bool(select.select([channel], [], [], timeout_s)[0])


def _resolve(address: Address) -> tuple[socket.AddressFamily, Any]:
    """IPv4 where the name has both, since autopilots speak nothing else."""
    found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
    family, _, _, _, endpoint = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, endpoint


@contextmanager
def _explained(action: str, address: Address) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).split(" (")[0].lower()
        cure = _CURES.get(getattr(error, "errno", 0), "check the host's name and the network")
        raise InputError(f"cannot {action} {address}: {cause}; {cure}") from None
