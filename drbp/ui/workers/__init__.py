"""The dashboard's calculations, in processes of their own, so that pages never wait for them."""

from drbp.ui.workers._pool import Pool, shared_pool
from drbp.ui.workers._turns import Task
from drbp.ui.workers._worker import Channel, describe_failure

__all__ = ["Channel", "Pool", "Task", "describe_failure", "shared_pool"]
