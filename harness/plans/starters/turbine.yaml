cases:
  - name: healthy
    capture: {duration: 60 s}
  - name: sensor
    capture: {duration: 60 s}
    inject:
      # `at` counts from the start of the capture, and `each` makes a case of each value.
      - {at: 30 s, fault: {each: [rotor_speed_stuck, rotor_speed_scaled]}}

detectors:
  # With `expect` a detector is judged: it must name each fault in time, with no false alarm.
  kalman:
    expect: {names_fault: true, within: 10 s}
  # A function of your own:
  # mine: {python: "mine.py:find", channels: [rotor_speed, generator_speed], expect: {}}
