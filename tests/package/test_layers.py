"""The import order: each folder imports only from those under it, and no modules import each other."""

import ast
import graphlib

import pytest
from support import LAYERS, ROOT


def imports(root):
    """For each module, those of the package that it imports anywhere: on top, in a function, or only for types."""
    files = {
        tuple(part for part in path.relative_to(root).with_suffix("").parts if part != "__init__"): path
        for layer in LAYERS
        for path in (root / layer).rglob("*.py")
    }
    graph = {module: set() for module in files}
    for module, path in files.items():
        folder = path.relative_to(root).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                named = [getattr(node, "module", None) or alias.name for alias in node.names]
                assert not any(name.startswith("chainfront") for name in named), (
                    f"{path}: use a relative import"
                )
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (
                    *folder[: len(folder) - node.level + 1],
                    *filter(None, (node.module or "").split(".")),
                )
                graph[module] |= {(*base, a.name) if (*base, a.name) in files else base for a in node.names}
    assert set().union(*graph.values()) <= graph.keys()  # no old path of a module that has moved
    return graph


def upward(graph):
    return [(a, b) for a in graph for b in graph[a] if LAYERS.index(b[0]) < LAYERS.index(a[0])]


def test_a_layer_imports_only_from_those_under_it():
    assert upward(imports(ROOT)) == []


def test_there_is_no_circle():
    graphlib.TopologicalSorter(imports(ROOT)).prepare()


def test_both_checks_can_fail(tmp_path):
    for name, text in {
        "models/a": "def f():\n    from ..search import b",
        "search/b": "from ..models.a import f",
    }.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / f"{name}.py").write_text(text)
    assert upward(imports(tmp_path)) == [(("models", "a"), ("search", "b"))]
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports(tmp_path)).prepare()
