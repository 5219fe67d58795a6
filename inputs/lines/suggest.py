"""Recognise an order history, and guess which of its columns are ours."""

import re

import pandas as pd

from ..declare import Column, Table
from ..sources.sheet import Sheet, fold, without_unit
from ..values.cells import as_text
from ..values.spelling import loose_form
from .dates import days_of

SAMPLE = 2000
MAX_PRODUCTS = 100
SHIP_TO = "(?:shipto|shipping|ship|delivery|dest|destination|customer|to)?"
ID = "(?:id|no|nr|num|number|code|ref|nummer)"
# For each of our columns, patterns for other titles with the likeliest first. Titles are matched in their loose form.
TITLES = {
    "quantity": (
        r".*(?:shipped|delivered)(?:qty|quantity)|(?:qty|quantity)(?:shipped|delivered)",
        r".*(?:quantity|qty|menge|quantite|cantidad|quantita|aantal).*",
        r"units.*|pieces|pcs|cases|cartons|stuck|anzahl",
    ),
    "date": (
        r"(?:ship(?:ped|ping|ment)?|dispatch(?:ed)?|versand)(?:date|datum|on|at)",
        r"(?:delivered.*|delivery|liefer)(?:date|datum)",
        r"(?:order|invoice).*date",
        r".*(?:date|datum|fecha|data|day|time).*",
    ),
    "postcode": (r".*(?:zip|postal|postcode|plz|postleitzahl).*|cp|cap",),
    "place": (rf"{SHIP_TO}(?:city|town|ort|stadt|ville|ciudad|citta)(?:name)?",),
    "region": (rf"{SHIP_TO}(?:state|province|bundesland|stateprovince|provincia|estado)(?:code|name)?",),
    "country": (rf"{SHIP_TO}(?:country.*|land|pays|pais|paese)",),
    "latitude": (rf"{SHIP_TO}lat(?:itude)?",),
    "longitude": (rf"{SHIP_TO}(?:lon|lng|long|longitude)",),
    "origin": (
        rf"(?:shipfrom|from|origin|source|warehouse|dc|depot|plant|shippingpoint|versandstelle|lager|werk)(?:{ID}|name|site|location)?",
        r"(?:manufacturing|shipping)site|site",
    ),
    "destination": (
        rf"(?:shipto|deliverto|consignee|destination|warenempfanger|to)(?:{ID}|name|party|location)?",
        rf"(?:customer|client|cliente|kunden?|store|account|soldto)(?:{ID}|name)?",
    ),
    "shipment": (
        rf"(?:shipment|consignment|delivery|load|bol|waybill|tracking|sendungs?|lieferschein|lieferung){ID}?|asn.*",
        rf"(?:order|salesorder|invoice|auftrags?){ID}?",
    ),
    "mode": (r".*mode(?:oftransport)?|versandart|transportart|service(?:level)?",),
    "product": (
        rf"(?:product|sku|item|material|article|artikel|produkt|produit|producto|stock)(?:{ID}|name)?",
        r"(?:product|item|material)(?:group|family|category|line)|category|warengruppe",
    ),
    "size": (
        r"(?:gross|net|total|line|brutto)?(?:weight|wt|gewicht|poids|peso)(?:kg|lbs?)?|kg|lbs",
        r"volume|volumen|cube|pallets",
    ),
    "freight": (r"(?:freight|fracht).*|(?:shipping|transport|delivery|carriage)(?:cost|charge|kosten)s?",),
    "revenue": (r"(?:net|line|total|lineitem)?(?:sales|revenue|value|umsatz)(?:amount|value)?",),
}


def likely_columns(sheet: Sheet, table: Table) -> dict[str, str]:
    """The title that each of our columns probably has, for those that the sheet does not have under our name."""
    ours = {fold(column.name) for column in table.columns}
    spare = {at: title for at, title in enumerate(sheet.header) if title and fold(title) not in ours}
    forms = loose_form(pd.Series({at: without_unit(title) for at, title in spare.items()}, dtype="str"))
    columns, present, found = {c.name: c for c in table.columns}, set(map(fold, sheet.header)), {}
    sample = sheet.cells.iloc[:: max(1, len(sheet.cells) // SAMPLE)]
    for name, patterns in TITLES.items():
        # Beside a column State, a column Region is a sales territory, which cannot place a town.
        if name not in columns or (name in present and name != "region"):
            continue
        matches = [
            at
            for pattern in patterns
            for at in spare
            if re.fullmatch(pattern, forms[at]) and _could_hold(sample[at], columns[name])
        ]
        if name == "product":
            matches.sort(key=lambda at: as_text(sample[at]).nunique() > MAX_PRODUCTS)
        if matches:
            found[name] = spare.pop(matches[0])
    return {name: found[name] for name in columns if name in found}


def looks_like_history(sheet: Sheet, table: Table) -> bool:
    """True if the sheet has quantities, where they went, and either dates of single days or shipments' ids."""
    titles = {fold(title): at for at, title in enumerate(sheet.header)}
    found = {c.name: titles[c.name] for c in table.columns if c.name in titles}
    found |= {name: sheet.header.index(title) for name, title in likely_columns(sheet, table).items()}
    if "quantity" not in found or found.keys().isdisjoint(("destination", "postcode", "place", "country")):
        return False
    if "shipment" in found or "freight" in found:
        return True
    return (
        "date" in found
        and days_of(sheet.cells[found["date"]].head(SAMPLE), "day_first")[0].dt.day.nunique() > 4
    )


def _could_hold(cells: pd.Series, column: Column) -> bool:
    text = as_text(cells)
    text = text[text != ""]
    if column.numeric:
        return bool(text.str.fullmatch(r"\D{0,4}\d[\d.,' ]*\D{0,4}").mean() > 0.25)
    if column.kind == "date":
        return any(
            days_of(text.head(100), order)[0].notna().mean() > 0.5 for order in ("day_first", "month_first")
        )
    return len(text) > 0
