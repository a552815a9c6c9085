"""The paper's methods, by translating a market into `drbp.bilevel`'s problem."""

from drbp.methods.paper._run import decision_rule_floor, run_paper_method

__all__ = ["decision_rule_floor", "run_paper_method"]
