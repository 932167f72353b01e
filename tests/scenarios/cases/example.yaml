# The tree format's reference example. It must run unchanged in every release.
params:
  station: infeed
root:
  guard:
    while: [heartbeat_ok, estop_clear]
    do:
      - change_tool: gripper
      - scan_station: {station: $station, into: scan}
      - detect: {scan: $scan, label: bracket, into: parts}
      - for_each:
          in: $parts
          as: part
          do:
            - retry:
                attempts: 3
                do: [{approach: $part.pose}, grip]
                recover: recover
            - subtree: {file: place.yaml, with: {station: fixture}}
      - change_tool: torch
      - guard:
          while: {tool_is: torch}
          do:
            weld_segment:
              name: seam_1
              from: [500, -100, 50, 180, 0, 0]
              to: [500, 100, 50, 180, 0, 0]
              schedule: fillet
              track: true
      - move_joint: home
