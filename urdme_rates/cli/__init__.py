"""The `urdme-rates` command."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Sequence

from urdme_rates.cli import arguments, console, failures
from urdme_rates.cli.text import as_text
from urdme_rates.errors import UrdmeRatesError
from urdme_rates.parallel import Comm, world


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default this process's, and give its exit status."""
    try:
        comm = world()
    except UrdmeRatesError as error:
        return failures.report(error)
    with console.only_first_rank_prints(comm):
        try:
            return _carry_out(sys.argv[1:] if argv is None else argv, comm)
        except SystemExit as request:  # from --help, a usage error or a model file
            if isinstance(request.code, int | None):
                return request.code or 0
            return failures.report(UrdmeRatesError(request.code))
        except (Exception, KeyboardInterrupt) as error:
            return failures.report(error)


def _carry_out(argv: Sequence[str], comm: Comm) -> int:
    options = arguments.parse(argv)
    from urdme_rates.cli import commands  # Loaded late, so that --help answers at once.

    with (
        console.progress(options.progress, comm),
        console.one_line_warnings() as warned,
        contextlib.redirect_stdout(sys.stderr if options.json else sys.stdout),
        failures.on_all_ranks(comm, getattr(options, "model", None), options.traceback),
    ):
        facts = commands.BY_NAME[options.command](options, comm)
    print(json.dumps({**facts, "warnings": warned}, indent=2) if options.json else as_text(facts))
    sys.stdout.flush()
    return 0
