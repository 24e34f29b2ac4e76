cases:
  - name: healthy
  - name: open
    inject:
      # `at` counts from the start of the capture, and `each` makes a case of each value.
      - {at: 60 ms, fault: {each: [s1_open, s2_open]}}

detectors:
  # With `expect` a detector is judged: it must name each fault in time, with no false alarm.
  switch-locator:
    expect: {names_fault: true, within: 40 ms}
  # A function of your own, or the inverter's own alarm:
  # mine: {python: "mine.py:find", channels: [v_out], expect: {within: 40 ms}}
  # alarm: {device: inverter, expect: {within: 100 ms}}

# Limits on the waveforms, whatever the detectors say.
checks:
  - {channel: v_out, measure: frequency, until: 60 ms, min: 49 Hz, max: 51 Hz}
