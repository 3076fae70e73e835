"""Turns measurements into the tables of docs/benchmarks.md."""

import math
import os
import re
from pathlib import Path

from processes import Run

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/benchmarks.md"
FREECAD = Path("/usr/lib/freecad-python3")

Table = list[list[str]]


def amount(size: int | None) -> str:
    if size is None:
        return "–"
    unit, name = (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / unit:,.{0 if size >= 100 * unit else 1}f} {name}"


def seconds(measured: Run) -> str:
    if measured.report is None:
        return f"over {measured.seconds:.0f} s"
    return f"{measured.seconds:.{2 if measured.seconds < 10 else 1}f} s"


def same_volume(study: str, one: float, other: float) -> None:
    if not math.isclose(one, other, rel_tol=0.01):
        raise SystemExit(f"{study}: two builds disagree on the volume, {one} and {other}")


def markdown(table: Table) -> str:
    rule = ["---"] + ["---:"] * (len(table[0]) - 1)
    return "\n".join(f"| {' | '.join(row)} |" for row in [table[0], rule, *table[1:]])


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cores = len(os.sched_getaffinity(0))
    return (
        f"Measured on {cores} cores of {model[1] if model else os.uname().machine}, "
        f"with a load average of {os.getloadavg()[0]:.1f} at the start."
    )


def rewrite(blocks: dict[str, str]) -> None:
    page = PAGE.read_text()
    for name, text in blocks.items():
        opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
        page = f"{page[: page.index(opening)]}{opening}\n{text}\n{page[page.index(closing) :]}"
    PAGE.write_text(page)
