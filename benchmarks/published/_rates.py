"""How the tables give a rate."""

from faultlab.harness.judging.tally import Rate


def bounded(count, total):
    """With its exact lower bound, at 95 % confidence."""
    return f"{count} of {total} (≥ {int(100 * Rate(count, total).at_least(0.95))} %)"
