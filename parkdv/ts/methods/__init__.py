"""The methods that -ts_type names."""

from parkdv.options.table import Options
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.ts.methods import etdrk4, etdrk5, ifrk4

METHODS = {"ifrk4": ifrk4.METHOD, "etdrk4": etdrk4.METHOD, "etdrk5": etdrk5.METHOD}


def method_name(options: Options) -> str:
    name = options.ts_type or ("etdrk4" if options.ts_dt else "etdrk5")
    if name not in METHODS:
        raise InputError(f"-ts_type: there is no method {quoted(name)}. Use {', '.join(METHODS)}.")
    return name
