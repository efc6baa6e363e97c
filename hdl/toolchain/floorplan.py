"""Tells nextpnr where on an ECP5 each part of the core belongs, by fixing its multipliers.

Left alone, it draws all lanes to one row of multipliers, finds that full, and scatters them. It
also lets a product's register drift so far from the multiplier that the two miss the clock.
"""

import re
from collections import defaultdict
from itertools import product
from typing import Any

MULTIPLIER = "MULT18X18D"
LANE_MODULES = "*_engine_mac_lane_*"
"""Synthesis must keep these apart. Else one register would feed multipliers all over the chip."""

_LANES = "engine.mac"
_PARTS = (
    *(_LANES, "solver", "report", "first_curve", "sides", "locate", "detector", "detrender"),
    *("screen", "reporter", "combine"),
)
_SEARCHER = re.compile(r"searcher_\d+\.")
_REGISTER_REACH = 4  # Tiles.
_FIRST_LOGIC_COLUMN = 2

Cell = dict[str, Any]
"""Of a Yosys netlist."""


def pin_multipliers(cells: dict[str, Cell], sites: list[str]) -> None:
    """The parts follow each other along the rows of multipliers, turning at the end of each.

    The engine's lanes lie side by side, and the others spread over what is left.
    """
    rows = sorted({coordinates(site)[1] for site in sites})

    def along_the_rows(site: str) -> tuple[int, int]:
        x, y = coordinates(site)
        return y, -x if rows.index(y) % 2 else x

    path = sorted(sites, key=along_the_rows)
    names = sorted((name for name in cells if cells[name]["type"] == MULTIPLIER), key=_numbers_in)
    parts = [[name for name in names if f"{part}." in name] for part in _PARTS]
    if not parts[0]:  # A small core has room enough.
        return
    searchers = _searchers(names, path, len(path) // len(rows), spare=len(path) - len(names))
    path = path[: min(map(path.index, searchers.values()), default=None)]
    lanes, others = parts[0], [name for part in parts[1:] for name in part]
    rest = path[len(lanes) :]
    spread = [rest[number * len(rest) // len(others)] for number in range(len(others))]
    placed = dict(zip([*lanes, *others], [*path[: len(lanes)], *spread], strict=True)) | searchers
    for name, site in placed.items():
        cells[name]["attributes"]["BEL"] = site
    _pin_products(cells, placed)


def _searchers(names: list[str], path: list[str], row: int, spare: int) -> dict[str, str]:
    """At the path's end. Each keeps its own side by side, and if there is room, within one row."""
    groups = defaultdict(list)
    for name in sorted(names, key=lambda name: ("block." not in name, "alu." in name)):
        if match := _SEARCHER.search(name):
            groups[match[0]].append(name)
    placed: dict[str, str] = {}
    for number, (_, own) in enumerate(sorted(groups.items(), reverse=True), 1):
        share = min(row // max(row // len(own), 1), len(own) + spare // len(groups))
        share = max(share, len(own))
        placed |= zip(own, path[-number * share + (share - len(own)) // 2 :], strict=False)
    return placed


def _pin_products(cells: dict[str, Cell], placed: dict[str, str]) -> None:
    """Each register that a multiplier drives gets the nearest free flip-flop."""
    registers = defaultdict(list)
    for cell in cells.values():
        if cell["type"] == "TRELLIS_FF":
            registers[cell["connections"]["DI"][0]].append(cell)
    steps = range(-_REGISTER_REACH, _REGISTER_REACH + 1)
    nearest_first = sorted(product(steps, filter(None, steps)), key=lambda s: abs(s[0]) + abs(s[1]))
    taken: set[str] = set()
    for name, site in placed.items():
        x, y = coordinates(site)
        nearby = (
            f"X{x + across}/Y{y + down}/SLICE{letter}.FF{half}"
            for (across, down), letter, half in product(nearest_first, "ABCD", "01")
            if x + across >= _FIRST_LOGIC_COLUMN
        )
        free = (flip_flop for flip_flop in nearby if flip_flop not in taken)
        outputs = [bits[0] for port, bits in cells[name]["connections"].items() if port[0] == "P"]
        for register in (register for bit in outputs for register in registers[bit]):
            register["attributes"]["BEL"] = flip_flop = next(free)
            taken.add(flip_flop)


def coordinates(site: str) -> tuple[int, int]:
    x, y = _numbers_in(site)[:2]
    return x, y


def _numbers_in(name: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", name)]
