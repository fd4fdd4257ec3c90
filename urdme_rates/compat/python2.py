"""Turn the failure of a Python 2 file into its line and the mend."""

from __future__ import annotations

import linecache
import re
import traceback

_PRINT = re.compile(r"(?:^|[:;])\s*print\s+(?![\s(=])(.+)")
_SYNTAX = (
    (r"\bprint\s*>>", "print(..., file=...)"),
    (r"^\s*except\b.*,\s*\w+\s*:", "except ... as error:"),
    (r"^\s*raise\s+[\w.]+\s*,", "raise Error(message)"),
    (r"^\s*exec\s+[^(\s]", "exec(...)"),
    (r"<>", "!= for <>"),
    (r"`.+`", "repr(...) for the backticks"),
    (r"\b\d+[lL]\b", "the number without its L"),
    (r"(?<![\w.+-])0\d+(?![\w.])", "0o17 for the octal 017"),
    (r"\bur['\"]", 'r"..." for ur"..."'),
    (r"\blambda\s*\(|\bdef\s+\w+\(\s*\(", "one argument, and unpack it inside"),
)
_RENAMED = {
    "xrange": "range",
    "raw_input": "input",
    "unicode": "str",
    "basestring": "str",
    "long": "int",
    "reduce": "functools.reduce",
    "execfile": "runpy.run_path",
    "iteritems": "items",
    "itervalues": "values",
    "iterkeys": "keys",
    "has_key": "`key in mapping`",
    "cPickle": "pickle",
    "StringIO": "io",
    "cStringIO": "io",
}


def explain(error: Exception) -> str | None:
    """One line on the Python 2 habit behind `error`, or None if that is not its cause."""
    if isinstance(error, SyntaxError):
        path, number = error.filename or "", error.lineno or 0
        line = (linecache.getline(path, number) or error.text or "").strip()
        mend = "spaces in place of its tabs" if isinstance(error, TabError) else _mend(line)
    else:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        path, number, line = frame.filename, frame.lineno or 0, frame.line or ""
        name = getattr(error, "name", None) or ""
        mend = f"{_RENAMED[name]} for {name}" if name in _RENAMED else None
    if mend is None:
        return None
    lines = enumerate(linecache.getlines(path), 1)
    prints = [str(n) for n, text in lines if n != number and _PRINT.match(text)]
    more = f" print also needs brackets on line {', '.join(prints)}." if prints else ""
    return f"{path}, line {number}: `{line}` is Python 2. In Python 3, write {mend}.{more}"


def _mend(line: str) -> str | None:
    printed = _PRINT.search(line)
    if printed and not printed.group(1).startswith(">>"):
        return f"print({printed.group(1)})"
    code = re.sub(r"""(["']).*?\1|#.*""", "''", line)
    return next((mend for pattern, mend in _SYNTAX if re.search(pattern, code)), None)
