"""Holds a cell file's shapes and allowed contacts against its URDFs and mesh files."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bt_cell.core.config import ANY_BODY, CellConfig
from bt_cell.core.errors import InputError, unknown
from bt_cell.core.links import Links
from bt_cell.core.meshes import read_hulls
from bt_cell.core.shapes import SMALLEST, Shape
from bt_cell.core.yaml_file import KeyPath, KeyProblem

# A mesh outside this span has been read in the wrong unit, and would protect nothing or block everything.
_MESH_SIZES = (SMALLEST, 30_000.0)  # mm


def shape_problems(cell: CellConfig, links: Mapping[str, Links]) -> Iterator[KeyProblem]:
    bodies = {ANY_BODY, *cell.tools, *cell.parts, *cell.obstacles}
    for name, arm in cell.arms.items():
        carried = {link.name for link in links[name].carried}
        bodies |= carried
        for link_name in arm.shapes.keys() - carried:
            yield ("arms", name, "shapes", link_name), unknown("link", link_name, carried)
        for link in links[name].carried:
            key = ("shapes", link.name) if link.name in arm.shapes else ("urdf",)
            yield from _meshes(("arms", name, *key), link.shapes)
    for name, tool in cell.tools.items():
        yield from _meshes(("tools", name, "shape"), tool.shape)
    for name, shapes in cell.obstacles.items():
        yield from _meshes(("obstacles", name), shapes)
        if not shapes:
            yield ("obstacles", name), f"'{name}' needs a shape."
    yield from _meshes(("sim", "solids"), cell.sim.solids)
    for name, zone in cell.safety.keep_out.items():
        yield from _meshes(("safety", "keep_out", name), [zone])
    for index, pair in enumerate(cell.collisions.allowed):
        for side, name in enumerate(pair):
            if name in cell.safety.keep_out and name not in bodies:
                yield ("collisions", "allowed", index, side), "nothing may enter a keep-out zone."
            elif name not in bodies:
                yield (
                    ("collisions", "allowed", index, side),
                    unknown("link, tool, part or obstacle", name, bodies),
                )


def _meshes(path: KeyPath, shapes: Iterable[Shape]) -> Iterator[KeyProblem]:
    for shape in shapes:
        if shape.mesh is None:
            continue
        try:
            size = np.ptp(np.vstack(read_hulls(shape.mesh)) * shape.scale, axis=0).max()
        except InputError as error:
            yield path, str(error)
            continue
        if not _MESH_SIZES[0] <= size <= _MESH_SIZES[1]:
            yield (
                path,
                f"{shape.mesh} would be {size:.4g} mm across. Give the 'scale' of its unit, such as '1 m'.",
            )
