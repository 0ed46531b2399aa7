"""The one array type in sova's signatures; docstrings give the shapes."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
