extends: common/ieee-1547.yaml
name: ieee-1547-cat-ii
title: IEEE 1547-2018, category II

stages:
  OV1: {above: 1.10 pu, latest: 2 s, source: opender}
  UV1: {below: 0.70 pu, latest: 10 s, source: opender}
  UV2: {below: 0.45 pu, latest: 0.16 s, source: opender}

ride_through:
  high-1: {low: 1.10 pu, high: 1.15 pu, mode: permissive, time: 1 s, source: opender}
  high-2: {low: 1.15 pu, high: 1.175 pu, mode: permissive, time: 0.5 s, source: opender}
  high-3: {low: 1.175 pu, high: 1.20 pu, mode: permissive, time: 0.2 s, source: opender}
  high-4: {low: 1.20 pu, high: 2 pu, mode: cease, stop_within: 0.16 s, source: opender}
  low-1: {low: 0.65 pu, high: 0.88 pu, mode: mandatory, time: 3 s, slope: 8.7, source: opender}
  low-2: {low: 0.45 pu, high: 0.65 pu, mode: permissive, time: 0.32 s, source: opender}
  low-3: {low: 0.30 pu, high: 0.45 pu, mode: permissive, time: 0.16 s, source: opender}
  low-4: {low: 0 pu, high: 0.30 pu, mode: cease, stop_within: 0.16 s, source: opender}

rocof: {rate: 2 Hz/s, source: ul1741sb}
consecutive: {count: 2, gap: 10 s, source: memory, unconfirmed: all of it}
