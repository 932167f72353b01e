"""Forward kinematics and Newton steps for any serial chain, through MuJoCo. Joints are in degrees or mm."""

import math
from collections.abc import Sequence

import mujoco
import numpy as np

from bt_cell.core.pose import Array, Pose
from bt_cell.core.urdf import Chain

# Turns are weighed against distances as if they happened on a lever of this length, in mm.
_LEVER = 300.0
_SOLVED = 1e-7  # mm
_LARGEST_STEP = 0.4  # rad; a longer Newton step could land in another of the arm's configurations


class Kinematics:
    """Where an arm's tip link is, in the cell frame. Not safe to share between threads."""

    def __init__(self, chain: Chain, base: Pose) -> None:
        self.chain = chain
        self.lower = np.array([joint.lower for joint in chain.joints])
        self.upper = np.array([joint.upper for joint in chain.joints])
        self.turns = np.array([not joint.slides for joint in chain.joints])
        # The model is built from the chain because MuJoCo's own URDF reader refuses many real files.
        spec = mujoco.MjSpec()
        body = spec.worldbody.add_body(**_placed(base.matrix()))
        for joint in chain.joints:
            body = body.add_body(**_placed(joint.origin), mass=1, inertia=[1, 1, 1], explicitinertial=True)
            kind = mujoco.mjtJoint.mjJNT_SLIDE if joint.slides else mujoco.mjtJoint.mjJNT_HINGE
            body.add_joint(type=kind, axis=joint.axis)
        body.add_site(**_placed(chain.tip))
        self._model = spec.compile()
        self._model.site_sameframe[:] = 0  # or an offset under a micrometre would be dropped
        self._data = mujoco.MjData(self._model)
        self._qpos = self._data.qpos
        self._position = self._data.site_xpos[0]
        self._rotation = self._data.site_xmat[0].reshape(3, 3)
        self._to_model = np.where(self.turns, math.pi / 180, 1.0)
        self._column_scale = np.where(self.turns, 1.0, _LEVER)
        self._jacobian = np.zeros((6, len(chain.joints)))
        self._identity = np.eye(4)
        self._damping = np.eye(6)

    def flange(self, joints: Sequence[float] | Array) -> Array:
        """Return the tip link's 4x4 transform."""
        np.multiply(joints, self._to_model, out=self._qpos)
        mujoco.mj_kinematics(self._model, self._data)
        result = self._identity.copy()
        result[:3, :3] = self._rotation
        result[:3, 3] = self._position
        return result

    def axes(self) -> tuple[Array, Array]:
        """Return each joint's axis and a point on it, with all joints at zero."""
        self.flange(np.zeros(len(self.lower)))
        return self._data.xaxis.copy(), self._data.xanchor.copy()

    def converge(self, target: Array, seed: Array, steps: int) -> tuple[Array, bool]:
        """Take up to `steps` damped Newton steps towards a flange transform. Tell whether they reached it."""
        joints, jacobian = seed, self._jacobian
        for remaining in range(steps, -1, -1):
            error = pose_error(self.flange(joints), target)
            error[3:] *= _LEVER
            squared = float(error @ error)
            if squared < _SOLVED**2:
                return joints, True
            if not remaining:
                break
            mujoco.mj_comPos(self._model, self._data)
            mujoco.mj_jacSite(self._model, self._data, jacobian[:3], jacobian[3:], 0)
            jacobian[3:] *= _LEVER
            jacobian *= self._column_scale
            # Damping that fades with the error keeps the steps finite at a singularity, yet converges fast.
            damping = self._damping * (0.01 * squared + 1e-8)
            step = jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + damping, error)
            step *= _LARGEST_STEP / max(_LARGEST_STEP, *map(abs, step.tolist()))
            joints = joints + step * self._column_scale / self._to_model
        return joints, False


def pose_error(actual: Array, wanted: Array) -> Array:
    """Return the shift (mm) and the rotation vector (rad, the short way round) from one to the other."""
    error, quaternion = np.empty(6), np.empty(4)
    error[:3] = wanted[:3, 3] - actual[:3, 3]
    mujoco.mju_mat2Quat(quaternion, (wanted[:3, :3] @ actual[:3, :3].T).ravel())
    mujoco.mju_quat2Vel(error[3:], quaternion, 1.0)
    return error


def _placed(transform: Array) -> dict[str, Array]:
    quaternion = np.empty(4)
    mujoco.mju_mat2Quat(quaternion, transform[:3, :3].ravel())
    return {"pos": transform[:3, 3], "quat": quaternion}
