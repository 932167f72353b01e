# Run it with:  bt-cell run tree.yaml --plugins plugins
params:
  taps: 2                          # change it with --set taps=3
root:
  guard:
    while: [heartbeat_ok, estop_clear]
    do:
      - scan_station: {station: infeed, into: scan}
      - detect: {scan: $scan, label: bracket, into: parts}
      - for_each:
          in: $parts
          as: part
          do:
            - subtree: {file: pick, with: {at: $part.pose}}       # 'pick' and 'place' come with bt_cell
            - subtree: {file: place, with: {station: outfeed}}
      - tap: {depth: 10 mm, times: $taps, into: tapped}           # from plugins/tap.py
      - if:
          test: {is_even: $tapped}
          then: {log: "tapped $tapped times, an even number"}
          else: {log: "tapped $tapped times"}
      - move_joint: home
