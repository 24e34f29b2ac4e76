name: protection
description: The trips, ride-through and entering service that IEEE 1547 asks of a stock inverter.
rig: protection
setup:
  code: ieee-1547-cat-ii
  rated_power: 5 kW
  nominal_voltage: 240 V
  dc_voltage: 380 V
generate:
  repeats: 5
