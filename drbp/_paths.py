"""Where the dashboard's scripts and the bundled data are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_IN_CHECKOUT = (_PACKAGE.parent / "app.py").is_file() and (_PACKAGE.parent / "pages").is_dir()

ROOT = _PACKAGE.parent if _IN_CHECKOUT else _PACKAGE / "_bundle"
DATA = ROOT / "data"
