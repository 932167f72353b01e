"""The line sensor against a socket of this test's own, and a welder from another package."""

import re
import socket
import time
from contextlib import closing

import pytest
from bt_cell.drivers.line_sensor import LineSensor
from support import ROOT
from welds import LINE, torch_cell, weld

from bt_cell.core.devices import Setup
from bt_cell.core.driver_table import installed_drivers


@pytest.fixture
def line():
    with closing(socket.create_server(("127.0.0.1", 0))) as server:
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        options = LineSensor.Options(port=port, latency="30 ms", unit="0.1 mm", signs=(-1, 1))
        with closing(sensor := LineSensor(Setup("", None, options))):
            sensor.open()
            server.settimeout(10)
            yield sensor, server


def readings(sensor, count=0):
    found, deadline = [], time.monotonic() + (10 if count else 0.1)
    while time.monotonic() < deadline and not 0 < count <= len(found):
        found += sensor.read(0.0)
    return [tuple(round(value, 6) for value in reading) for reading in found]


def test_lines_become_readings_however_they_are_cut_and_junk_is_passed_over(line):
    sensor, server = line
    with closing(server.accept()[0]) as peer:
        peer.sendall(b"5 7\n10,-2")  # the first line may be the tail of one
        assert readings(sensor) == []
        peer.sendall(b"5\r\nlost\nnan 3\n1 2 3\n1,5 2,5\n\xff\xfe\n+1e1; .5\r")
        assert readings(sensor, 2) == [(-1, -2.5, 0.03), (-1, 0.05, 0.03)]
        peer.sendall(b"9" * 500)
        assert readings(sensor) == []
        peer.sendall(b"1 1\n" * 50)  # a backlog has no known age
        assert readings(sensor) == []


def test_a_lost_link_gives_no_readings_and_comes_back(line):
    sensor, server = line
    server.accept()[0].close()
    assert readings(sensor) == []
    with closing(server.accept()[0]) as peer:
        deadline = time.monotonic() + 10
        while not (found := readings(sensor)) and time.monotonic() < deadline:
            peer.sendall(b"\n10 10\n")
    assert found[0] == (-1, 1, 0.03)


def test_the_manuals_welder_works_from_another_package(run, refused, write, tmp_path, monkeypatch):
    (source,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "drivers.md").read_text(), re.DOTALL)
    write("site/lamp_welder.py", source)
    write("site/lamp-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: lamp\nVersion: 1\n")
    write("site/lamp-1.dist-info/entry_points.txt", "[bt_cell.drivers]\nwelder.lamp = lamp_welder:Lamp\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    installed_drivers.cache_clear()
    try:
        result = run(weld(**LINE), torch_cell(rate=100, welder__driver={"type": "lamp", "volts": 12}))
        message = refused(weld(**LINE), cell=torch_cell(welder__driver={"type": "lamp", "volt": 12}))
    finally:
        installed_drivers.cache_clear()
    assert (result.status, result.welds[0].voltage, result.welds[0].current) == (
        "success",
        pytest.approx(12),
        None,
    )
    assert "unknown key 'volt'. Did you mean 'volts'?" in message
