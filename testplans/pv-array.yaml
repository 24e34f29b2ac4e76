name: pv-array
description: A healthy array and the twelve published faults, at standard and field conditions; shade and shorts.
rig: pv-array
setup: {module: lahiouel, modules: 4, strings: 2}

cases:
  - name: standard-healthy
    checks:
      - {channel: v_conv, measure: mean, since: 75 ms, min: 21.2 V, max: 22.1 V}
  - name: standard
    inject:
      - fault: &twelve {each: [F01, F02, F03, F04, F05, F06, F07, F08, F09, F10, F11, F12]}
  - name: field-healthy
    setup: &field {irradiance: 650 W/m2, temperature: 48 degC}
  - name: field
    setup: *field
    inject:
      - fault: *twelve
    detectors:
      fuzzy: &unjudged {expect: off}  # its sets are drawn for standard conditions
  - name: shade
    setup: *field
    inject:
      - fault: {each: [module_shade, cell_shade]}
    detectors:
      fuzzy: *unjudged
  - name: short
    setup: {<<: *field, module: telidjane}
    inject:
      - fault: {each: [module_short, bypass_short]}
    detectors:
      iv-match: {modules: 4, bypass_diodes: 4}
      fuzzy: *unjudged

detectors:
  iv-match:
    strings: 2
    expect: {names_fault: true, false_alarms: 0}
  fuzzy:
    expect: {names_fault: true, false_alarms: 0}
