"""Failures of the computer that the user can mend, as errors of ours: a file, or a library."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from daas.errors import BadInputError, CannotMeetError

# As in pyproject.toml. A test keeps the two alike.
EXTRAS = {
    "office": ("matplotlib>=3.9", "scipy>=1.13"),
    "cluster": ("dask[distributed]>=2024.8",),
    "baseline": ("casadi>=3.6",),
}
_EXTRA_OF = {
    "matplotlib": "office",
    "scipy": "office",
    "dask": "cluster",
    "distributed": "cluster",
    "casadi": "baseline",
}


def install_command(extra: str) -> str:
    """It names the libraries, not the extra, and so holds for a checkout, a wheel and a git URL.

    Asking pip for the extra by our name could fetch a stranger's package from a registry.
    """
    return shlex.join([sys.executable or "python", "-m", "pip", "install", *EXTRAS[extra]])


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package not in _EXTRA_OF:
            raise
        command = install_command(_EXTRA_OF[package])
        raise CannotMeetError(f"this needs {package}: run `{command}`") from None
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise BadInputError(f"{place}{error.strerror or error}") from error
