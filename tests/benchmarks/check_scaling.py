"""How the time to load and check a tree grows: 10,000 nodes against 1,000, best of five, in one run."""

import tempfile
import time
from pathlib import Path

from bt_cell.core.bundled import bundled_folder
from bt_cell.core.cell_file import load_cell
from bt_cell.engine.checking import Inputs, check_tree
from bt_cell.engine.registry import Registry

# Ten nodes, with a key and a target of their own, so that nothing is answered from a cache.
STEP = """\
  - sequence:
      - change_tool: gripper
      - scan_station: {{station: infeed, into: scan_{n}}}
      - detect: {{scan: $scan_{n}, into: parts_{n}}}
      - if: {{test: len($parts_{n}) > 0, then: {{approach: $parts_{n}.0.pose}}}}
      - retry: {{do: grip}}
      - move_linear: [{x}, 0, 200, 180, 0, 0]
"""


def seconds(file: Path, nodes: int) -> float:
    steps = (STEP.format(n=n, x=400 + n / 10) for n in range(nodes // 10))
    file.write_text("root:\n" + "".join(steps), encoding="utf-8")
    registry, cell = Registry(), load_cell(bundled_folder("cell") / "demo.yaml").config
    started = time.process_time()
    checked = check_tree(file, registry, cell, Inputs())
    took = time.process_time() - started
    if checked.problems or sum(1 for _ in checked.runnable().root.walk()) != nodes + 1:
        raise SystemExit(f"the tree is not as meant: {checked.problems[:1]}")
    return took


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rounds = [[seconds(Path(folder) / "tree.yaml", nodes) for nodes in (1000, 10_000)] for _ in range(5)]
    small, large = map(min, zip(*rounds, strict=True))
    print(f"1,000 nodes {small:.3f} s, 10,000 nodes {large:.3f} s of CPU: {large / small:.1f} times")


if __name__ == "__main__":
    main()
