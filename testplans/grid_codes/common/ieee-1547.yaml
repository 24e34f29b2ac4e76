# What the three categories of IEEE 1547-2018 share. The times are deadlines.
frequency: 60 Hz
sources:
  opender: EPRI's OpenDER 2.2.0 (github.com/epri-dev/OpenDER), its default settings
  ul1741sb: github.com/ua-kxie/UL1741SB, which quotes IEEE 1547.1-2020
  svp: Sandia's scripts for IEEE 1547.1 (github.com/sandialabs/svp_1547.1)
  memory: no public source was found

accuracy:
  voltage: 0.01 pu
  frequency: 0.01 Hz
  voltage_margin: 0.02 pu
  frequency_margin: 0.1 Hz
  source: ul1741sb

stages:
  OV2: {above: 1.20 pu, latest: 0.16 s, source: opender}
  OF2: {above: 62.0 Hz, latest: 0.16 s, source: opender}
  OF1: {above: 61.2 Hz, latest: 300 s, source: opender}
  UF1: {below: 58.5 Hz, latest: 300 s, source: opender}
  UF2: {below: 56.5 Hz, latest: 0.16 s, source: opender}

ride_through:
  normal:
    {low: 0.88 pu, high: 1.10 pu, mode: continuous, source: opender,
     unconfirmed: that the current must stay at 80 % here too}
  normal-frequency:
    {low: 58.8 Hz, high: 61.2 Hz, mode: continuous, source: opender,
     unconfirmed: that the current must stay at 80 % below 60 Hz}
  high-frequency: {low: 61.2 Hz, high: 61.8 Hz, mode: mandatory, time: 299 s, source: opender}
  low-frequency:
    {low: 57.0 Hz, high: 58.8 Hz, mode: mandatory, time: 299 s, source: opender,
     unconfirmed: that the current must stay at 80 %}

phase_jump:
  angles: [20 deg, 60 deg]
  pause: 0.5 s
  source: svp
  unconfirmed: 60 degrees for a single-phase unit, and the pause of 0.5 s

enter_service:
  voltage: [0.917 pu, 1.05 pu]
  frequency: [59.5 Hz, 60.1 Hz]
  frequency_margin: 0.02 Hz
  delay: 300 s
  ramp: 300 s
  interruption: 0.1 s
  largest_step: 20 %
  source: opender
  unconfirmed: the largest step
