# Each stage has a delay, and the trip is due within 0.5 s after it.
name: g98
title: Engineering Recommendation G98
voltage: 230 V
frequency: 50 Hz
sources:
  transcriptions: two public transcriptions of G99's table 10.1, for low voltage
  memory: no public source was found

accuracy:
  voltage: 3.45 V
  frequency: 0.1 Hz
  voltage_margin: 4 V
  frequency_margin: 0.2 Hz
  source: memory
  unconfirmed: all of it

stages:
  OV2:
    {above: 273.7 V, earliest: 0.5 s, latest: 1 s, source: transcriptions, unconfirmed: latest}
  OV1:
    {above: 262.2 V, earliest: 1 s, latest: 1.5 s, source: transcriptions, unconfirmed: latest}
  UV1:
    {below: 184 V, earliest: 2.5 s, latest: 3 s, source: transcriptions, unconfirmed: latest}
  OF:
    {above: 52 Hz, earliest: 0.5 s, latest: 1 s, source: transcriptions, unconfirmed: latest}
  UF1:
    {below: 47.5 Hz, earliest: 20 s, latest: 20.5 s, source: transcriptions, unconfirmed: latest}
  UF2:
    {below: 47 Hz, earliest: 0.5 s, latest: 1 s, source: transcriptions, unconfirmed: latest}

no_trip:
  points:
    - [188 V, 5 s]
    - [180 V, 2.45 s]
    - [258.2 V, 5 s]
    - [269.7 V, 0.95 s]
    - [277.7 V, 0.45 s]
    - [47.7 Hz, 30 s]
    - [47.2 Hz, 19.5 s]
    - [46.8 Hz, 0.45 s]
    - [51.8 Hz, 120 s]
    - [52.2 Hz, 0.45 s]
  source: memory
  unconfirmed: all of it

rocof: {rate: 0.95 Hz/s, source: memory, unconfirmed: all of it}
phase_jump: {angles: [50 deg], source: memory, unconfirmed: all of it}

enter_service:
  voltage: [184 V, 262.2 V]
  frequency: [47.5 Hz, 52 Hz]
  frequency_margin: 0.1 Hz
  delay: 20 s
  source: transcriptions
  unconfirmed: the window
