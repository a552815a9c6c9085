"""Bounds for nearest-store customers when the rival replies. docs/reply.md has the proofs."""

from drbp.methods.auto.nearest_reply._objective import ReplyObjective

__all__ = ["ReplyObjective"]
