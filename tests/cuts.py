"""Checks a detector's decision times by cutting the capture."""


def decided_truly(detector, capture, *baseline):
    """The findings, each of which the capture gives again when it is cut at `decided`."""
    findings = detector.examine(capture, baseline).findings
    for finding in findings:
        assert finding.time <= finding.decided <= capture.end + 1e-9
        again = detector.examine(capture.window(None, finding.decided), baseline).findings
        assert (finding.fault, finding.residual, finding.time) in [
            (each.fault, each.residual, each.time) for each in again
        ]
    return findings
