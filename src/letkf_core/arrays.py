"""The type of the library's arrays."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
