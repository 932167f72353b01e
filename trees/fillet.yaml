# A fillet weld that follows its seam by the laser, and goes on after a lost arc.
root:
  - change_tool: torch
  - retry:
      attempts: 3
      recover: recover
      do:
        weld_segment:
          name: fillet
          from: [500, -100, 50, 180, 0, 0]
          to: [500, 100, 50, 180, 0, 0]
          work_angle: -45
          travel_angle: 10
          track: true
  - move_joint: home
