name: turbine
description: The two cases of Azizi et al., healthy runs, and the benchmark's faults in closed loop.
rig: turbine
setup: {mode: closed_loop, wind_speed: 18 m/s, turbulence: 12 %}
capture: {duration: 120 s, rate: 100 Hz}

cases:
  - name: healthy
    setup: {mode: {each: [fixed, closed_loop]}}

  - name: case-1
    setup:
      mode: fixed
      disturbances:
        - {at: 50 s, size: 1000 Nm, weibull: 10}
        - {at: 100 s, size: -500 Nm, duration: 200 s}
    capture: {duration: 500 s}
    inject:
      - {at: 100 s, fault: torque_offset, size: 1200 Nm, weibull: 8}
      - at: 150 s
        fault: pitch_offset
        size: 1.8 deg
        ramp: 50 s
        waves: [{amplitude: 0.4, frequency: 0.22 rad/s}, {amplitude: -0.4, frequency: 0.18 rad/s}]
      - at: 300 s
        fault: rotor_speed_offset
        size: 0.2 rad/s
        waves: [{amplitude: 0.05, frequency: 0.3 rad/s}]
    detectors:
      uio: {expect: {limits: {rmse.torque_fault: {max: 27 Nm}}}}
      kalman:
        expect:
          limits:
            rmse.torque_fault: {max: 23 Nm}
            rmse.speed_fault: {max: 0.0015 rad/s}
            rmse.pitch_fault: {max: 0.0005 deg}

  - name: case-2
    setup:
      mode: fixed
      disturbances: [{at: 100 s, size: 100 Nm, weibull: 10}]
    capture: {duration: 500 s}
    emulation: {uncertainty: true}
    inject:
      - {at: 80 s, fault: torque_offset, size: 500 Nm, duration: 320 s}
    detectors:
      uio: {expect: {limits: {rmse.torque_fault: {max: 36 Nm}}}}
      kalman: {smooth: true, expect: {limits: {rmse.torque_fault: {max: 8 Nm}}}}

  - name: sensor
    inject:
      - {at: 40 s, fault: {each: [rotor_speed_stuck, rotor_speed_scaled, pitch_stuck]}}
    detectors:
      kalman: {expect: {within: 100 ms}}
  - name: pitch-scaled
    inject: [{at: 40 s, fault: pitch_scaled, factor: 1.2}]
    detectors: &awaiting_wind  # in a lull the pitch rests at zero, and these faults cannot show
      uio: {expect: {within: 60 s}}
      kalman: {expect: {within: 60 s}}
  - name: slow-actuator
    inject: [{at: 40 s, fault: pitch_degraded, frequency: 3.42 rad/s, damping: 0.9}]
    detectors: *awaiting_wind
  - name: ringing-actuator
    inject: [{at: 40 s, fault: pitch_degraded, frequency: 5.73 rad/s, damping: 0.45}]
    detectors: *awaiting_wind
  - name: generator
    inject: [{at: 40 s, fault: torque_offset, size: 1000 Nm}]
  - name: anemometer
    setup: {rotor_torque: anemometer}
    inject: [{at: 40 s, fault: rotor_speed_scaled}]

detectors:
  kalman:
    expect: {names_fault: true, within: 5 s, false_alarms: 0}
  uio:
    expect: {names_fault: true, within: 5 s, false_alarms: 0}
  uio-hinf: {}
  sliding-mode: {}
