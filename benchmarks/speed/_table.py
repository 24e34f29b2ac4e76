"""One module's rows, as cells of the two tables: costs beside a peer's, and budgets."""

from importlib import import_module

from faultlab.signals.units import format_quantity

from ..race import Budget

HEADINGS = {
    "speed": ["Work", "Peer", "Ours", "Peer's", "Peer's / ours", "Target", ""],
    "budgets": ["Work", "Measured", "At most", ""],
}


def shown(cost, unit):
    rounded = float(f"{cost:.3g}")
    return format_quantity(rounded, unit) if unit == "s" else f"{rounded:g} {unit}".strip()


def verdict(limit, is_met):
    return "" if limit is None else "met" if is_met else "**missed**"


def cells(row):
    """The table that the row belongs in, and its cells."""
    if isinstance(row, Budget):
        most = shown(row.most, row.unit) if row.most else ""
        met = verdict(row.most, row.cost <= (row.most or 0))
        return "budgets", [row.work, shown(row.cost, row.unit), most, met]
    ratio = row.theirs / row.ours
    costs = (shown(cost, row.unit) for cost in (row.ours, row.theirs))
    met = verdict(row.target, ratio >= (row.target or 0))
    return "speed", [row.work, row.peer, *costs, shown(ratio, ""), row.target or "", met]


def measure(name):
    return [cells(row) for row in import_module(f".{name}", __package__).rows()]
