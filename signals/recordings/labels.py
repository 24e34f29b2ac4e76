"""What a column's heading says: its name, its unit, and whether it is time, voltage or current."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ..errors import InputError
from ..units import parse_unit

_WORDS = {
    "s": "seconds?|secs?|sekunden?|secondes?|segundos?",
    "V": "volts?|(?:v|volts?)[ _]?(?:dc|ac|rms)",
    "A": "amps?|amperes?|(?:a|amps?)[ _]?(?:dc|ac|rms)",
    "W": "watts?",
    "Hz": "hertz|sps|samples?/s(?:ec(?:ond)?)?",
    "min": "minutes?|mins",
    "h": "hours?|hrs?",
}
_PREFIX_WORDS = {"nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M"}
_AS_THEY_ARE = ("rad", "pu", "N", "Pa", "var", "rad/s2", "m/s2")
_OTHERS = {
    "kN": ("N", 1e3),
    "MN": ("N", 1e6),
    **dict.fromkeys(("d", "day", "days"), ("s", 86400.0)),
}
_DENSITY = re.compile(r"[mu\u00b5\u03bc]?A ?(/ ?c?m\^?[2\u00b2]|c?m\^?-2)")
_WIDE_MARKS = str.maketrans("（）［］【】〔〕｛｝／：\u00a0", "()[][][]{}/: ")
_NOT_A_UNIT = re.compile(r"[PNU][VAFHvafh]|[pnu][vafh]|pH")
"""Only in their exact letter case are these units, and not `PV`, a phase's `UA`, or pascals."""
_BARE_UNIT = re.compile(
    r"[mun\u00b5]?s|[mk]V|mA|(?i:(milli|micro)?(secs?|seconds?|volts?|amp(s|eres?)))"
)
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{<]\s*(?:in )?([^()\[\]{}<>]*?)\s*[)\]}>]", re.DOTALL)
_TRAILING = re.compile(r"(|.*?\S)(?:\s*\bin\s+|\s*[/,:]\s*|\s+-\s+)(\S+)", re.IGNORECASE)
_SUFFIXED = re.compile(r"(.+)[_ .-]([^\W\d_]+)|(ch\d+)([mk]?[va])|(time)([mun]s|sec)", re.I)
_TIME = re.compile(
    r"(rel(ative)?|abs(olute)?|elapsed|sample|date|test|run|unix|epoch|posix|utc|local)?"
    r"(time(stamps?|s)?|zeit|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間|時刻|日時)"
    r"(rel(ative)?|elapsed|axis|utc)?\d*|elapsed|tout|epoch|datenum|xaxis|xvalue\d*"
)
_INDEX = re.compile(
    r"|x|n|k|i|no|nr|num(ber)?|id|idx|index|row|count|seq(uence)?|unnamed0"
    r"|(sample|point|scan|record|store)s?(no|nr|num(ber)?|index|id)?"
)
_OF = r"(pv|dc|out|meas(ured)?|mod(ule)?|corr|raw|cell|string|array|panel|stc)?\d*"
_KINDS = {
    "V": re.compile(rf"[vu]{_OF}|.*(volt|spannung|tensi|電圧|电压).*"),
    "A": re.compile(rf"i{_OF}|.*(curr|strom|courant|corr[ie]ente|電流|电流).*|amps?"),
}


def folded(name: str) -> str:
    """Only the letters and digits, in lower case, so that `V_OUT` and `Vout` compare equal."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name)).lower()


@lru_cache(4096)
def si_unit(text: str) -> tuple[str, float] | None:
    """The base unit that a file's `text` spells and the factor to it, if it is a known unit."""
    spelling = text.translate(_WIDE_MARKS).strip(" \"'()[]{}<>")
    if is_current_density(spelling):
        return spelling, 1.0
    if any(character > "\u3000" for character in spelling.replace("\ufffd", "")):
        spelling = unicodedata.normalize("NFKC", spelling)  # full-width letters
    spelling = re.sub(r"^in | since \d.*", "", spelling, flags=re.IGNORECASE)
    spelling = re.sub("[\u00b7\u22c5*]", "", spelling)
    # A micro sign in upper case, read in the wrong code page, or lost.
    spelling = re.sub("^(\u039c|\u00c2\u00b5|\u00e6|\ufffd+|\\?)(?=.)", "u", spelling)
    for word, prefix in _PREFIX_WORDS.items():
        spelling = re.sub(f"^{word}-?", prefix, spelling, flags=re.IGNORECASE)
    for symbol, words in _WORDS.items():
        if spelt := re.fullmatch(f"([numkµμg]?)(?:{words})", spelling, re.IGNORECASE):
            spelling = spelt[1] + symbol
    if spelling in _AS_THEY_ARE:
        return spelling, 1.0
    if spelling in _OTHERS:
        return _OTHERS[spelling]
    if _NOT_A_UNIT.fullmatch(spelling):
        return None
    try:
        return parse_unit(spelling.lower() if is_doubtful(spelling) else spelling)
    except ValueError:
        return None


def is_current_density(unit: str) -> bool:
    return bool(_DENSITY.fullmatch(unit))


def is_doubtful(unit: str) -> bool:
    """`MV` and `MA` are read as milli, since no bench meets mega; the user is told."""
    return unit.strip(" ()[]") in ("MV", "MA", "Mv", "Ma")


def split_label(label: str) -> tuple[str, str]:
    """The name and unit in `CH1(mV)`, `C1 in V`, `t / s` or `time_ms`."""
    label = label.strip()[:200]
    plain = label.translate(_WIDE_MARKS)
    if found := _BRACKETED.fullmatch(plain):
        name, unit = found.groups()
        base, factor = si_unit(unit) or (None, 1.0)
        node = name.lower() in ("v", "i") and base != quantity_of(name)  # as in SPICE's v(a)
        phase = unit.upper() == "A" and name.lower() in ("u", "voltage")
        minimum = base == "s" and factor > 1
        if _could_be_time(name) and base == "s" or is_time(name):
            return name, unit
        if base is not None and not (node or phase or minimum):
            return name, unit
    if found := _TRAILING.fullmatch(re.sub(r" \([^()]*: [^()]*\)$", "", plain)):  # a serial number
        known = si_unit(found[2])
        if known and (known[0] != "s" or _could_be_time(found[1])):  # not the s of `speed m/s`
            return found[1], found[2]
    if found := _SUFFIXED.fullmatch(label):
        name, unit = filter(None, found.groups())
        base, factor = si_unit(unit) or ("", 1.0)
        if (base == "s" and _could_be_time(name)) or (base in ("V", "A", "W") and factor != 1):
            return name, unit
        # The `a` of `v_leg_a` or `Channel A` is no ampere.
        if (base == "V" and not is_time(name)) or (
            base == "A" and (quantity_of(name) == "A" or found[3])
        ):
            return label, unit
    if label.lower() in ("millis", "micros"):
        return "time", label
    return label, label if _BARE_UNIT.fullmatch(label) else ""


def _could_be_time(name: str) -> bool:
    return name.lower() in ("", "t", "x") or is_time(name)


def names_time(label: str) -> bool:
    name, unit = split_label(label)
    return is_time(name) or name == "t" or (si_unit(unit) or ("",))[0] == "s"


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(folded(name)))


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(folded(name)))


def quantity_of(name: str, unit: str = "") -> str:
    """`unit` if there is one; else `V` or `A` where the name tells which."""
    return unit or next((u for u, names in _KINDS.items() if names.fullmatch(folded(name))), "")


def pick(kind: str, wanted: str, names: Iterable[str]) -> int:
    """The place among `names` of `wanted`: a name in any spelling, or a number from 1."""
    names = list(names)
    for spell in (str, str.lower, folded, lambda name: folded(split_label(name)[0])):
        matches = [n for n, name in enumerate(names) if spell(name) == spell(wanted) != ""]
        if len(matches) == 1:
            return matches[0]
    if re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"'{wanted}' names no single {kind}; choose from {listed(names)}")


def listed(names: Iterable[str]) -> str:
    names = [repr(name[:40]) for name in names]
    return ", ".join(names[:24]) + ", ..." * (len(names) > 24)
