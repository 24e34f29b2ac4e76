name: nightly-h-bridge
description: Awkward loads, regulators and supplies, and probes that are offset, reversed or AC-coupled.
rig: h-bridge
setup:
  modulation_index: {uniform: [0.65, 0.9]}
  frequency: {choice: [50 Hz, 60 Hz]}
  pwm: {choice: [bipolar, unipolar]}
capture: {duration: 140 ms}

cases:
  - name: healthy
    repeat: 12
    emulation: &awkward
      power_factor: {uniform: [0.5, 1]}
      regulation: {choice: [none, rms, waveform]}
      ripple: {uniform: [0 %, 10 %]}
  - name: linear
    repeat: 3
    emulation: *awkward
    inject: &fault
      - at: {uniform: [50 ms, 80 ms]}
        fault: {each: [s1_open, s2_open, s3_open, s4_open, s1_short, s2_short, s3_short, s4_short]}
  - name: rectifier
    emulation: {load_kind: rectifier, load: {uniform: [10 ohm, 30 ohm]}}
    inject: *fault
  - name: offset-probe
    emulation: {v_out_probe: {offset: {uniform: [-9 %, 9 %]}}}
    inject: *fault
  - name: reversed-probe
    emulation: {v_out_probe: {polarity: reversed}}
    inject: *fault
    detectors: &nameless
      switch-locator: {expect: {names_fault: false}}  # `anomaly` is a fair answer here
  - name: ac-coupled-probe
    emulation: {v_out_probe: {coupling: ac}}
    inject: *fault
    detectors: *nameless

detectors:
  switch-locator:  # doubt is allowed, and a wrong name is not
    expect: {names_fault: among, within: 50 ms, false_alarms: 0}
