setup:
  # A shipped grid code, or a YAML file of your own: ieee-1547-cat-i, ieee-1547-cat-ii,
  # ieee-1547-cat-iii, g98, g99, vde-ar-n-4105 or as-nzs-4777.
  code: ieee-1547-cat-ii
  rated_power: 5 kW
  nominal_voltage: 240 V  # leave it out for the 230 V codes
  dc_voltage: 380 V  # the PV source's open-circuit voltage is 1.2 times this
  # Every case waits for the inverter to start, so set a short delay on it, and say so here.
  enter_service: {delay: 5 s, ramp: 2 s}
  # Where its trip settings differ from the code's:
  # stages: {OV1: {above: 1.12 pu, latest: 1 s}}

# The cases are made from the code. Leave `tests` and `stages` out to get them all.
generate:
  tests: [trip]  # trip, ride_through, rocof, phase_jump, enter_service
  stages: [OV2, UV2]
  repeats: 2

# Events of your own are judged by the code as well.
cases:
  - name: sag
    inject: {fault: voltage_event, voltage: 0.75 pu, duration: 1 s}
