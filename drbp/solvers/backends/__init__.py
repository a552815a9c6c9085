"""Each solver's own interface, silenced and tied to a clock. Solvers are imported on first use."""

from drbp.solvers.backends._clarabel import clarabel_conic, clarabel_linear
from drbp.solvers.backends._gurobi import gurobi_linear
from drbp.solvers.backends._highs import highs_linear
from drbp.solvers.backends._mosek import mosek_conic, mosek_linear

__all__ = [
    "clarabel_conic",
    "clarabel_linear",
    "gurobi_linear",
    "highs_linear",
    "mosek_conic",
    "mosek_linear",
]
