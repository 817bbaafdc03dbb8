"""The methods that -ts_type names."""

from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.ts.methods import etdrk4, etdrk5, ifrk4, slope
from parkdv.ts.methods.tableau import Method

_ALL = ifrk4.METHOD, etdrk4.METHOD, etdrk5.METHOD, slope.FOURTH_ORDER, slope.FIFTH_ORDER
METHODS = {method.name: method for method in _ALL}
DEFAULT_METHOD = "etdrk4s"
"""For adaptive steps. It needs the fewest evaluations for an error, on solitons and off them."""


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"-ts_type: there is no method {quoted(name)}. Use {', '.join(METHODS)}.")
    return METHODS[name]
