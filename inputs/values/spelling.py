"""The forms in which different spellings of one name are equal."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def _replaced(names: pd.Series, *steps: tuple[str, str]) -> pd.Series:
    text = pa.array(names.astype("str"), pa.string())
    for pattern, replacement in steps:
        text = pc.replace_substring_regex(text, pattern, replacement)  # pyright: ignore
    return pd.Series(text, dtype="str").set_axis(names.index)


def visible_form(names: pd.Series) -> pd.Series:
    """Remove the differences that cannot be seen, such as zero-width characters and kinds of space."""
    return _replaced(
        names, (r"[\p{Cf}\x{FE0F}]", ""), (r"[\s\pZ]+", " "), ("[‐‑]", "-"), ("ي", "ی"), ("ك", "ک")
    ).str.strip()


def loose_form(names: pd.Series) -> pd.Series:
    """Remove case, accents, punctuation and leading zeros. `1-11` and `11-1` still differ."""
    plain = names.str.lower() if names.str.isascii().all() else names.str.normalize("NFKD").str.casefold()
    steps = (r"(\d)[\pP\s]+(\d)", "\\1\x01\\2"), (r"[\pP\s\p{Cf}\x{300}-\x{36F}]", ""), (r"^0+(\d)", r"\1")
    bare = _replaced(plain, *steps)
    return bare.mask(bare == "", names)
