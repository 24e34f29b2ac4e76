# An example to copy. Put in your own addresses, probes and limits.
name: protection-bench
instruments:
  scope:
    driver: tektronix-scope
    address: TCPIP0::192.0.2.10::4000::SOCKET
    channels:
      v_grid: {input: 1, probe: 200}  # a differential probe
      i_grid: {input: 2, probe: 100}  # 10 mV/A, pointing from the inverter to the grid source
    trigger: {source: force}
  pv_source:
    driver: keysight-pv
    address: TCPIP0::192.0.2.11::5025::SOCKET
    limits: {voltage: 480 V, current: 16 A}
  grid_source:
    driver: ametek-grid
    address: TCPIP0::192.0.2.12::5025::SOCKET
    limits: {voltage: 300 V, current: 30 A}
  # Leave this out if the inverter has no SunSpec. It is only asked for its trip settings.
  inverter:
    driver: sunspec
    address: tcp://192.0.2.13:502
    unit: 126
