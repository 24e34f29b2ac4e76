name: nightly-turbine
description: Turbines that are off their stated parameters, behind imperfect gauges, in any wind.
rig: turbine
setup: {mode: closed_loop, wind_speed: {uniform: [8 m/s, 22 m/s]}}
capture: {duration: 60 s, rate: {choice: [50 Hz, 100 Hz]}}
emulation:
  tolerance: 10 %
  gauge_error: {uniform: [-1 %, 1 %]}
  delay: {uniform: [0 ms, 40 ms]}
  torque_estimate_error: {uniform: [0 %, 0.5 %]}
  speed_noise: {uniform: [0.001 rad/s, 0.01 rad/s]}
  pitch_noise: {uniform: [0.001 deg, 0.05 deg]}

cases:
  - {name: healthy, repeat: 12}
  - name: stuck
    repeat: 4
    inject: [{at: {uniform: [10 s, 40 s]}, fault: {each: [rotor_speed_stuck, pitch_stuck]}}]
    detectors:
      kalman: {expect: {within: 200 ms}}
  - name: scaled
    repeat: 4
    inject: [{at: {uniform: [10 s, 40 s]}, fault: rotor_speed_scaled}]
  - name: generator
    repeat: 4
    setup: {wind_speed: {uniform: [17 m/s, 22 m/s]}}
    inject: [{at: {uniform: [10 s, 40 s]}, fault: torque_offset, size: 4 kNm}]

detectors:
  kalman:
    expect: {names_fault: true, within: 5 s, false_alarms: 0}
