name: grid-tied
description: Healthy runs, the published PV and grid steps, and failed components alone and with a step.
rig: grid-tied
setup: {pv_voltage: 120 V, pv_current: 8 A, bus_voltage: 600 V, grid_voltage: 240 V, frequency: 50 Hz}
capture: {duration: 2 s, rate: 100 kHz}

cases:
  - name: healthy
    repeat: 2
    checks:
      - {channel: v_grid, measure: rms, min: 235 V, max: 245 V}
      - {channel: i_pv, measure: mean, min: 7.8 A, max: 8.2 A}

  # The two tables of Yaouba et al. (2026).
  - name: pv-steps
    inject:
      - {at: 0.2 s, fault: pv_step, voltage: 53.01 V}
      - {at: 0.4 s, fault: pv_step, voltage: 50.87 V}
      - {at: 0.6 s, fault: pv_step, voltage: 53.01 V}
      - {at: 1.0 s, fault: pv_step, voltage: 120 V}
      - {at: 1.2 s, fault: pv_step, voltage: 53.01 V}
      - {at: 1.4 s, fault: pv_step, voltage: 52.60 V}
      - {at: 1.6 s, fault: pv_step, voltage: 120 V}
      - {at: 1.8 s, fault: pv_step, voltage: 50.14 V}
    detectors: &promptly
      eso-adaptive: {expect: {names_fault: true, within: 10 ms, false_alarms: 0}}
  - name: grid-steps
    inject:
      - {at: 0.2 s, fault: grid_step, voltage: 180 V}
      - {at: 0.4 s, fault: grid_step, voltage: 160 V}
      - {at: 0.6 s, fault: grid_step, voltage: 220 V}
      - {at: 1.0 s, fault: grid_step, voltage: 280 V}
      - {at: 1.2 s, fault: grid_step, voltage: 380 V}
      - {at: 1.4 s, fault: grid_step, voltage: 240 V}
      - {at: 1.6 s, fault: grid_step, voltage: 110 V}
      - {at: 1.8 s, fault: grid_step, voltage: 380 V}
    detectors: *promptly

  # Which part has failed?
  - {name: pv, capture: &short {duration: 600 ms}, inject: [&pv {at: 0.2 s, fault: pv_step, voltage: 53 V}]}
  - {name: grid, capture: *short, inject: [&grid {at: 0.2 s, fault: grid_step, voltage: 180 V}]}
  - {name: lb, capture: *short, inject: [&lb {at: 0.2 s, fault: boost_inductance, factor: 0.7}]}
  - {name: rb, capture: *short, inject: [&rb {at: 0.2 s, fault: boost_resistance, factor: 4}]}
  - {name: c, capture: *short, inject: [&c {at: 0.2 s, fault: bus_capacitance, factor: 0.8}]}
  - {name: lf, capture: *short, inject: [&lf {at: 0.2 s, fault: filter_inductance, factor: 0.7}]}
  - {name: rf, capture: *short, inject: [&rf {at: 0.2 s, fault: filter_resistance, factor: 6}]}
  - {name: pv+lb, capture: *short, inject: [*pv, *lb]}
  - {name: pv+rb, capture: *short, inject: [*pv, *rb]}
  - {name: pv+c, capture: *short, inject: [*pv, *c]}
  - {name: grid+lf, capture: *short, inject: [*grid, *lf]}
  - {name: grid+rf, capture: *short, inject: [*grid, *rf]}
  - {name: pv+grid, capture: *short, inject: [*pv, *grid]}

detectors:
  eso-adaptive:
    expect: {names_fault: true, within: 200 ms, false_alarms: 0}
  eso: {}

checks:
  - {channel: v_bus, measure: band, min: 560 V, max: 640 V}
