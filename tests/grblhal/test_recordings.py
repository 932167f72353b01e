"""The parser and the emulator, against recordings of the real firmware."""

import json
import random
from difflib import SequenceMatcher
from itertools import groupby, zip_longest

import pytest
from bt_cell.drivers.grblhal import protocol as p
from bt_cell.drivers.grblhal.emulator.firmware import Firmware
from bt_cell.drivers.grblhal.emulator.settings import Settings
from support import ROOT

FOLDER = ROOT.parent / "shared" / "data" / "grblhal"
FILES = {file.name[:2]: file for file in sorted(FOLDER.glob("*.jsonl"))}
pytestmark = pytest.mark.skipif(not FILES, reason=f"the recordings of grblHAL are not in {FOLDER}")

# What was done to the inputs, which the recordings do not hold: a time, and the pins closed from then.
CLOSED = {"06": [(0.37, "XAC"), (0.376, "")], "14": [(3.528, "Y"), (4.53, "")]}
CLOSED["25"] = [(1.133, "X"), (1.734, ""), (2.238, "X")]
# The fields that the driver reads. In a plain report the firmware adds others as they change, which it
# ignores.
PLAIN, FULL = ("Pn", "In"), ("Pn", "WCO", "Ov", "A", "H", "T", "FW", "$C")
MOVING = 0.2  # deg: 3 ms at the recordings' 60 deg/s

# Every difference that remains: its cause, then (the firmware's, the emulator's). None stands for no line.
POSITION = ("MPos", "elsewhere")
NAME = "it gives its own name", ("[DRIVER:Simulator]", "[DRIVER:bt_cell emulator]")
STORAGE = "its storage is never blank", ("error:7", None)
QUICK_STOP = "0x19 and a jog's cancel brake like a hold, without dropping the fixed slices", POSITION
DIFFERENCES = {
    "01": [STORAGE],
    "02": [NAME],
    "03": [
        (
            "it has no help for settings",
            ("$10: Status report options as bitfield: ", "error:3 error:3 error:3 error:3 error:3 "),
        )
    ],
    "11": [
        (
            "0x19 always sets the motion mode back, and does not hold a report back",
            ("[GC:G1 G54 G17 G21 G90 G94 G40 G49 G98 G", "[GC:G0 G54 G17 G21 G90 G94 G40 G49 G98 G"),
            ("Idle", "Run"),
        ),
        QUICK_STOP,
    ],
    "12": [QUICK_STOP],
    "19": [QUICK_STOP, ("after a door it restores the outputs without the delays", ("Door:4", "Run"))],
    "20": [("it never sleeps", ("[MSG:Sleeping]", None), ("Sleep", "Idle"))],
    "27": [
        STORAGE,
        ("it always has a tool table", ("[OPT:VNML+,100,1024,6,0]", "[OPT:VNML+,100,1024,6,8]")),
        NAME,
        ("so it takes G43 H1 and G10 L1", ("error:20", None), ("error:20", "ok ok")),
        ("this recording is on the wall clock, and its simulator lagged", POSITION),
    ],
}


def records(file):
    return [json.loads(line) for line in file.read_text().splitlines()]


def received(number):
    return "".join(record["data"] for record in records(FILES[number]) if record["dir"] == "rx").encode(
        "latin-1"
    )


def replay(number):
    """Send the host's side at its times. Return what the emulator says, and its pins after each change."""
    settings = Settings(6)
    if number not in ("01", "02", "03", "05", "27"):
        settings[1] = 255
        for first, value in ((100, 200), (110, 10800), (120, 1000), (130, 360)):
            settings.update(dict.fromkeys(range(first, first + 6), value))
    firmware = Firmware(settings, (0, 0, 0, 0) if number == "27" else (4, 4, 1, 2))
    machine, pins, changes = firmware.machine, firmware.machine.pins, []
    machine.switches = [1000] * 6
    events = [(r["t"], r["data"].encode("latin-1")) for r in records(FILES[number]) if r["dir"] == "tx"]
    events += [(t, set(closed)) for t, closed in CLOSED.get(number, [])]
    for time, event in sorted(
        [*events, (records(FILES[number])[-1]["t"] + 0.05, b"")], key=lambda pair: pair[0]
    ):
        while machine.now < time - 1e-6:
            firmware.advance(min(machine.now + (0.001 if machine.now < 20 else 1), time))
            outputs = sum(level << bit for bit, level in enumerate(pins.outputs))
            changes.append((machine.now, pins.spindle, pins.flood, outputs, *pins.analog[:1]))
        if number == "17":
            pins.inputs[0] = time > 2.033
        if number == "13" and time > 12.3:
            machine.switches[2] = None
        if isinstance(event, set):
            pins.closed = event
        else:
            firmware.receive(event)
    return firmware.take(), [next(same) for _, same in groupby(changes, key=lambda change: change[1:])]


def told_apart(data):
    lines = [line for line in data.decode("latin-1").split("\r\n") if line]
    return [line for line in lines if line[0] != "<"], [p.parse(line) for line in lines if line[0] == "<"]


def gist(status):
    keys = FULL if status.is_full else PLAIN
    state = status.state if status.substate is None else f"{status.state}:{status.substate}"
    return "|".join([state, *(f"{key}:{status.fields[key]}" for key in keys if key in status.fields)])


def differences(number):
    (lines, reports), (our_lines, our_reports) = told_apart(received(number)), told_apart(replay(number)[0])
    for _, a, b, c, d in (
        op for op in SequenceMatcher(None, lines, our_lines, False).get_opcodes() if op[0] != "equal"
    ):
        yield " ".join(lines[a:b])[:40] or None, " ".join(our_lines[c:d])[:40] or None
    for real, ours in zip_longest(reports, our_reports):
        if real is None or ours is None or gist(real) != gist(ours):
            yield real and gist(real), ours and gist(ours)
        elif (
            real.position
            and max(abs(a - b) for a, b in zip(real.position, ours.position, strict=True)) > MOVING
        ):
            yield POSITION


@pytest.mark.parametrize("number", FILES)
def test_the_parser_reads_every_line_however_the_bytes_are_split(number):
    data, chance = received(number), random.Random(number)
    whole = p.Parser().feed(data)
    assert len(whole) == sum(r["dir"] == "rx" and r["data"] != "\r\n" for r in records(FILES[number]))
    help_text = ("$10:", "$22:", "$376:", "$701:", "$676:", "$63:", "    ")
    assert [
        reply for reply in whole if isinstance(reply, p.Other) and not reply.text.startswith(help_text)
    ] == []
    for longest in (1, 3, 50):
        parser, pieces, at = p.Parser(), [], 0
        while at < len(data):
            pieces += parser.feed(data[at : (at := at + chance.randint(1, longest))])
        assert pieces == whole


@pytest.mark.parametrize("number", FILES)
def test_the_emulator_answers_as_the_firmware_did(number):
    assert list(dict.fromkeys(differences(number))) == [
        pair for _, *pairs in DIFFERENCES.get(number, []) for pair in pairs
    ]


@pytest.mark.parametrize("number", ["17", "18", "19", "22"])
def test_the_emulator_switches_its_pins_as_the_firmware_did(number):
    rows = records(FOLDER / "pins" / FILES[number].name)
    changes = [
        (row["t"], bool(row["spindle"] & 1), bool(row["coolant"] & 1), row["dout"], row["aout0"])
        for row in rows
    ]
    real = [next(same) for _, same in groupby(changes, key=lambda change: change[1:])]
    ours = replay(number)[1]
    if number == "19":  # after a door the firmware waits for seconds before it restores the outputs
        real, ours = ([change for change in side if change[0] < 4.3] for side in (real, ours))
    assert [change[1:] for change in ours] == [change[1:] for change in real]
    assert [change[0] for change in ours] == pytest.approx(
        [change[0] for change in real], abs=0.07 if number == "19" else 0.005
    )
