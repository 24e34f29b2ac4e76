# A DC supply with one output that keeps to the SCPI standard.
kind: supply
prepare:
  - {send: "VOLT:MODE FIX", ask: "VOLT:MODE?", optional: true}
  - {send: "CURR:MODE FIX", ask: "CURR:MODE?", optional: true}
voltage: "VOLT {voltage}"
current: "CURR {current}"
protect:
  - "VOLT:PROT {trip_voltage}"
  - {send: "VOLT:PROT:STAT ON", ask: "VOLT:PROT:STAT?", optional: true}
  - {send: "CURR:PROT:STAT OFF", ask: "CURR:PROT:STAT?", optional: true}
switch_on: "OUTP ON"
switch_off: "OUTP OFF"
is_on: "OUTP?"
measure_voltage: "MEAS:VOLT?"
measure_current: "MEAS:CURR?"
