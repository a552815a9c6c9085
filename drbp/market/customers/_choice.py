"""The customer models, by the names that the setting `customers` takes."""

from __future__ import annotations

from collections.abc import Callable

from drbp.market._market import Market
from drbp.market.customers._huff import HuffModel
from drbp.market.customers._model import CustomerModel
from drbp.market.customers._nearest_model import NearestModel

_MODELS: dict[str, Callable[[Market], CustomerModel]] = {"nearest": NearestModel, "huff": HuffModel}


def customer_model(market: Market) -> CustomerModel:
    return _MODELS[market.customers](market)
