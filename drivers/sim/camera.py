"""A simulated camera. It draws the parts' top faces, with sensor noise, and needs no OpenGL."""

import numpy as np

from bt_cell.core.devices import CameraDriver, Image, Setup
from bt_cell.core.pose import Pose
from bt_cell.vision.pinhole import Pinhole

_BACKGROUND = 45
_PART = 205
_NOISE = 3.0
_FRACTION_BITS = 8
_CORNERS = np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]]) / 2


class SimCamera(CameraDriver):
    real = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._pictures = 0

    def capture(self) -> Image:
        import cv2  # checking a cell loads this driver, but no vision

        scene, camera = self.setup.world(), self.setup.cell.cameras[self.setup.name]
        if scene["blind"]:
            raise TimeoutError
        view = Pinhole(
            camera, camera.at if camera.arm is None else Pose(*scene["flanges"][camera.arm]) @ camera.at
        )
        image = np.full(camera.resolution[::-1], _BACKGROUND, np.uint8)
        for part in scene["parts"]:
            corners = view.pixels(Pose(*part["pose"]).matrix(), _CORNERS * part["size"])
            if corners is not None and np.abs(corners).max() < 30_000:
                fixed_point = np.round(corners * (1 << _FRACTION_BITS)).astype(np.int32)
                cv2.fillConvexPoly(image, fixed_point, _PART, cv2.LINE_AA, _FRACTION_BITS)
        self._pictures += 1
        noise = np.random.default_rng([abs(scene["seed"]), self._pictures]).normal(0, _NOISE, image.shape)
        noisy: Image = np.clip(image + noise, 0, 255).astype(np.uint8)
        return noisy
