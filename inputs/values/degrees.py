"""Angles as maps print them: 45°30'15"N, N 45 30.25, 9.2 W."""

import re

import pandas as pd

NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
ANGLE = re.compile(
    rf"([NSEW])? ?([-−+])? ?{NUMBER}(?:[°º˚d: ]+(?:{NUMBER}(?:['′’m: ]+(?:{NUMBER}[\"″”'′’ ]*)?)?)?)? ?([NSEW])?"
)
SIDES = {"latitude": "NS", "longitude": "EW"}


def decimal_degrees(text: pd.Series, axis: str) -> pd.Series:
    """Convert the cells that are written as angles on this axis. Plain numbers are left out, and parsed as usual."""
    marked = text[text.str.contains("[°º˚:NSEW]")]
    return marked.astype(object).map(lambda cell: _angle(cell, SIDES[axis])).dropna().astype(float)


def _angle(cell: str, sides: str) -> float | None:
    if not (found := ANGLE.fullmatch(" ".join(cell.split()))):
        return None
    before, sign, *given, after = found.groups()
    parts = [float(part.replace(",", ".")) for part in given if part]
    side = before or after or sides[0]
    if (before and after) or side not in sides or (sign and (before or after) == sides[0]):
        return None
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if side == sides[1] or sign in ("-", "−") else size
