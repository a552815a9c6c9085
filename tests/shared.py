"""The reference studies and raw files, which are kept beside the project and not in it."""

import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "studies").is_dir(), reason="the reference studies are not at ../shared"
)


def expected_entries(*methods):
    """One test parameter (folder, entry) for each known answer of these methods."""
    return [
        pytest.param(path.parent, entry, id=f"{path.parent.name}-{entry['method']}-{index}")
        for path in sorted(SHARED.glob("studies/*/expected.json"))
        for index, entry in enumerate(json.loads(path.read_text()))
        if entry["method"] in methods
    ] or [pytest.param(None, None, marks=needs_shared)]


def matches(value):
    """The reference studies' tolerance: 0.1 or 0.01%, whichever is larger."""
    return pytest.approx(value, abs=0.1, rel=1e-4)
