"""Write the tables and figures of docs/reference/papers.md, each with the commit that made its results.

A block whose studies have no stored results stays as it is, so that one study can be rerun without the others.
"""

import re

import figures
import tables
from stored import HERE, commit_of

PAGE = HERE.parent / "docs/reference/papers.md"
BLOCK = re.compile(r"(<!-- rerun: (\w+) from ([\w -]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(name: str) -> str:
    rows = list(getattr(tables, name)())
    lines = [
        list(rows[0]),
        ["---"] * len(rows[0]),
        *([str(row.get(key, "")) for key in rows[0]] for row in rows),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _figure(name: str) -> str:
    file, picture = PAGE.with_suffix("") / f"{name.replace('_', '-')}.svg", getattr(figures, name)()
    file.parent.mkdir(exist_ok=True)
    file.write_text(picture + "\n", encoding="utf-8")
    return f"![{name.replace('_', ': ').capitalize()}]({file.relative_to(PAGE.parent).as_posix()})\n"


def filled(block: re.Match) -> str:
    opening, name, studies, closing = block.groups()
    try:
        commits = sorted({commit_of(study) for study in studies.split()})
    except FileNotFoundError:
        print(f"Kept as it was: {name}")
        return block[0]
    content = _figure(name) if hasattr(figures, name) else _table(name)
    return f"{opening}{content}\n<sub>Results of commit {' and '.join(commits)}.</sub>\n{closing}"


if __name__ == "__main__":
    PAGE.write_text(BLOCK.sub(filled, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    print(f"Tables: {PAGE}")
