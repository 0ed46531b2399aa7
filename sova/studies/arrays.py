"""A study's arrays, left in its file and read when asked for, so that memory does not grow with the points."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sova.arrays import Array
from sova.errors import InputError
from sova.studies import hdf5


class StoredArrays:
    """Those of the file at `path`; or, of a study under way, those of an `image` of its file as far as it has got."""

    def __init__(self, path: str, fingerprint: str, image: bytes | None = None) -> None:
        self.path, self._fingerprint, self._image = os.path.abspath(path), fingerprint, image
        self._open: dict[int, Any] = {}  # by thread

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """The file. Holding it makes many reads quick; letting it go lets it be moved or replaced."""
        thread = threading.get_ident()
        if thread in self._open:
            yield self._open[thread]
            return
        with hdf5.opening(self.path, self._image) as file:
            if file.attrs["fingerprint"] != self._fingerprint or not (self._image or file.attrs["complete"]):
                raise InputError("it has been replaced since it was loaded: load it again", self.path)
            self._open[thread] = file
            try:
                yield file
            finally:
                del self._open[thread]

    def read(self, name: str, index: Any = ()) -> Array:
        with self.opened() as file:
            dataset = file[name]
            values: Array = (dataset.asstr() if dataset.dtype == object else dataset)[index]
            return values
