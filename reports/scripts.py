"""The page's JavaScript. It is written as modules, which a server can send as they are, and joined here for one file."""

import posixpath
import re
from importlib.resources import files

IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
EXPORT = re.compile(r"^export (?=(?:const|function|class) ([\w$]+))", re.MULTILINE)


def asset(name: str) -> str:
    return (files("chainfront.reports") / "assets" / name).read_text(encoding="utf-8")


def script(entry: str) -> str:
    """A module with all that it imports. Only named imports, and exports of single declarations, are understood."""
    joined: dict[str, str] = {}

    def include(name: str) -> str:
        def imported(found: re.Match) -> str:
            path = posixpath.normpath(posixpath.join(posixpath.dirname(name), found[2]))
            return f"const {found[1]} = {include(path)};"

        module = f'modules["{name}"]'
        if name not in joined:
            source = IMPORT.sub(imported, asset(name))
            exported = ", ".join(EXPORT.findall(source))
            joined[name] = f"{module} = (() => {{\n{EXPORT.sub('', source)}return {{ {exported} }};\n}})();"
        return module

    include(entry)
    return "\n".join(["const modules = {};", *joined.values()])
