"""Forwards the released names of `letkf_core.models.lorenz96.linear`."""

from letkf_core.models.lorenz96.linear import STAGES, adjoint, tangent_linear

__all__ = ["STAGES", "adjoint", "tangent_linear"]
