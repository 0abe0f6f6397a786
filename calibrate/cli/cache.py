"""JAX's cache of compiled code on disk: turned on, kept small and cleared of damage."""

import contextlib
import os
import re
from pathlib import Path

import jax

LARGEST_CACHE = 1_000_000_000  # bytes

UNREADABLE = r"Error reading persistent compilation cache entry for '(.+?)'"
"""How JAX warns of a damaged entry. It names the function, and leaves the file in place for ever."""

_ENTRY = re.compile(r"(.+)-[0-9a-f]{64}-cache")


def keep_compiled_code() -> None:
    """Turn on the cache, in the user's cache folder unless another is set. Only our own folder is trimmed."""
    try:
        folder = _folder() or _own_folder()
        Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return  # the cache only saves time
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    with contextlib.suppress(OSError, RuntimeError):  # another run may be trimming it too
        if Path(folder) == _own_folder():
            _trim(Path(folder))


def mend(warning: str) -> str:
    """Delete the damaged entries that a warning from JAX is about, and give what to tell the user."""
    if not (unreadable := re.match(UNREADABLE, warning)) or not (folder := _folder()):
        return warning
    with contextlib.suppress(OSError):
        entries = [path for name, path in _entries(Path(folder)) if name == unreadable[1]]
        # An entry can unpack and still be unusable. Then all of the function's go, unless others may own them.
        damaged = list(filter(_is_cut_off, entries)) or (entries if Path(folder) == _own_folder() else [])
        for path in damaged:
            path.unlink(missing_ok=True)
        if damaged:
            return f"some compiled code in {folder} was damaged, and is compiled again"
    return f"{warning}; the folder {folder} is safe to delete"


def _folder() -> str | None:
    return jax.config.jax_compilation_cache_dir


def _own_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxswaption")


def _entries(folder: Path) -> list[tuple[str, Path]]:
    """JAX's files in a folder, with the names of their functions."""
    return [(entry[1], path) for path in folder.iterdir() if (entry := _ENTRY.fullmatch(path.name)) and path.is_file()]


def _trim(folder: Path) -> None:
    """Keep the entries that were used last."""
    entries, size = [(path.stat(), path) for _, path in _entries(folder)], 0
    for status, path in sorted(entries, key=lambda it: -max(it[0].st_atime, it[0].st_mtime)):
        if (size := size + status.st_size) > LARGEST_CACHE:
            path.unlink(missing_ok=True)


def _is_cut_off(path: Path) -> bool:
    try:
        from jax._src.compilation_cache import decompress_executable  # private, so it may be gone one day

        decompress_executable(path.read_bytes())
    except Exception:  # each compressor has errors of its own
        return True
    return False
