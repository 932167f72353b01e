"""Taking pictures and finding parts in them, outside the tick."""

from functools import partial

from bt_cell.core.errors import Failure
from bt_cell.core.sightings import Detection, Scan
from bt_cell.engine import waiting
from bt_cell.engine.context import Context
from bt_cell.link import messages as m


def load_detector() -> None:
    """Import OpenCV now: that holds the interpreter's lock for longer than a heartbeat may wait."""
    import bt_cell.vision.contours  # noqa: F401


async def capture(context: Context, station: str) -> Scan:
    config = context.config
    name = config.stations[station].camera or (
        next(iter(config.cameras)) if len(config.cameras) == 1 else None
    )
    if name is None:
        raise Failure("no_camera", f"the station '{station}' names no 'camera' in the cell file")
    camera = config.cameras[name]
    before = context.client.state
    try:
        image = await waiting.offload(context, context.cameras[name].capture, camera.timeout)
    except TimeoutError:
        message = f"the camera '{name}' gave no picture"
        await waiting.command(context, m.ReportFault(code="camera_timeout", message=message))
        raise Failure("camera_timeout", message) from None
    pose = camera.at
    if camera.arm is not None:
        arm, earlier = context.client.state.arms[camera.arm], before.arms[camera.arm]
        if arm.busy or earlier.busy or arm.joints != earlier.joints:
            raise Failure("camera_moved", f"the arm moved the camera '{name}' while it took its picture")
        pose = arm.pose @ config.tcp_of(arm.tool).inverse() @ camera.at
    return Scan(station, name, pose, context.now, image)


async def detect(context: Context, scan: Scan, label: str | None) -> list[Detection]:
    from bt_cell.vision import contours

    found = await waiting.offload(context, partial(contours.detect, scan, context.config, label))
    context.parts.extend((part.label, part.pose) for part in found)
    return found
