"""Checks the layering of the packages, and what each imports."""

import ast
import functools
import graphlib
import sys
from importlib.util import resolve_name

from support.processes import ROOT, run

# Each package or module may import only those listed before it.
LAYERS = """
polypitch_native polypitch.errors polypitch.parsing polypitch.system polypitch.frame
polypitch.dsp polypitch.music polypitch.methods polypitch.engine polypitch.pipeline
polypitch.files polypitch.offline polypitch.devices polypitch.outputs polypitch.live polypitch
polypitch.config polypitch.monitor polypitch.history polypitch.readouts polypitch.web
polypitch_gui polypitch.cli polypitch.__main__ lab
"""


def layer(module):
    """Return the position in LAYERS of the layer that contains `module`."""
    parts = module.split(".")
    return LAYERS.split().index(".".join(parts[: 2 if parts[0] == "polypitch" else 1]))


@functools.cache
def imports():
    """Return the project's modules that each module imports, even in a function or for typing."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts[1:]): path
        # "[egn]*" matches the folders engine, gui and native.
        for path in (*ROOT.glob("[egn]*/polypitch*/**/*.py"), *ROOT.glob("scripts/lab/**/*.py"))
    }
    graph = {name.removesuffix(".__init__"): set() for name in paths}
    for name, path in paths.items():
        found = graph[name.removesuffix(".__init__")]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names} & graph.keys()
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                named = (f"{base}.{alias.name}" for alias in node.names)
                found |= {each if each in graph else base for each in named} & graph.keys()
    assert sum(map(len, graph.values())) > 500  # guards against a search that finds nothing
    return graph


def test_each_layer_imports_only_lower_layers():
    """The window must not import the command line, and only the lab may import the window."""
    pairs = [(module, target) for module, targets in imports().items() for target in targets]
    assert [(a, b) for a, b in pairs if layer(b) > layer(a)] == []
    assert [a for a, b in pairs if "_gui" in b and a.startswith("polypitch.")] == []


def test_there_are_no_import_cycles():
    assert len(list(graphlib.TopologicalSorter(imports()).static_order())) == len(imports())


def test_the_windows_model_needs_no_qt():
    program = "import sys, polypitch_gui.model.controller; print(*sys.modules)"
    loaded = run("-c", program, program=[sys.executable]).stdout.split()
    assert "polypitch_gui.model.source_selector" in loaded
    assert "PySide6" not in loaded


def test_importing_and_the_default_method_load_nothing_heavy():
    program = "import sys, polypitch; polypitch.Engine(48000); print(*sys.modules)"
    loaded = set(run("-c", program, program=[sys.executable]).stdout.split())
    assert "polypitch.engine" in loaded
    assert not loaded & {"PySide6", "sounddevice", "numba"}
