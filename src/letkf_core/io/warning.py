"""How doubts about a user's files reach the user."""

import warnings

from letkf_core.errors import AnalysisWarning


def warn(message: str) -> None:
    warnings.warn(message, AnalysisWarning, stacklevel=3)
