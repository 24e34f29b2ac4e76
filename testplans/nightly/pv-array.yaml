name: nightly-pv-array
description: Long strings of unequal modules, whole-cell and half-cut, with shorted modules and diodes.
rig: pv-array
setup:
  module:
    choice:
      - {isc: 9.3 A, voc: 38.6 V, imp: 8.8 A, vmp: 31.3 V, cells: 60}
      - {isc: 11.4 A, voc: 41.1 V, imp: 10.8 A, vmp: 34.3 V, cells: 60, half_cut: true}
  modules: {choice: [8, 12, 16]}
  strings: 1
  mismatch: {uniform: [0 %, 2 %]}
  irradiance: {uniform: [500 W/m2, 1050 W/m2]}
  temperature: {uniform: [15 degC, 60 degC]}
  battery_voltage: 48 V

cases:
  - {name: healthy, repeat: 6}
  - name: short
    repeat: 6
    inject: [{fault: {each: [module_short, bypass_short]}}]

detectors:
  iv-match:
    strings: 1
    expect: {names_fault: among, false_alarms: 0}
