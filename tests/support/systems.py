"""What differs between operating systems."""

import ctypes
import sys
from contextlib import contextmanager

import pytest

WINDOWS = sys.platform == "win32"
WINE = WINDOWS and hasattr(ctypes.windll.ntdll, "wine_get_version")
needs_dask = pytest.mark.skipif(WINE, reason="Dask waits for ever for Windows' coarse clock, which Wine does not have")
only_windows = pytest.mark.skipif(not WINDOWS, reason="it tests what Windows does; .ci/wine runs it")
needs_signals = pytest.mark.skipif(WINDOWS, reason="it needs POSIX signals; test_windows.py has its counterpart")
needs_links = pytest.mark.skipif(WINDOWS, reason="a symbolic link needs a privilege on Windows")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limits on a process, or its tools")


@contextmanager
def open_in_excel(path, may_be_read=True):
    """Hold a file as Excel does on Windows: others may not write it, and with OneDrive not even read it."""
    import _winapi

    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    handle = _winapi.CreateFile(str(path), access, int(may_be_read), 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)
