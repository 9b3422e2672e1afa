import ast

from clusterlasso.pipeline.digests import _imports
from clusterlasso.settings.home import PACKAGE, ROOT


def test_the_checksum_sees_every_import_that_python_does():
    for path in [*PACKAGE.rglob("*.py"), *(ROOT / "scripts").glob("*.py")]:
        names = []
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        ours = (name.split(".")[1:] for name in names if name.startswith("clusterlasso."))
        modules = {PACKAGE.joinpath(*parts).with_suffix(".py") for parts in ours}
        assert set(_imports(path)) == {module for module in modules if module.is_file()}, path
