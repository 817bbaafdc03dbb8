"""The methods that -ts_type names."""

from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.ts.methods import etdrk4, etdrk5, ifrk4
from parkdv.ts.methods.tableau import Method

METHODS = {method.name: method for method in (ifrk4.METHOD, etdrk4.METHOD, etdrk5.METHOD)}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"-ts_type: there is no method {quoted(name)}. Use {', '.join(METHODS)}.")
    return METHODS[name]
