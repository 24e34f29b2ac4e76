# Siglent SDS1104X-E and SDS1204X-E. They have no external trigger input and no error queue.
kind: scope
identity: SDS1
greeting: ["CHDR OFF"]
errors: null
divisions: {across: 14, up: 8}
longest_sweep: 1400 s
record_lengths: {7000: 7K, 70000: 70K, 700000: 700K, 7000000: 7M}
prepare:
  - {send: "TRMD AUTO"}  # its memory can be set only while it runs
  - "ACQW SAMPLING"
  # Inputs share the memory in pairs. With all of them on, the lengths above always hold.
  - "C1:TRA ON"
  - "C2:TRA ON"
  - "C3:TRA ON"
  - "C4:TRA ON"
input:
  - "C{input}:ATTN 1"
  - "C{input}:CPL D1M"
  - "C{input}:INVS OFF"
  - {send: "BWL C{input},OFF"}
  - "C{input}:VDIV {scale:.2E}"
  - {send: "C{input}:OFST {-centre:.3E}"}
timebase:
  - "TDIV {scale:.2E}"
  - "TRDL 0"  # sources differ on its sign, so the trigger stays in the middle
  - "MSIZ {length}"
trigger:
  inputs: [C1, C2, C3, C4]
  commands:
    - {send: "TRSE EDGE,SR,{source},HT,OFF", ask: "TRSE?", expect: "EDGE,SR,{source},HT,OFF"}
    - "{source}:TRCP DC"
    - "{source}:TRSL {slope}"
    - {send: "{source}:TRLV {level:.3E}"}
arm: ["STOP", "TRMD SINGLE"]
force: "FRTR"
state:
  ask: "SAST?"
  filling: [Arm, Auto]
  armed: [Ready, "Trig'd"]
  untriggered: [Ready]
  finished: [Stop]
waveform:
  select: {send: "WFSU SP,1,NP,0,FP,0"}
  ask: "C{input}:WF? DAT2"
  format: int8
  numbers:
    scale: "C{input}:VDIV?"
    shift: "C{input}:OFST?"
    rate: "SARA?"
    points: "SANU? C{input}"
  gain: scale / 25
  offset: -shift
  interval: 1 / rate
  start: -points / rate / 2
  points: points
