"""How much memory a computation may plan on."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tailcast.errors import InputError

# The rest is for the interpreter, and for the copies that reading a result makes.
_USABLE_SHARE = 0.5
_ASSUMED_BYTES = 16 * 2**30
_GROUPS, _OWN = Path("/sys/fs/cgroup"), Path("/proc/self")


def spare_bytes() -> float:
    """A share of the machine's memory, its container's or this process's: whichever is least."""
    total = _ASSUMED_BYTES
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return _USABLE_SHARE * max(min([total, *_left_in_container(), *_left_in_process()]), 0)


def check_room(numbers: int, what: str, remedy: str) -> None:
    """Refuse to make more doubles than there is memory for."""
    if (needed := 8 * numbers) > (spare := spare_bytes()):
        raise InputError(
            f"{what} would take {needed / 1e9:,.2f} GB of memory, and this machine can spare "
            f"{spare / 1e9:,.2f} GB. {remedy}"
        )


def _left_in_container() -> Iterator[int]:
    """Under the limit of each control group, of either version, that this process is in."""
    groups = {Path()}
    with suppress(OSError):
        for line in (_OWN / "cgroup").read_text().splitlines():
            own = Path(line.split(":", 2)[-1].lstrip("/"))
            groups |= {own, *own.parents}
    for group in groups:
        for path in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # no such file, or it reads "max"
                yield int((_GROUPS / path).read_text()) - _in_use("VmRSS")


def _left_in_process() -> Iterator[int]:
    with suppress(ImportError):  # Windows has no such limits
        import resource

        for kind, measure in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - _in_use(measure)


def _in_use(measure: str) -> int:
    with suppress(OSError, IndexError):  # only Linux says
        return 1024 * int((_OWN / "status").read_text().split(f"{measure}:")[1].split()[0])
    return 0
