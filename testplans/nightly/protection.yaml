name: nightly-protection
description: A stock inverter's quick trips, its ride-through and its return to service.
rig: protection
setup:
  code: ieee-1547-cat-ii
  rated_power: 5 kW
  nominal_voltage: 240 V
  dc_voltage: 380 V
  enter_service: {delay: 10 s, ramp: 5 s}
  start_within: 5 s
emulation:
  capacitor: {uniform: [0 %, 8 %]}
  noise: {uniform: [0.02 %, 0.2 %]}
generate:
  tests: [trip, rocof, phase_jump]
  stages: [OV2, UV2, OF2, UF2]
  repeats: 2

cases:
  - name: sag
    repeat: 3
    inject: {fault: voltage_event, voltage: {uniform: [0.72 pu, 0.86 pu]}, duration: 2 s}
  - name: enter-service
    inject: {fault: enter_service, edge: low_voltage}
