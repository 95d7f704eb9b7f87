import ast
import subprocess
import sys

from tests.examples import ROOT

LAYERS = [
    {"__main__"},
    {"cli"},
    {"running", "clustering"},
    {"reporting", "explorer"},
    {"experiments"},
    {"datasets"},
    {"pipeline"},
    {"readers"},
    {"features"},
    {"methods"},
    {"metrics", "theory"},
    {"auto"},
    {"graphs"},
    {"solvers"},
    {"search"},
    {"numerics"},
    {"device"},
    {"system"},
    {"errors", "__version__"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (prefix + alias.name for alias in node.names)
            yield from (name.split(".")[1] for name in names if name.startswith("sscomp_cli."))


def test_imports_point_down():
    package, n_checked = ROOT / "sscomp_cli", 0
    for path in set(package.rglob("*.py")) - {package / "__init__.py", package / "graphs" / "choice.py"}:
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for part in set(imported_parts(path)) - {own}:
            assert DEPTH[part] > DEPTH[own], f"{path} imports {part}"
            n_checked += 1
    assert n_checked > 100


def test_no_module_uses_anothers_underscore_names():
    for path in [*(ROOT / "sscomp_cli").rglob("*.py"), *(ROOT / "benchmarks").glob("*.py")]:
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        used = {node.attr for node in attributes} | {node.name for node in nodes if isinstance(node, ast.alias)}
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)} | {
            "_asdict",
            "_fields",
            "_make",
            "_replace",
        }
        own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)} | {"_exit"}
        assert not {name for name in used - own if name.startswith("_") and not name.endswith("__")}, path


def test_help_does_not_import_the_numerical_stack():
    script = (
        "import sys; from sscomp_cli.cli import main\n"
        "for command in ['', *main.commands]: main([*command.split(), '--help'], standalone_mode=False)\n"
        "print('loaded:', {'numpy', 'scipy', 'sklearn', 'numba', 'matplotlib', 'pydantic'} & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.endswith("loaded: set()\n")
