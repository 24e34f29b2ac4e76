"""Detectors given in Python. A plan's text holds a token that stands for each."""

import contextlib
import hashlib
import re
import sys
import sysconfig
from typing import Any

from ...detectors import Detector
from ...detectors.own.code import Code
from ...signals import InputError
from ..judging.answers import describe

_TOKEN = re.compile(r"given:[0-9a-f]{16}:(\w+)")
_codes: dict[str, Code] = {}


def is_detector(value: Any) -> bool:
    return isinstance(value, Detector) or callable(value)


def token(detector: Any) -> str:
    """The text that stands for a callable or a `Detector`, for as long as this process lives."""
    name = getattr(detector, "__name__", type(detector).__name__)
    pickles = _pickles(detector, name)
    sha256 = hashlib.sha256(pickles[0]).hexdigest()
    plain = re.sub(r"\W", "", name, flags=re.ASCII).lower() or "detector"
    text = f"given:{sha256[:16]}:{plain}"
    inputs = detector.inputs() if isinstance(detector, Detector) else None
    _codes[text] = Code(sha256, pickles=pickles, inputs=inputs)
    return text


def name_in(text: Any) -> str | None:
    """The object's own name, if `text` is a token."""
    found = _TOKEN.fullmatch(text) if isinstance(text, str) else None
    return found and found[1]


def code_of(text: str) -> Code:
    if text not in _codes:
        raise InputError(
            "it was given as a Python object, which is not stored with a run; "
            "run that program again, or name the function as `python: FILE.py:FUNCTION`"
        )
    return _codes[text]


def _pickles(detector: Any, name: str) -> tuple[bytes, ...]:
    """Whole if it can be, as a test's own module may not be importable, and else by its name."""
    import cloudpickle

    pickles, trouble = [], ""
    function = getattr(detector, "func", detector)  # of a `partial`
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    if module and not _is_installed(module):
        cloudpickle.register_pickle_by_value(module)
        try:
            with contextlib.suppress(Exception):
                pickles.append(cloudpickle.dumps(detector))
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        pickles.append(cloudpickle.dumps(detector))
    except Exception as error:
        trouble = describe(error)
    if not pickles:
        raise InputError(
            f"the detector '{name}' cannot be sent to a process of its own: {trouble}; "
            "open files, locks and libraries inside it, or name it as `python: FILE.py:FUNCTION`"
        )
    return tuple(pickles)


def _is_installed(module: Any) -> bool:
    homes = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    file = getattr(module, "__file__", None) or homes[0]
    return module.__name__.startswith("faultlab.") or file.startswith(homes)
