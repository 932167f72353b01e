"""An ideal camera. Pixel (0, 0) is the middle of the top left pixel."""

import numpy as np

from bt_cell.core.config import Camera
from bt_cell.core.pose import Array, Pose, invert


class Pinhole:
    def __init__(self, camera: Camera, pose: Pose) -> None:
        self._focal_length = camera.focal_length
        self._centre = (np.array(camera.resolution) - 1) / 2
        self._transform = pose.matrix()

    def pixels(self, frame: Array, points: Array) -> Array | None:
        """Project points that are given in `frame`. Return None if one lies behind the camera."""
        relative = invert(self._transform) @ frame
        seen = points @ relative[:3, :3].T + relative[:3, 3]
        return (
            None if (seen[:, 2] <= 1).any() else seen[:, :2] / seen[:, 2:] * self._focal_length + self._centre
        )

    def on_plane(self, frame: Array, pixels: Array) -> Array | None:
        """Return where pixels' rays meet the xy plane of `frame`, in that frame, if they all do."""
        relative = invert(frame) @ self._transform
        rays = np.column_stack([(pixels - self._centre) / self._focal_length, np.ones(len(pixels))])
        rays = rays @ relative[:3, :3].T
        if (rays[:, 2] * relative[2, 3] >= 0).any():
            return None
        points: Array = relative[:2, 3] - rays[:, :2] * relative[2, 3] / rays[:, 2:]
        return points
