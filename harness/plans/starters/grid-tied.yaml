cases:
  - name: healthy
    capture: {duration: 600 ms}
  - name: sag
    capture: {duration: 600 ms}
    inject:
      # `at` counts from the start of the capture, and `each` makes a case of each value.
      - {at: 200 ms, fault: grid_step, voltage: {each: [180 V, 210 V]}}

detectors:
  # With `expect` a detector is judged: it must name each fault in time, with no false alarm.
  eso-adaptive:
    expect: {names_fault: true, within: 50 ms}
  # A function of your own, or the inverter's own alarm:
  # mine: {python: "mine.py:find", channels: [v_grid], expect: {within: 50 ms}}
  # alarm: {device: inverter, expect: {within: 200 ms}}

# Limits on the waveforms, whatever the detectors say.
checks:
  - {channel: v_bus, measure: band, min: 560 V, max: 640 V}
