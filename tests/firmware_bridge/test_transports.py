import os
import time

import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.transports.address import Address, is_address, parse_address
from firmware_bridge.transports.network import connect, listen
from firmware_bridge.transports.serial_port import PortInfo, SerialPort, is_serial_device
from firmware_bridge.transports.transport import LinkLost

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pty")


def receive(transport, count):
    data, deadline_s = b"", time.monotonic() + 20
    while len(data) < count and time.monotonic() < deadline_s:
        data += transport.read(0.05)
    return data


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("udp://0.0.0.0:14550", Address("udp", "0.0.0.0", 14550)),
        ("UDP://:14550", Address("udp", "127.0.0.1", 14550)),
        ("tcp://[::1]:5760/", Address("tcp", "::1", 5760)),
    ],
)
def test_addresses(text, expected):
    assert parse_address(text) == expected == parse_address(str(expected))


@pytest.mark.parametrize("text", ["udp://host", "udp://h:70000", "udpin:0.0.0.0:14550", "spy://x?file=y", "tcp://[:1"])
def test_a_malformed_address_is_refused_with_the_form(text):
    assert is_address(text)
    with pytest.raises(InputError, match="write udp://HOST:PORT"):
        parse_address(text)


@pytest.mark.parametrize("scheme", ["udp", "tcp"])
def test_bytes_go_both_ways_and_a_taken_port_is_refused(scheme):
    server = listen(Address(scheme, "127.0.0.1", 0))
    client = connect(parse_address(server.name))
    assert server.read() == b""
    client.write(b"one")
    client.write(b"two")
    assert receive(server, 6) == b"onetwo"
    server.write(b"back")
    assert receive(client, 4) == b"back"
    with pytest.raises(InputError, match="close the program that is using it"):
        listen(parse_address(server.name))
    client.close()
    server.close()


def test_a_tcp_server_takes_the_next_client_and_a_client_sees_its_server_go():
    server = listen(Address("tcp", "127.0.0.1", 0))
    connect(parse_address(server.name)).close()
    client = connect(parse_address(server.name))
    client.write(b"second")
    assert receive(server, 6) == b"second"
    server.close()
    with pytest.raises(LinkLost):
        receive(client, 1)
    client.close()


@needs_pty
def test_a_serial_port_is_exclusive_and_tells_an_unplug():
    master, slave = os.openpty()
    device = os.ttyname(slave)
    port = SerialPort(device)
    assert is_serial_device(device)
    with pytest.raises(InputError, match="is busy"):
        SerialPort(device)
    os.write(master, bytes(range(256)))
    assert receive(port, 256) == bytes(range(256))
    port.write(b"\r\n")
    assert os.read(master, 9) == b"\r\n"
    os.close(master)
    os.close(slave)
    with pytest.raises(LinkLost):
        receive(port, 1)
    port.close()


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(InputError, match=r"there is no port .*gone"):
        SerialPort(str(tmp_path / "gone"))


def test_a_board_is_known_again_by_its_serial_number_or_else_by_its_socket():
    def port(device, serial_number, location):
        return PortInfo(device, "", "autopilot", "1209:5741", serial_number, location)

    board = port("ACM0", "A1", "1-2:1.0")
    assert board.is_same_board(port("ACM3", "A1", "1-4:1.0"))
    assert not board.is_same_board(port("ACM4", "A1", "1-4:1.2"))  # its second interface
    assert not board.is_same_board(port("ACM0", "B2", "1-2:1.0"))
    assert port("USB0", None, "1-2").is_same_board(port("USB1", None, "1-2"))
    assert not port("USB0", None, "1-2").is_same_board(port("USB0", None, "1-3"))


def test_a_windows_port_is_told_by_its_name_without_being_touched(monkeypatch):
    monkeypatch.setattr("firmware_bridge.transports.serial_port.Path", None)
    assert is_serial_device("com3")
    assert is_serial_device(r"\\.\COM12")
