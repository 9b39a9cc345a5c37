"""TLS for Dask, whose scheduler runs the code of anyone who can connect to it."""

from __future__ import annotations

import ssl
from pathlib import Path
from typing import Any

from afx.basics.errors import InputError
from afx.config.options import Executor


def given_credentials(options: Executor) -> Any:
    """The user's, as a `distributed.Security`; None if there are none."""
    if not (options.tls_ca_file and options.tls_cert):
        return None
    files = [path.expanduser().absolute() for path in (options.tls_ca_file, options.tls_cert)]
    files.append((options.tls_key or options.tls_cert).expanduser().absolute())
    for key, path in zip(("tls_ca_file", "tls_cert", "tls_key"), files):
        if not path.is_file():
            raise InputError(f"executor.{key} names no file. Give the path of a PEM file.")
    try:
        ssl.create_default_context(cafile=files[0]).load_cert_chain(files[1], files[2], password="")
    except OSError as error:
        raise InputError(
            f"The executor's TLS files cannot be used ({error.strerror or error}). They must be PEM files, and the key "
            "must be the certificate's, with no passphrase."
        ) from None
    return _security(*files)


def new_credentials(folder: Path) -> Any:
    """For one run. They are files in `folder`, so that no key stands in a job's script or on a command line."""
    from distributed import Security

    made = Security.temporary()
    for name, text in {"cert.pem": made.tls_client_cert, "key.pem": made.tls_client_key}.items():
        (folder / name).touch(0o600)
        (folder / name).write_text(text, encoding="ascii")
    return _security(folder / "cert.pem", folder / "cert.pem", folder / "key.pem")


def _security(authority: Path, cert: Path, key: Path) -> Any:
    from distributed import Security

    files = {
        f"tls_{role}_{part}": str(path)
        for role in ("client", "scheduler", "worker")
        for part, path in {"cert": cert, "key": key}.items()
    }
    return Security(require_encryption=True, tls_ca_file=str(authority), **files)
