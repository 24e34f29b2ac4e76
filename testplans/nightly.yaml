name: nightly
description: All five rigs, and a random campaign on the H-bridge.
include:
  [h-bridge, grid-tied, pv-array, turbine, nightly/h-bridge, nightly/grid-tied, nightly/pv-array,
   nightly/turbine, nightly/protection]

rig: h-bridge
setup:
  dc_voltage: {uniform: [10.5 V, 14.5 V]}
  modulation_index: {uniform: [0.6, 1]}
  pwm: {choice: [bipolar, unipolar]}
emulation:
  load: {uniform: [5 ohm, 50 ohm]}
  snr: {uniform: [20 dB, 60 dB]}

cases:
  - {name: healthy, repeat: 100}
  - name: fault
    repeat: 25
    inject:
      - at: {uniform: [30 ms, 100 ms]}
        fault: {each: [s1_open, s2_open, s3_open, s4_open, s1_short, s2_short, s3_short, s4_short]}

detectors:
  switch-locator:
    expect: {within: 45 ms, false_alarms: 0}  # at light load an open switch takes an extra cycle

campaign:
  switch-locator:
    naming_rate: {min: 95 %, confidence: 95 %}
    false_alarm_rate: {max: 1 %, confidence: 95 %}
    latency: {p50: 25 ms, p95: 25 ms}
