# Each kind of move, over the bundled cell's table.
root:
  - move_pose: {to: [0, 0, 100, 180, 0, 0], frame: plate, speed_ratio: 50 %}
  - move_path: {through: outline.csv, frame: plate, blend: 15 mm, speed: 60 mm/s}
  - move_arc: {via: [50, 50, 100], to: [0, 100, 100, 180, 0, 0], frame: plate}
  - move_by: {z: -30, rz: 20, frame: tool}
  - follow: {to: [480, -150, 150, 180, 0, 0], velocity: [0, 80 mm/s, 0], within: 0.1 mm, seconds: 5 s}
  - move_joint: home
