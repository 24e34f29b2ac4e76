# An example to copy. Put in your own addresses, probes and limits.
name: grid-bench
instruments:
  scope:
    driver: tektronix-scope
    address: TCPIP0::192.0.2.10::4000::SOCKET
    channels:
      v_pv: {input: 1, probe: 100}
      i_pv: {input: 2, probe: 10}  # 100 mV/A
      v_bus: {input: 3, probe: 100}
      i_grid: {input: 4, probe: 10}
      v_grid: {input: 5, probe: 100}
      duty_boost: {input: 6, probe: 0.2}  # 5 V at a duty of 1
      duty_bridge: {input: 7, probe: 0.2}
    trigger: {input: 8}
  pv_source:
    driver: keysight-pv
    address: TCPIP0::192.0.2.11::5025::SOCKET
    limits: {voltage: 150 V, current: 16 A}
  grid_source:
    driver: ametek-grid
    address: TCPIP0::192.0.2.12::5025::SOCKET
    limits: {voltage: 385 V, current: 15 A}
  inverter:
    driver: sunspec
    address: /dev/ttyUSB0
    baud: 19200
