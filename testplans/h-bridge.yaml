name: h-bridge
description: A healthy bridge, each switch open and shorted, and lost gate pulses.
rig: h-bridge
setup: {dc_voltage: 12 V, modulation_index: 0.9, carrier: 20 kHz}
capture: {duration: 200 ms, rate: 200 kHz}

cases:
  - name: healthy
    checks:
      - {channel: v_out, measure: frequency, min: 49.9 Hz, max: 50.1 Hz}
      - {channel: v_out, measure: thd, max: 2 %}
  - name: open
    inject:
      - {at: 60 ms, fault: {each: [s1_open, s2_open, s3_open, s4_open]}}
  - name: short
    inject:
      - {at: 60 ms, fault: {each: [s1_short, s2_short, s3_short, s4_short]}}
  - name: lost-pulses
    inject:
      - {at: 60 ms, fault: s1_lost_pulses, share: 2 %}
    detectors:
      switch-locator: {expect: {detects: false}}  # it looks only for hard faults
      caf: {expect: {detects: true}}

detectors:
  switch-locator:
    expect: {names_fault: true, within: 25 ms, false_alarms: 0}
  caf: {}
  rms: {}

checks:
  - {channel: v_out, measure: rms, until: 60 ms, min: 7.2 V, max: 7.8 V}
