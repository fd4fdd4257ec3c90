"""Saves a source package from pip's configured index: `fetch.py NAME VERSION DESTINATION`.

`pip download` would run the package's setup.py. This uses only pip's finder and its session,
so that indexes, proxies and certificates are pip's, and nothing in the archive is run. Those
are not a public interface of pip; if they change, the caller falls back to its own baseline.
"""

import sys
from pathlib import Path

from pip._internal.commands import create_command
from pip._vendor.packaging.specifiers import SpecifierSet


def fetch(name, version):
    command = create_command("download")
    options, _ = command.parse_args(["--no-binary", name, "--retries", "1", "--timeout", "20"])
    with command._build_session(options) as session:
        finder = command._build_package_finder(options, session)
        best = finder.find_best_candidate(name, SpecifierSet(f"=={version}")).best_candidate
        if best is None:
            sys.exit(f"pip finds no source package of {name} {version}")
        response = session.get(
            best.link.url_without_fragment, headers={"Accept-Encoding": "identity"}
        )
        response.raise_for_status()
        return response.content


if __name__ == "__main__":
    Path(sys.argv[3]).write_bytes(fetch(sys.argv[1], sys.argv[2]))
