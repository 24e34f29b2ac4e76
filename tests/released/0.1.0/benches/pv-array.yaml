# An example to copy. Put in your own addresses, probes and limits.
name: array-bench
allow: [converter_short]  # F10 puts the array straight across the battery
instruments:
  scope:
    driver: keysight-scope
    address: TCPIP0::192.0.2.10::5025::SOCKET
    channels:
      v_pv: {input: 1, probe: 100}
      i_pv: {input: 2, probe: 10}  # 100 mV/A
      v_conv: {input: 3, probe: 100}
      v_bat: {input: 4, probe: 10}
  pv_source:
    driver: keysight-pv
    address: TCPIP0::192.0.2.11::5025::SOCKET
    limits: {voltage: 200 V, current: 20 A}
  inverter:
    driver: sunspec
    address: /dev/ttyUSB0
