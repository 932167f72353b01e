# Puts the held part down at a station's `place`, and lifts the gripper clear.
params:
  station:
  lift: 100 mm
root:
  - guard:
      while: holding_part
      do: {approach: {target: $station, height: $lift}}
  - release
  - move_by: {z: $lift}
