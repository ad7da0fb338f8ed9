"""A clear refusal where a matrix of all pairs would exhaust the machine."""

import os

from qkcore import InputError


def require_memory(rows: int, columns: int, bytes_each: int) -> None:
    if not hasattr(os, "sysconf"):  # as on Windows
        return
    needed = bytes_each * rows * columns
    if needed > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
        raise InputError(
            f"a matrix of {rows:,} × {columns:,} needs about {needed / 2**30:,.0f} GiB, more than "
            "this machine has; use a sample of the rows"
        )
