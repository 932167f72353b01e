"""Random linear, arc and blended moves on real arms, judged with no help from bt_cell's own geometry.

Pinocchio gives the kinematics and the independent IK; the paths are rebuilt here from the manual's words.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation, Slerp
from support import ARMS, Reference

from bt_cell.link import messages as m

KINDS = ("line", "arc", "blend")
# The joint that straightens each wrist, and its angle there. The 7-axis arms have a joint to spare.
WRIST = {name: (len(home) - 2, 0.0) for name, (_, _, home) in ARMS.items()}
_STEP = 0.02  # mm between the samples of a path


@dataclass
class Move:
    start: np.ndarray
    command: m.Command
    poses: list  # 4x4, about a millimetre or a degree apart
    points: np.ndarray


def pose_of(transform):
    return [
        *transform[:3, 3].tolist(),
        *Rotation.from_matrix(transform[:3, :3]).as_euler("xyz", True).tolist(),
    ]


def transform_of(position, rotation):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = rotation.as_matrix(), position
    return result


def random_move(reference, name, chance, near_singularity):
    low, high = np.maximum(reference.lower, -170), np.minimum(reference.upper, 170)
    middle = np.clip(np.add(ARMS[name][2], chance.uniform(-40, 40, len(low))), low + 8, high - 8)
    kind = KINDS[chance.integers(3)]
    if near_singularity:
        joint, angle = WRIST[name]
        middle[joint] = angle + chance.uniform(0.02, 1) * (chance.choice([-1, 1]) if low[joint] < -5 else 1)
    centre = reference.transform(middle)
    size = np.linalg.norm(centre[:3, 3]) * chance.uniform(0.02, 0.25)

    def offset():
        shift, turn = Rotation.random(random_state=chance).apply([size, 0, 0]), chance.normal(0, 0.12, 3)
        return shift, Rotation.from_rotvec(turn * chance.integers(2))

    def moved(base, shift, turn):
        return transform_of(base[:3, 3] + shift, turn * Rotation.from_matrix(base[:3, :3]))

    # Every kind of path runs through `centre` itself, so that one near a singularity does pass it.
    shift, turn = offset()
    first, last = moved(centre, -shift, turn.inv()), moved(centre, shift, turn)
    speed = float(chance.choice([30, 100, 250, 1000]))
    if kind == "arc":
        aside = np.cross(shift, offset()[0]) / size * chance.uniform(0.2, 2)
        first[:3, 3] += aside
        last[:3, 3] += aside
    start = follow(reference, middle, straight([centre, first], 0)[0])
    if start is None:
        return random_move(reference, name, chance, near_singularity)
    first = reference.transform(start)
    if kind == "line":
        return Move(
            start, m.MoveLinear(arm="main", to=pose_of(last), speed=speed), *straight([first, last], 0)
        )
    if kind == "arc":
        command = m.MoveArc(arm="main", via=pose_of(centre), to=pose_of(last), speed=speed)
        return Move(start, command, *circular(first, centre, last))
    corners = [first, last]
    for _ in range(chance.integers(1, 4)):
        corners.append(moved(corners[-1], *offset()))
    blend = float(chance.choice([0.5, 3, 10, 40]))
    command = m.MovePath(arm="main", through=[pose_of(c) for c in corners[1:]], blend=blend, speed=speed)
    return Move(start, command, *straight(corners, blend, speed))


def straight(corners, blend, speed=1.0):
    """Lines, and at each corner the quartic of docs/motion.md."""
    places = np.array([corner[:3, 3] for corner in corners])
    rotations = Rotation.from_matrix([corner[:3, :3] for corner in corners])
    turns = np.degrees((rotations[1:] * rotations[:-1].inv()).magnitude())
    legs = np.diff(places, axis=0)
    lengths = np.linalg.norm(legs, axis=1)
    times = np.maximum(lengths / speed, turns / 90)
    cuts = np.r_[0, np.minimum(blend / speed, np.minimum(times[:-1], times[1:]) / 2), 0]
    points, progress = [], []
    for index, leg in enumerate(legs):
        shares = np.linspace(cuts[index], times[index] - cuts[index + 1], 2 + int(lengths[index] / _STEP))
        shares /= times[index]
        points.append(places[index] + shares[:, None] * leg)
        progress.append(index + shares)
        if cut := cuts[index + 1]:
            t = np.linspace(0, 1, 200 + int(2 * cut * speed / _STEP))
            done, left = (2 * t**3 - t**4) * cut, (2 * (1 - t) ** 3 - (1 - t) ** 4) * cut
            done, left = done / times[index + 1], left / times[index]
            points.append(places[index + 1] - left[:, None] * leg + done[:, None] * legs[index + 1])
            progress.append(index + 1 - left + done)
    points = np.vstack(points)
    return sparse(points, np.concatenate(progress), Slerp(range(len(corners)), rotations)), points


def circular(first, via, last):
    a, b, c = (transform[:3, 3] for transform in (first, via, last))
    normal = np.cross(b - a, c - b)
    normal /= np.linalg.norm(normal)
    centre = np.linalg.solve([b - a, c - a, normal], [(b @ b - a @ a) / 2, (c @ c - a @ a) / 2, normal @ a])
    x, y = a - centre, np.cross(normal, a - centre)
    to_via, to_end = (np.arctan2((p - centre) @ y, (p - centre) @ x) % (2 * np.pi) for p in (b, c))
    angles = np.linspace(0, to_end, 2 + int(to_end * np.linalg.norm(x) / _STEP))
    points = centre + np.cos(angles)[:, None] * x + np.sin(angles)[:, None] * y
    rotations = Rotation.from_matrix([transform[:3, :3] for transform in (first, via, last)])
    return sparse(points, angles, Slerp([0, to_via, to_end], rotations)), points


def sparse(points, progress, slerp):
    chosen = np.linspace(0, len(points) - 1, 20 + len(points) // 150).astype(int)
    rotations = slerp(np.clip(progress[chosen], slerp.times[0], slerp.times[-1]))
    return [transform_of(*pair) for pair in zip(points[chosen], rotations, strict=True)]


def follow(reference, joints, poses):
    """The independent IK: return the last joints, if it can follow the poses in limits and with no jump."""
    waiting, here = list(reversed(poses)), reference.transform(joints)
    for _ in range(len(poses) + 3000):
        if not waiting:
            return joints
        found = reference.solve(waiting[-1], joints)
        if found is not None and np.abs(found - joints).max() < 5:
            if ((found < reference.lower) | (found > reference.upper)).any():
                return None
            joints, here = found, waiting.pop()
        elif np.abs(waiting[-1] - here).max() < 1e-5:
            return None
        else:
            halfway = Rotation.from_matrix([here[:3, :3], waiting[-1][:3, :3]]).mean()
            waiting.append(transform_of((here + waiting[-1])[:3, 3] / 2, halfway))
    return None


def distances_from(points, path):
    """The distances of points from a finely sampled path, between its samples too."""
    path = path[np.r_[True, np.linalg.norm(np.diff(path, axis=0), axis=1) > 1e-7]]
    nearest = KDTree(path).query(points)[1]
    distances = []
    for other in (np.maximum(nearest - 1, 0), np.minimum(nearest + 1, len(path) - 1)):
        side, seen = path[other] - path[nearest], points - path[nearest]
        share = np.clip((seen * side).sum(axis=1) / np.maximum((side * side).sum(axis=1), 1e-30), 0, 1)
        distances.append(np.linalg.norm(seen - share[:, None] * side, axis=1))
    return np.min(distances, axis=0)


def drive(cell, move, chance, disturbed):
    """Run a move on a bench. Return its error code, every cycle's joints, and the time that a stop took."""
    cell.world.arms["main"].joints = tuple(move.start.tolist())
    cell.arm.playback.adopt(cell.world.arms["main"].joints)
    rows, cycle = [move.start] * 3, cell.service.cycle
    cell.service.cycle = lambda now: (cycle(now), rows.append(cell.world.arms["main"].joints))
    ticket, stop_time = cell.client.send(move.command), None
    cell.wait(0.03)
    for _ in range(chance.integers(1, 5) if disturbed else 0):
        if cell.arm.drive.trajectory is None:
            break
        cell.wait(min(chance.uniform(0, cell.arm.drive.trajectory.track.length / 2), 2))
        action = chance.choice(["stop", "pause", "override", "override"])
        if action == "override":
            cell.client.ask(m.Override(percent=float(chance.choice([0, 5, 30, 70, 95, 100]))))
            continue
        since = cell.core.now
        cell.client.ask(m.Cancel(job=ticket.job) if action == "stop" else m.Pause())
        cell.wait(until=lambda: cell.arm.at_rest)
        stop_time = max(stop_time or 0, cell.core.now - since)
        cell.client.ask(m.Resume())
    cell.wait(chance.uniform(0, 0.3) * disturbed)
    cell.client.ask(m.Override(percent=100))
    cell.wait(600, until=lambda: cell.client.is_done(ticket))
    cell.service.cycle = cycle
    return ticket.error and ticket.error.code, np.array(rows + rows[-1:] * 3), stop_time


def trial(cell, name, count, seed):
    """Return a record for each move. Every third passes a singularity, and every other is disturbed."""
    reference, records = Reference(*ARMS[name][:2]), []
    limits = vars(cell.arm.model.limits).values()
    for number in range(count):
        chance = np.random.default_rng([seed, number])
        move = random_move(reference, name, chance, near_singularity=number % 3 == 0)
        code, rows, stop_time = drive(cell, move, chance, disturbed=number % 2 == 1)
        moved = np.r_[True, np.diff(rows, axis=0).any(axis=1)]
        points = reference.positions(rows[moved])
        peaks = (np.abs(np.diff(rows, order, axis=0)).max(axis=0) * 1000**order for order in (1, 2, 3))
        records.append(
            {
                "move": (name, seed, number, move.command.op),
                "code": code,
                "feasible": follow(reference, move.start, move.poses) is not None,
                "moved": moved.sum() > 1,
                "off_path": distances_from(points, move.points).max(),
                "off_end": np.linalg.norm(points[-1] - move.points[-1]),
                "of_limits": max((peak / limit).max() for peak, limit in zip(peaks, limits, strict=True)),
                "in_range": bool(((rows >= reference.lower - 1e-6) & (rows <= reference.upper + 1e-6)).all()),
                "wrist": np.abs(rows[:, WRIST[name][0]] - WRIST[name][1]).min(),
                "stop_time": stop_time,
                "seconds": len(rows) / 1000,
            }
        )
    return records
