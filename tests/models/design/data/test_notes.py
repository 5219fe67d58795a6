"""Notes on values that have no effect."""

import pytest
from support import case, table, write


@pytest.mark.parametrize(
    ("more", "options", "note"),
    [
        ({"groups": "group,member; south,C"}, {}, "names 'south', so it has no effect"),
        (
            {"tariffs": "tariff,start; free,0", "production": "site,tariff; M,free"},
            {},
            "rates and charges are 0",
        ),
        ({"modes": "cost_per_km,detour; 1,1.5"}, {}, "every lane has its own distance"),
        ({"modes": "cost_per_km; 1"}, {"detour": 1.5}, "every lane has its own distance"),
    ],
)
def test_an_unused_group_a_free_tariff_and_a_needless_detour_get_a_note(more, options, note):
    tables = {
        "production": "site; M",
        "demand": "customer,quantity; C,1",
        "lanes": "origin,destination,unit_cost,distance; M,C,1,5",
        "coordinates": "site,latitude,longitude; M,45,5; C,46,5",
    }

    def notes(given, **settings):
        folder = write({name: table(text) for name, text in given.items()}, f"tables{len(given)}")
        return " ".join(map(str, case(folder, "design", **settings).notes))

    assert note in notes(tables | more, options=options)
    assert note not in notes(tables)
