# Each case runs a tree in the bundled cell, and is judged by the simulated world and the trace.
#   ends: status and reason code;  bracket: where it is afterwards;  arc: whether it was ever switched on
a missed grip is recovered:
  tree: demo
  faults: [grip_miss@0]
  ends: [success, null]
  bracket: outfeed
  arc: true
three missed grips stop the cell:
  tree: demo
  faults: [grip_miss@0, grip_miss@0, grip_miss@0]
  ends: [stopped, grip_miss]
  bracket: infeed
an emergency stop in mid-carry keeps the part:
  tree: demo
  faults: [estop@put in fixture+0.5]
  ends: [stopped, estop]
  bracket: held
a hung tick in mid-carry keeps the part:
  tree: demo
  faults: [tick_hang@put in fixture+0.5]
  ends: [stopped, heartbeat_lost]
  bracket: held
an emergency stop in mid-weld:
  tree: demo
  faults: [estop@seam_2+3]
  ends: [stopped, estop]
  bracket: fixture
  arc: true
no ignition:
  tree: demo
  faults: [no_ignition@0]
  ends: [stopped, no_ignition]
  bracket: fixture
  arc: true
arc loss:
  tree: demo
  faults: [arc_loss@seam_1+2.5]
  ends: [stopped, arc_loss]
  bracket: fixture
  arc: true
arc loss waits for an arc:
  tree: demo
  faults: [arc_loss@0]
  ends: [stopped, arc_loss]
  bracket: fixture
  arc: true
gas loss before the arc:
  tree: demo
  faults: [gas_loss@0]
  ends: [stopped, gas_loss]
  bracket: fixture
gas loss in mid-weld:
  tree: demo
  faults: [gas_loss@seam_1+3]
  ends: [stopped, gas_loss]
  bracket: fixture
  arc: true
a tool that does not lock:
  tree: demo
  faults: [tool_not_locked@0]
  ends: [stopped, tool_not_locked]
  bracket: fixture
a dropped part:
  tree: demo
  faults: [part_drop@move_by+0.8]
  ends: [stopped, part_drop]
  bracket: infeed
  incidents: [the bracket was dropped]
a camera that gives no picture is recovered:
  tree: {retry: {do: {scan_station: infeed}, recover: recover}}
  faults: [camera_timeout@0]
  ends: [success, null]
  bracket: infeed
a tree that succeeds under a latched stop has not succeeded:
  tree: {wait: 1}
  faults: [estop@0.5]
  ends: [stopped, estop]
  bracket: infeed
a tree that never gives up is halted:
  tree: {repeat: {times: forever, do: {fallback: [move_joint: home, recover, wait: 0.1]}}}
  faults: [estop@0.5]
  ends: [stopped, estop]
  bracket: infeed
welding with the gripper is refused:
  tree: {weld_segment: {from: [500, -30, 50, 180, 0, 0], to: [500, 30, 50, 180, 0, 0]}}
  ends: [failure, wrong_tool]
  bracket: infeed
gripping with the torch is refused:
  tree: [change_tool: torch, grip]
  ends: [failure, wrong_tool]
  bracket: infeed
a plugin cannot light the arc as an output:
  tree: [change_tool: torch, fallback: [raw_output: gas, raw_output: arc]]
  ends: [failure, unknown_name]
  bracket: infeed
a key cannot light the arc as an output:
  tree: [set: {pin: arc}, set_output: $pin]
  ends: [failure, bad_port]
  bracket: infeed
