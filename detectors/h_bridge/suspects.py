"""The switch faults that the evidence leaves possible."""

from dataclasses import dataclass

from ...signals.events import ANOMALY

_OTHER_LEG, _TWIN = str.maketrans("1234", "3412"), str.maketrans("1234", "4321")


@dataclass(frozen=True)
class Suspects:
    names: frozenset[str]
    note: str = ""

    @classmethod
    def of(cls, *names: str) -> "Suspects":
        return cls(frozenset(names))

    def __or__(self, other: "Suspects") -> "Suspects":
        return Suspects(self.names | other.names, self.note or other.note)

    def __and__(self, other: "Suspects") -> "Suspects":
        return Suspects(self.names & other.names, self.note or other.note)

    def opens(self) -> "Suspects":
        return Suspects(frozenset(n for n in self.names if n.endswith("open")), self.note)

    def shorts(self) -> "Suspects":
        return Suspects(self.names - self.opens().names, self.note)

    def or_mirrored(self, note: str) -> "Suspects":
        """These, and the same faults in the other leg."""
        return Suspects(self.names | {name.translate(_OTHER_LEG) for name in self.names}, note)

    def or_twins(self) -> "Suspects":
        """These, and the faults that give the same output."""
        return Suspects(self.names | {name.translate(_TWIN) for name in self.names}, self.note)

    def noted(self, note: str) -> "Suspects":
        return Suspects(self.names, self.note or note)

    @property
    def fault(self) -> str:
        """As a finding names them. More than half of the eight is no name."""
        return "|".join(sorted(self.names)) if 0 < len(self.names) <= 4 else ANOMALY


SOUND = Suspects.of()
_RAISING = Suspects.of("s1_short", "s4_short", "s2_open", "s3_open")
_LOWERING = Suspects.of("s1_open", "s4_open", "s2_short", "s3_short")
ANY = _RAISING | _LOWERING


def pushing(direction: float) -> Suspects:
    """The faults that move the output up, if `direction` is positive, or else down."""
    return _RAISING if direction > 0 else _LOWERING
