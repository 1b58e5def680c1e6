"""What an analysis returns."""

from dataclasses import dataclass, field

import numpy as np

from letkf_core.arrays import Array


@dataclass(frozen=True)
class Weights:
    """At each point, analysis member j is x̄ + Σᵢ X[i] (mean[i] + perturbation[i, j]).

    `mean` is `(*grid.shape, member)` and `perturbation` is `(*grid.shape, member, member)`.
    """

    mean: Array
    perturbation: Array

    @classmethod
    def from_increments(cls, weights: Array) -> "Weights":
        """Split the kernel's D = w1ᵀ + W - I, using that w sums to zero."""
        members = weights.shape[-2]
        transform = weights[..., :members] + np.eye(members)
        mean = transform.mean(axis=-1)
        mean -= mean.mean(axis=-1, keepdims=True)
        return cls(mean, transform - mean[..., None])


@dataclass(frozen=True, kw_only=True)
class AnalysisResult:
    """The analysis, and whatever else was asked for.

    Attributes:
        ensemble: Shaped like the background; float32 if that was, otherwise float64. That of
            3D-Var is always float64.
        missing: For each observation, whether it was left out because its value or a prediction
            of it is not finite, or by `gross_error`.
        self_sensitivity: For each observation, how much its own analysed value moves with it.
            Zero for a missing one.
        predicted: Comes with `self_sensitivity`: the predictions `(member, observation)` after
            the local analysis at each observation's own position, before RTPS and RTPP.
        weights: With `keep_weights`; before RTPS and RTPP.
        iterations: How many an iterative method took.
        clipped: For each variable, how many values were clipped to its `bounds`, if any were.
    """

    ensemble: Array
    missing: Array
    self_sensitivity: Array | None = None
    predicted: Array | None = None
    weights: Weights | None = None
    iterations: int | None = None
    clipped: dict[str, int] = field(default_factory=dict)

    @property
    def n_missing(self) -> int:
        return int(self.missing.sum())
