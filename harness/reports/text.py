"""Text that is safe to put in any report."""

import re

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_CREDENTIALS = re.compile(r"(?<=://)[^/\s]*@")


def printable(text: object) -> str:
    """With the characters that XML forbids spelled out, and no password left in an address."""
    spelled = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))
    return _CREDENTIALS.sub("***@", spelled)
