name: nightly-grid-tied
description: Converters of other ratings, with MPPT, changing sun, dead time and LCL filters.
rig: grid-tied
setup:
  pv_voltage: {uniform: [150 V, 280 V]}
  pv_current: {uniform: [5 A, 8 A]}
  bus_voltage: 420 V
  grid_voltage: 230 V
  frequency: {choice: [50 Hz, 60 Hz]}
capture: {duration: 500 ms, rate: 50 kHz}
emulation:
  boost_inductance: {uniform: [2 mH, 5 mH]}
  bus_capacitance: {uniform: [1 mF, 2 mF]}
  filter_inductance: {uniform: [4 mH, 8 mH]}
  filter_capacitance: {choice: [0 uF, 3 uF]}
  array_capacitance: 680 uF
  tracker_step: {uniform: [0.5 V, 1.5 V]}
  tracker_period: {uniform: [30 ms, 100 ms]}
  dead_time: {uniform: [200 ns, 1 us]}
  device_drop: {uniform: [0.5 V, 1.5 V]}
  third_harmonic: 2 %
  frequency_error: 0.1 Hz
  gain_error: 0.5 %

cases:
  - name: cloud
    repeat: 12
    emulation:
      sun: {uniform: [25 %, 60 %]}
      sun_at: {uniform: [200 ms, 300 ms]}
      sun_ramp: {uniform: [80 ms, 200 ms]}
  - name: pv  # only a supply can be stepped to a voltage
    repeat: 2
    emulation: {array_capacitance: 0 uF}
    inject: [{at: &sometime {uniform: [150 ms, 250 ms]}, fault: pv_step, voltage: 120 V}]
    detectors: &promptly
      eso-adaptive: {expect: {within: 10 ms}}
  - name: grid
    repeat: 2
    inject: [{at: *sometime, fault: grid_step, voltage: 190 V}]
    detectors: *promptly
  - name: part
    repeat: 2
    inject:
      - at: *sometime
        fault: {each: [boost_inductance, boost_resistance, bus_capacitance, filter_inductance, filter_resistance]}

detectors:
  eso-adaptive:
    expect: {names_fault: true, within: 200 ms, false_alarms: 0}
