# An example to copy. The login comes from FAULTLAB_MQTT_USERNAME and FAULTLAB_MQTT_PASSWORD.
name: turbine-bench
instruments:
  turbine:
    driver: mqtt-turbine
    address: mqtts://192.0.2.20:8883/hall-2/turbine
    limits: {generator_speed: 190 rad/s, generator_torque: 35 kNm, disturbance: 2 kNm}
