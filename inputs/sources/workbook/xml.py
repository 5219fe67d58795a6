"""Stream through an XML part of a workbook, ignoring its namespaces."""

import zipfile
from collections.abc import Callable
from xml.parsers import expat

Attributes = dict[str, str]


def walk(
    archive: zipfile.ZipFile,
    part: str,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse_entities(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entities
    parser.EndElementHandler, parser.CharacterDataHandler = end, text
    with archive.open(part) as content:
        parser.ParseFile(content)


def local(name: str) -> str:
    return name.rpartition(":")[2]


def elements(archive: zipfile.ZipFile, part: str) -> list[tuple[str, Attributes]]:
    """All elements of a small part, in order, each with its attributes."""
    found: list[tuple[str, Attributes]] = []
    walk(
        archive, part, lambda tag, given: found.append((local(tag), {local(k): v for k, v in given.items()}))
    )
    return found


def parts_by_id(archive: zipfile.ZipFile, relations: str) -> dict[str, str]:
    stored = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    targets = {
        given["Id"]: given["Target"] for tag, given in elements(archive, relations) if tag == "Relationship"
    }
    inside = {id: target.lower().lstrip("/").removeprefix("xl/") for id, target in targets.items()}
    return {id: stored.get(f"xl/{target}", target) for id, target in inside.items()}
