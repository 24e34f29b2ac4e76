name: as-nzs-4777
title: AS/NZS 4777.2:2020, region Australia A
voltage: 230 V
frequency: 50 Hz
sources:
  memory: no public source was found

accuracy:
  voltage: 2 V
  frequency: 0.1 Hz
  voltage_margin: 3 V
  frequency_margin: 0.2 Hz
  source: memory
  unconfirmed: all of it

stages:
  OV2: {above: 275 V, earliest: 0 s, latest: 0.2 s, source: memory, unconfirmed: all of it}
  OV1: {above: 265 V, earliest: 1 s, latest: 2 s, source: memory, unconfirmed: all of it}
  OV-MEAN: {above: 258 V, mean_over: 10 min, latest: 3 s, source: memory, unconfirmed: all of it}
  UV1: {below: 180 V, earliest: 10 s, latest: 11 s, source: memory, unconfirmed: all of it}
  UV2: {below: 70 V, earliest: 1 s, latest: 2 s, source: memory, unconfirmed: all of it}
  OF: {above: 52 Hz, earliest: 0 s, latest: 0.2 s, source: memory, unconfirmed: all of it}
  UF1: {below: 47 Hz, earliest: 1 s, latest: 2 s, source: memory, unconfirmed: all of it}

# These only say where a unit may stop without tripping. The code's own curves are not tested.
ride_through:
  high: {low: 260 V, high: 460 V, mode: permissive, source: memory, unconfirmed: all of it}
  low: {low: 0 V, high: 180 V, mode: permissive, source: memory, unconfirmed: all of it}

enter_service:
  voltage: [205 V, 253 V]
  frequency: [47.5 Hz, 50.15 Hz]
  frequency_margin: 0.05 Hz
  delay: 60 s
  ramp: 6 min
  source: memory
  unconfirmed: all of it
