"""Finds bright rectangular parts of known size on a dark station."""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from bt_cell.core.config import CellConfig
from bt_cell.core.pose import Array, Pose
from bt_cell.core.sightings import Detection, Scan
from bt_cell.vision.pinhole import Pinhole

_LEAST_CONTRAST = 40  # grey levels; Otsu's method would split even an empty station's noise in two
_LEAST_PIXELS = 50
_SIZE_TOLERANCE = 0.12
_LEAST_FILL = 0.9  # of the smallest rectangle round it; less is two parts that touch, or another shape


def detect(scan: Scan, cell: CellConfig, label: str | None) -> list[Detection]:
    """Return the station's parts, of one label or of all, from the best match to the worst."""
    station = cell.stations[scan.station]
    camera = Pinhole(cell.cameras[scan.camera], scan.camera_pose)
    found = []
    for outline in _outlines(scan.image):
        # Every kind of part is tried, so that a near miss for the wanted one goes to the kind that it fits.
        matches = [_match(outline, camera, station.at, name, part.size) for name, part in cell.parts.items()]
        best = max(filter(None, matches), key=lambda match: match.score, default=None)
        if best is not None and label in (None, best.label):
            x, y = (station.at.inverse() @ best.pose)[:2]
            if abs(x) <= station.size[0] / 2 and abs(y) <= station.size[1] / 2:
                found.append(best)
    return sorted(found, key=lambda detection: -detection.score)


def _outlines(image: np.ndarray) -> Iterator[Array]:
    smooth = cv2.GaussianBlur(image, (5, 5), 0)
    _, mask = cv2.threshold(smooth, 0, 255, cv2.THRESH_BINARY | cv2.THRESH_OTSU)
    if cv2.mean(smooth, mask)[0] - cv2.mean(smooth, cv2.bitwise_not(mask))[0] < _LEAST_CONTRAST:
        return
    height, width = image.shape
    for contour in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        x, y, w, h = cv2.boundingRect(contour)
        whole = x > 0 and y > 0 and x + w < width and y + h < height
        if whole and cv2.contourArea(contour) >= _LEAST_PIXELS:
            yield contour.reshape(-1, 2).astype(np.float64)


def _match(
    outline: Array, camera: Pinhole, surface: Pose, label: str, size: tuple[float, float, float]
) -> Detection | None:
    """Measure an outline as if it were the top face of this kind of part."""
    top = surface @ Pose(z=size[2])
    points = camera.on_plane(top.matrix(), outline)
    if points is None:
        return None
    polygon = points.astype(np.float32)
    corners = cv2.boxPoints(cv2.minAreaRect(polygon))
    short, long = sorted((corners[1] - corners[0], corners[2] - corners[1]), key=np.linalg.norm)
    length, width = math.hypot(*long), math.hypot(*short)
    mismatch = max(abs(length / size[0] - 1), abs(width / size[1] - 1))
    moments = cv2.moments(polygon)
    if mismatch > _SIZE_TOLERANCE or moments["m00"] < _LEAST_FILL * length * width:
        return None
    angle = math.atan2(long[1], long[0])
    if size[0] > 1.2 * size[1]:  # the area's axis uses every edge pixel, but a square has none
        angle = math.atan2(2 * moments["mu11"], moments["mu20"] - moments["mu02"]) / 2
    turn = (math.degrees(angle) + 90) % 180 - 90
    grip = Pose(moments["m10"] / moments["m00"], moments["m01"] / moments["m00"], 0, 180, 0, turn)
    return Detection(label, top @ grip, 1 - mismatch, (length, width))
