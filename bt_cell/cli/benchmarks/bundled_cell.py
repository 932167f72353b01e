"""The cell that is measured: the bundled one, which has no real device."""

import json
from pathlib import Path
from typing import Any

from bt_cell.core.bundled import bundled_folder
from bt_cell.core.cell_file import load_cell
from bt_cell.core.config import CellConfig
from bt_cell.core.driver_config import SIM


def write_cell(folder: Path, ideal: bool, brackets: int = 1) -> Path:
    """Write it with every check on. `ideal` puts the `sim` driver in place of the emulated controller."""
    cell: Any = load_cell(bundled_folder("cell") / "demo.yaml").config.model_dump(mode="json")
    cell["sim"]["parts"][0]["count"] = brackets
    if ideal:
        sections = [cell[key] for key in ("safety", "tool_changer", "welder", "io")]
        for section in [*sections, *cell["arms"].values(), *cell["tools"].values()]:
            section["driver"] = SIM.type
    (path := folder / "cell.yaml").write_text(json.dumps(cell), encoding="utf-8")
    return path


def guarded(cell: CellConfig) -> CellConfig:
    """Add the checks that the bundled cell does without: a workspace, a keep-out zone and a speed cap."""
    safety = cell.safety.model_dump(mode="json") | {
        "workspace": {"box": [1600, 1600, 1200], "at": [100, 0, 600, 0, 0, 0]},
        "keep_out": {"door": {"box": [100, 800, 2000], "at": [1000, 0, 1000, 0, 0, 0]}},
        "tcp_speed": 250,
    }
    return CellConfig.model_validate(cell.model_dump(mode="json") | {"safety": safety})
