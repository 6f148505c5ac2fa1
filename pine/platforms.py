"""Says plainly where PINE can't run, before an import fails on something obscure."""

import os
import sys


def unsupported_platform() -> str | None:
    """Return what is wrong with this platform, if anything is."""
    if os.name != "posix":
        return "PINE needs Linux or another Unix. On Windows, install it in WSL or in a Linux container."
    if sys.maxsize < 2**32 or sys.byteorder != "little":
        return "PINE needs a 64-bit Python on a little-endian processor, such as x86-64 or ARM64."
    return None
