extends: common/ieee-1547.yaml
name: ieee-1547-cat-iii
title: IEEE 1547-2018, category III

stages:
  OV1: {above: 1.10 pu, latest: 13 s, source: opender}
  UV1: {below: 0.88 pu, latest: 21 s, source: opender}
  UV2: {below: 0.50 pu, latest: 2 s, source: opender}

ride_through:
  high-1:
    {low: 1.10 pu, high: 1.20 pu, mode: cessation, time: 12 s, stop_within: 0.083 s, source: opender}
  high-2: {low: 1.20 pu, high: 2 pu, mode: cessation, time: 0 s, stop_within: 0.16 s, source: opender}
  low-1: {low: 0.70 pu, high: 0.88 pu, mode: mandatory, time: 20 s, source: opender}
  low-2: {low: 0.50 pu, high: 0.70 pu, mode: mandatory, time: 10 s, source: opender}
  low-3: {low: 0 pu, high: 0.50 pu, mode: cessation, time: 1 s, stop_within: 0.083 s, source: opender}

rocof: {rate: 3 Hz/s, source: ul1741sb}
consecutive: {count: 3, gap: 5 s, source: memory, unconfirmed: all of it}
