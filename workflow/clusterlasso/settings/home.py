"""Where the Snakefile and its folders are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_CHECKOUT = PACKAGE.parents[1]
# A checkout wins, because an editable install holds stale copies.
ROOT = _CHECKOUT if (_CHECKOUT / "rules" / "prepare.smk").is_file() else PACKAGE / "bundled"
LAUNCHER = ROOT / "scripts" / "_launch.py"
