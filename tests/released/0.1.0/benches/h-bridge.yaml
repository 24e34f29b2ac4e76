# An example to copy. Put in your own addresses, probes and limits.
name: bridge-bench
instruments:
  scope:
    driver: keysight-scope
    address: TCPIP0::192.0.2.10::5025::SOCKET
    channels:
      v_out: {input: 1, probe: 100}
      v_leg_a: {input: 2, probe: 100}
      i_dc: {input: 3, probe: 10}  # 100 mV/A
  pv_source:
    driver: keysight-pv
    address: TCPIP0::192.0.2.11::5025::SOCKET
    limits: {voltage: 15 V, current: 5 A}
  inverter:
    driver: sunspec
    address: /dev/ttyUSB0
    baud: 9600
