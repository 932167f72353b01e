# A pipe that stands on a raised plate, welded all round in one arc, with 5 degrees of overlap.
root:
  - change_tool: torch
  - weld_segment:
      name: pipe
      from: [520, 0, 300, 180, 0, 180]
      around: [560, 0, 300, 0, 0, 0]
      degrees: 365
      work_angle: -30
      travel_angle: 5
  - move_joint: home
