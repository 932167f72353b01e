"""Finding parts with a camera."""

from bt_cell import ArmName, Cell, Detection, PartName, Scan, StationName, action


@action(uses=lambda cell, ports: ["arm"] if cell.stations[ports["station"]].scan else [])
async def scan_station(cell: Cell, station: StationName, arm: ArmName | None = None) -> Scan:
    """Move to the station's `scan` point, if it has one, and take a picture."""
    config = cell.config.stations[station]
    if config.scan is not None:
        carrier = cell.config.cameras[config.camera].arm if config.camera else None
        await cell.arm_named(arm or carrier).move_joint(config.scan)
    return await cell.capture(station)


@action
async def detect(cell: Cell, scan: Scan, label: PartName | None = None) -> list[Detection]:
    """Find the parts in a scan, best match first. An empty station gives an empty list."""
    return await cell.detect(scan, label)
