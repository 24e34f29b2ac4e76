cases:
  - name: healthy
  - name: faulty
    inject:
      # `each` makes a case of each value. An array's fault is there for the whole sweep.
      - {fault: {each: [F01, F08]}}

detectors:
  # With `expect` a detector is judged: it must name each fault, with no false alarm.
  iv-match:
    strings: 2
    expect: {names_fault: true}
  # A function of your own:
  # mine: {python: "mine.py:find", channels: [v_pv, i_pv], expect: {}}
