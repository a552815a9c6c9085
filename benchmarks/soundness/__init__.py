"""`auto` against independent brute force, on seeded markets.

Each module in `families/` defines `FAMILIES`, a list of `Family`, and is found by itself.
"""

from benchmarks.soundness._check import Case, Family, Verdict, all_families, check

__all__ = ["Case", "Family", "Verdict", "all_families", "check"]
