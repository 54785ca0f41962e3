"""Compiling the kernels, once."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral

from stationlang.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without counting references to every array they pass.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _folder() -> Path | None:
    """Named after all of the sources: numba itself notices edits only in the entry's own file."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    base = Path(own) if (own := getattr(numba.config, "CACHE_DIR", "")) else cache_folder()
    return base and base / f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}"


FOLDER = _folder()


def inline(function: F) -> F:
    """A kernel so short that calling it would take longer than its work."""
    return kernel(function, forceinline=True)


def kernel(function: F, **options: bool) -> F:
    """A function that only other kernels call."""
    compiled = cast(Any, numba.njit)(no_cpython_wrapper=True, **options, **_OPTIONS)(function)
    # Left alone, numba compiles it again for each constant that it is called with.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return cast(F, compiled)


def entry(function: F) -> F:
    """A kernel that Python calls. It lets other threads run, and is kept on disk."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if FOLDER:
        config = cast(Any, numba.config)
        usual, config.CACHE_DIR = config.CACHE_DIR, str(FOLDER)
        try:
            compiled.enable_caching()
        except RuntimeError:
            pass  # Nowhere to write after all, so every run compiles.
        finally:
            config.CACHE_DIR = usual
    return cast(F, compiled)
