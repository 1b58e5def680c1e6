"""The Kuramoto-Sivashinsky equation, u_t = -u u_x - u_xx - u_xxxx, on a circle."""

import numpy as np

from letkf_core import Field, Grid


class KuramotoSivashinsky:
    fields = (Field("u"),)
    step_hours = 1.0  # The equation has no units, so one unit of time counts as an hour.

    def __init__(self, points: int = 128, length: float = 100.0, substeps: int = 4) -> None:
        x = np.arange(points) * length / points
        self.grid = Grid.cartesian({"x": x}, period={"x": length})
        self.substeps = substeps
        self.k = 2 * np.pi * np.fft.rfftfreq(points, length / points)

    def initial_state(self, rng: np.random.Generator) -> np.ndarray:
        noise = rng.normal(0, 0.1, self.grid.shape)
        return noise - noise.mean()

    def advance(self, states: np.ndarray, step: int) -> np.ndarray:
        """Heun's method for the advection, with the linear terms integrated exactly."""
        dt, u = 1 / self.substeps, np.fft.rfft(states)
        growth = np.exp(dt * (self.k**2 - self.k**4))
        for _ in range(self.substeps):
            slope = self.advection(u)
            guess = growth * (u + dt * slope)
            u = growth * (u + dt / 2 * slope) + dt / 2 * self.advection(guess)
        return np.fft.irfft(u, self.grid.size)

    def advection(self, u: np.ndarray) -> np.ndarray:
        return -0.5j * self.k * np.fft.rfft(np.fft.irfft(u, self.grid.size) ** 2)

    def read(self, states: np.ndarray) -> np.ndarray:
        return states[:, None, :]  # (member, field, x)

    def update(self, states: np.ndarray, increment: np.ndarray) -> np.ndarray:
        return states + increment[:, 0]
