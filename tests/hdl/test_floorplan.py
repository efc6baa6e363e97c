from itertools import count

import pytest

from gaussfit.hdl.toolchain.floorplan import MULTIPLIER, coordinates, pin_multipliers


@pytest.mark.parametrize(("rows", "length"), [((13,), 28), ((22, 46), 36), ((10, 34, 58), 52)])
@pytest.mark.parametrize("searches", [False, True])
def test_each_fixed_cell_has_a_place_of_its_own_on_the_chip(rows, length, searches):
    sites = [f"X{4 + 2 * n}/Y{y}/MULT18_0" for y in rows for n in range(length)]
    cells, nets = {}, count()

    def add_with_register(name, kind, port):
        net = [next(nets)]
        cells[name] = {"type": kind, "connections": {port: net}, "attributes": {}}
        cells[f"{name}_q"] = {"type": "TRELLIS_FF", "connections": {"DI": net}, "attributes": {}}

    for number in range(6):
        for part in ["engine.mac", "solver", *["searcher_0"] * searches]:
            add_with_register(f"{part}.m{number}", MULTIPLIER, "P0")
    for number in range(70):
        add_with_register(f"inlet.bit{number}", "LUT4", "Z")
    pin_multipliers(cells, sites)

    places = {k: cell["attributes"]["BEL"] for k, cell in cells.items() if cell["attributes"]}
    assert len(set(places.values())) == len(cells) - 140 * (not searches)
    inlet = [coordinates(place)[0] for name, place in places.items() if "inlet." in name]
    assert all(abs(x - 4 - length) < 12 for x in inlet)
