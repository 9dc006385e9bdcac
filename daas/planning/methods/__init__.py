"""The planning methods of `daas plan --method`. Each is a module with `plan(request) -> Result`."""

import importlib

from daas.errors import BadInputError
from daas.planning.methods.request import Request, Result

# Imported only when asked for, since some need the office libraries.
METHODS = {
    "dp": "daas.planning.methods.dp",
    "pareto": "daas.planning.methods.pareto.method",
    "setpoints": "daas.planning.methods.setpoints.method",
    "smooth": "daas.planning.methods.smooth",
    "linearised": "daas.planning.methods.linearised",
    "analytic": "daas.planning.methods.analytic",
    "cruise": "daas.planning.methods.cruise",
    "flat-out": "daas.planning.methods.flat_out",
}


def plan_by(method: str, request: Request) -> Result:
    if method not in METHODS:
        raise BadInputError(f'there is no method "{method}": choose from {", ".join(METHODS)}')
    result: Result = importlib.import_module(METHODS[method]).plan(request)
    if request.options.full_model and method != "linearised":
        full = importlib.import_module(METHODS["linearised"])
        result = full.on_full_model(result, request.haul.train)
    return result
