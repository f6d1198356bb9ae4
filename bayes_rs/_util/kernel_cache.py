"""Numba's cache on disk, made harmless: what cannot be read or written is compiled again."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


@cache
def _sources() -> int:
    """A checksum of every file that has a kernel.

    Numba judges an entry by its kernel's own file, although it holds the code of the kernels which that one calls.
    """
    texts = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return zlib.crc32(b"".join(text for text in texts if b"@kernel" in text or b"kernel(" in text))


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Checked(self._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Damaged bytes can raise nearly anything.
            with suppress(OSError):
                self.flush()  # Saving reads the index too.
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _Checked:
    """Entries with a checksum, since damaged machine code would end the process rather than raise.

    They also repeat their key: two processes that compile different signatures at once may pick the same file.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, data: Any) -> None:
        packed = dumps((key, _sources(), data))
        self._files.save(key, (zlib.crc32(packed), packed))

    def load(self, key: Any) -> Any:
        if (entry := self._files.load(key)) is None:
            return None
        checksum, packed = entry
        if zlib.crc32(packed) != checksum:
            return None
        *stamp, data = pickle.loads(packed)
        return data if stamp == [key, _sources()] else None
