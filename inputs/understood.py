"""A summary of what was read from each table, which lets users check that it is what they meant."""

from typing import Any

import numpy as np

from .tables import Tables, name_text
from .values.parse import Parsed


def understood(parsed: Parsed, tables: Tables) -> dict[str, Any]:
    name = parsed.table.name
    frame, stated = tables[name], tables.stated[name]
    summed = [c.name for c in parsed.numbers if c.additive and c.name in stated and c.name in frame]
    return {
        "table": parsed.table.whole_name,
        "source": tables.labels[name],
        "rows": len(frame),
        "units": {column: unit for column, unit in parsed.units.items() if unit},
        "totals": {
            column: float(frame[column].sum())
            for column in summed
            if parsed.table.lines or np.isfinite(frame[column]).all()
        },
        "periods": [name_text(period) for period in frame["period"].drop_duplicates().sort_values()]
        if "period" in frame
        else [],
        "notes": tables.steps.setdefault(name, []),
    }
