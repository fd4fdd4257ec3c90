"""Run a model file as Python would, with the legacy modules at hand."""

from __future__ import annotations

import runpy
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from urdme_rates.compat import python2
from urdme_rates.compat.modules import install
from urdme_rates.errors import ModelError
from urdme_rates.storage import PathLike


def run_file(path: PathLike, argv: Sequence[str] = (), rates: Any = None) -> dict[str, Any]:
    """Run a file as `__main__` with these arguments, and give its global names.

    Runs in it that choose no `rates` use these. The working directory is left as it is.
    """
    from urdme_rates.simulation.defaults import run_defaults

    file = Path(path).absolute()
    if not file.is_file():
        raise ModelError(f"There is no model file {path}.")
    if b"\0" in file.read_bytes():
        raise ModelError(
            f"{path} is UTF-16 or not text, and Python reads neither. Save it as UTF-8."
        )
    install()
    arguments, folder = sys.argv, str(file.resolve().parent)
    sys.argv = [str(file), *argv]
    sys.path.insert(0, folder)
    try:
        with run_defaults(rates=rates):
            return runpy.run_path(str(file), run_name="__main__")
    except (SyntaxError, NameError, AttributeError, ImportError) as error:
        message = python2.explain(error)
        if message is not None:
            raise ModelError(message) from None
        if isinstance(error, SyntaxError):
            place = f"{error.filename or file}, line {error.lineno}"
            raise ModelError(f"{place}: this is not valid Python 3 ({error.msg}).") from None
        raise
    finally:
        sys.argv = arguments
        if folder in sys.path:
            sys.path.remove(folder)
