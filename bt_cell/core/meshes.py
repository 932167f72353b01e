"""Finds and reads the meshes that a URDF or a cell names."""

import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np

from bt_cell.core.errors import InputError
from bt_cell.core.pose import Array

_PACKAGE = "package://"
_FILE = "file://"


def locate_mesh(name: str, urdf: Path, packages: Mapping[str, str]) -> Path | None:
    """Return the file that a URDF's `filename` stands for, if it is there."""
    name = name.replace("\\", "/")
    if not name.startswith(_PACKAGE):
        candidates = [urdf.parent / (unquote(name[len(_FILE) :]) if name.startswith(_FILE) else name)]
    else:
        package, _, rest = name[len(_PACKAGE) :].partition("/")
        folders = [Path(packages[package])] if package in packages else _likely_folders(package, urdf)
        candidates = [folder / rest for folder in folders]
    return next(filter(Path.is_file, candidates), None)


def _likely_folders(package: str, urdf: Path) -> list[Path]:
    folders = [folder for folder in urdf.parents if _package_in(folder) == package]
    folders += [folder / package for folder in urdf.parents]
    for variable, inside in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
        roots = filter(None, os.environ.get(variable, "").split(os.pathsep))
        folders += [Path(root) / inside / package for root in roots]
    return folders


def _package_in(folder: Path) -> str | None:
    try:
        return (ElementTree.parse(folder / "package.xml").findtext("name") or "").strip()
    except (OSError, ElementTree.ParseError):
        return None


def read_hulls(path: str) -> tuple[Array, ...]:
    """Return the corners of the convex hull of each object in a mesh file, in the file's own unit."""
    try:
        return _hulls(path, Path(path).stat().st_mtime_ns)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


@lru_cache(maxsize=256)
def _hulls(path: str, changed_at: int) -> tuple[Array, ...]:
    import trimesh  # half a second, which a cell of primitives is spared
    from scipy.spatial import ConvexHull, QhullError

    try:
        if Path(path).suffix.lower() not in (".stl", ".obj", ".ply", ".dae"):
            raise ValueError("export it as one of these")
        scene = trimesh.load_scene(
            path, skip_materials=True, allow_remote=False, split_objects=True, split_groups=True
        )
        # A COLLADA file states its own unit, and a URDF takes the result for metres.
        if path.lower().endswith(".dae") and scene.units is not None:
            scene = scene.convert_units("meters")
        clouds = [np.asarray(mesh.vertices, float) for mesh in scene.dump() if len(mesh.vertices)]
    except Exception as error:  # each format's reader has errors of its own
        raise InputError(f"{path}: not a mesh that can be read (STL, OBJ, PLY or DAE): {error}.") from None
    if not clouds or not all(np.isfinite(cloud).all() for cloud in clouds):
        raise InputError(f"{path}: the mesh has no triangles, or numbers that are not finite.")
    hulls = []
    for cloud in clouds:
        try:
            hulls.append(cloud[ConvexHull(cloud).vertices])
        except QhullError:  # a flat sheet is given a thousandth of its size as thickness
            normal = np.linalg.svd(cloud - cloud.mean(axis=0), full_matrices=False)[2][-1]
            skin = normal * np.ptp(cloud, axis=0).max() / 2000
            cloud = np.vstack([cloud + skin, cloud - skin])
            try:
                hulls.append(cloud[ConvexHull(cloud).vertices])
            except QhullError:
                raise InputError(f"{path}: an object in the mesh is only a line or a point.") from None
    return tuple(hulls)
