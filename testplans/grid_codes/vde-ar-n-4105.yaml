# Each stage has a delay, after which the switch may take a further 0.1 s.
name: vde-ar-n-4105
title: VDE-AR-N 4105:2018
voltage: 230 V
frequency: 50 Hz
sources:
  vendors: XOLTA's published relay settings, and one other vendor's table
  memory: no public source was found

accuracy:
  voltage: 0.01 pu
  frequency: 0.05 Hz
  voltage_margin: 0.02 pu
  frequency_margin: 0.1 Hz
  source: memory
  unconfirmed: all of it

stages:
  OV2:
    above: 1.25 pu
    earliest: 0.1 s
    latest: 0.2 s
    source: vendors
    unconfirmed: latest; and some kinds of plant have 1.15 pu
  OV1: {above: 1.10 pu, mean_over: 10 min, latest: 0.2 s, source: vendors, unconfirmed: latest}
  UV1:
    below: 0.80 pu
    earliest: 3 s
    latest: 3.1 s
    source: vendors
    unconfirmed: latest; and some kinds of plant have 1 s
  UV2: {below: 0.45 pu, earliest: 0.3 s, latest: 0.4 s, source: vendors, unconfirmed: latest}
  OF: {above: 51.5 Hz, earliest: 0.1 s, latest: 0.2 s, source: vendors, unconfirmed: latest}
  UF1: {below: 47.5 Hz, earliest: 0.1 s, latest: 0.2 s, source: vendors, unconfirmed: latest}

# These only say where a unit may stop without tripping. The code's own curves are not tested.
ride_through:
  high: {low: 1.15 pu, high: 2 pu, mode: permissive, source: memory, unconfirmed: all of it}
  low: {low: 0 pu, high: 0.80 pu, mode: permissive, source: memory, unconfirmed: all of it}

enter_service:
  voltage: [0.85 pu, 1.10 pu]
  frequency: [47.5 Hz, 50.1 Hz]
  frequency_margin: 0.05 Hz
  delay: 60 s
  ramp: 10 min
  source: vendors
  unconfirmed: the window and the ramp
