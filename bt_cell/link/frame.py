"""The state channel's binary frame: a header, then a record for each device. See docs/protocol.md."""

from struct import Struct, pack, unpack_from

from bt_cell.core.pose import Pose
from bt_cell.core.state import ArmState, ArmStatus, CellState, Fault, Mode
from bt_cell.link.messages import VERSION

_MAGIC = b"BTCL"
_HEADER = Struct("<4sH8sQdQI???")
_RECORD = Struct("<BI")
_ARM = Struct("<BB7?B")
_ARM_RECORD, _FAULT_RECORD, _INPUT_RECORD, _OUTPUT_RECORD = range(1, 5)
# Positions in these lists are on the wire: add to their ends only.
_STATUSES = list(ArmStatus)
_MODES = list(Mode)


def encode(state: CellState) -> bytes:
    service = bytes.fromhex(state.service)
    flags = state.heartbeat, state.estop, state.paused
    parts = [
        _HEADER.pack(_MAGIC, VERSION, service, state.cycle, state.time, state.last_event, state.lease, *flags)
    ]

    def record(kind: int, first: str, second: str, body: bytes) -> None:
        payload = _text(first) + _text(second) + body
        parts.append(_RECORD.pack(kind, len(payload)) + payload)

    for name, arm in state.arms.items():
        bits = arm.busy, arm.homed, arm.tool_locked, arm.grip, arm.holding, arm.arc, arm.gas
        head = _ARM.pack(_STATUSES.index(arm.status), _MODES.index(arm.mode), *bits, len(arm.joints))
        numbers = (*arm.pose, *arm.joints, *arm.velocities, *arm.reported)
        record(_ARM_RECORD, name, arm.tool or "", head + pack(f"<{len(numbers)}d", *numbers))
    if state.fault is not None:
        record(_FAULT_RECORD, state.fault.code, state.fault.message, pack("?", state.fault.recoverable))
    for kind, signals in ((_INPUT_RECORD, state.inputs), (_OUTPUT_RECORD, state.outputs)):
        for name, value in signals.items():
            record(kind, name, "", pack("?", value))
    return b"".join(parts)


def decode(frame: bytes) -> CellState:
    """Read a frame. Records of unknown kinds, and bytes added to the end of known ones, are passed over."""
    magic, version, service, cycle, time, last_event, lease, *flags = _HEADER.unpack_from(frame)
    if (magic, version) != (_MAGIC, VERSION):
        raise ValueError(f"not a state frame of version {VERSION}")
    arms: dict[str, ArmState] = {}
    signals: dict[int, dict[str, bool]] = {_INPUT_RECORD: {}, _OUTPUT_RECORD: {}}
    fault = None
    offset = _HEADER.size
    while offset < len(frame):
        kind, size = _RECORD.unpack_from(frame, offset)
        offset += _RECORD.size + size
        first, rest = _take_text(frame[offset - size : offset])
        second, body = _take_text(rest)
        if kind == _ARM_RECORD:
            arms[first] = _arm(second or None, body)
        elif kind == _FAULT_RECORD:
            fault = Fault(first, second, bool(body[0]))
        elif kind in signals:
            signals[kind][first] = bool(body[0])
    (inputs, outputs), (heartbeat, estop, paused) = signals.values(), flags
    return CellState(
        service.hex(), cycle, time, last_event, lease, heartbeat, estop, paused, fault, arms, inputs, outputs
    )


def _arm(tool: str | None, body: bytes) -> ArmState:
    status, mode, busy, homed, locked, grip, holding, arc, gas, count = _ARM.unpack_from(body)
    numbers = unpack_from(f"<{6 + 3 * count}d", body, _ARM.size)
    joints, velocities, reported = (numbers[6 + i * count : 6 + (i + 1) * count] for i in range(3))
    flags = locked, grip, holding, arc, gas
    return ArmState(
        _STATUSES[status],
        _MODES[mode],
        busy,
        homed,
        tool,
        *flags,
        Pose(*numbers[:6]),
        joints,
        velocities,
        reported,
    )


def _text(text: str) -> bytes:
    data = text.encode(errors="replace")[:0xFFFF]
    return pack("<H", len(data)) + data


def _take_text(data: bytes) -> tuple[str, bytes]:
    end = 2 + int.from_bytes(data[:2], "little")
    return data[2:end].decode(errors="replace"), data[end:]
