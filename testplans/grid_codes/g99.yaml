extends: g98.yaml
name: g99
title: Engineering Recommendation G99, low voltage

stages:
  ROCOF:
    {above: 1 Hz/s, earliest: 0.5 s, latest: 1 s, source: transcriptions, unconfirmed: latest}
