# A V groove: a tracked root, two fill passes and a woven cap, all of which replay the root.
root:
  - change_tool: torch
  - weld_segment:
      name: groove
      from: [500, -100, 50, 180, 0, 0]
      to: [500, 100, 50, 180, 0, 0]
      speed: 10 mm/s
      track: true
      passes:
        - {side: 1.5, height: 3, work_angle: -10, wait: 2 s}
        - {side: -1.5, height: 3, work_angle: 10, reverse: true}
        - {height: 6, speed: 6 mm/s, weave: {shape: zigzag, amplitude: 4, frequency: 1, dwell: 0.1 s}}
  - move_joint: home
