"""An estimate with its sampling uncertainty, and the bands that follow from it (Hamilton 1986)."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from models.arrays import Floats, Mask
from models.components.model import Model, Reading
from models.components.parameters import SD_FLOOR, Space
from models.components.search import Objective
from models.engine import Work
from models.errors import NumericalError, listing
from models.messages import Message
from models.results import Check, Parameter

Z_90 = 1.6448536269514722
_MOST_TRIES = 2000
"""Candidates for each draw that is wanted."""


class Estimate(BaseModel):
    """Uncertainty is normal in the variances, not the s.d., so that it makes sense at zero too."""

    values: dict[str, float]
    free: list[str]
    is_sd: list[bool]
    root: list[list[float]]
    """A square root of the covariance of the free parameters."""
    flat: list[str]
    """Parameters that the likelihood does not tell apart. Their uncertainty is left out."""
    limits: list[list[float]]
    """Rows [A | b] of the restrictions A x ≤ b on the free parameters."""
    log_likelihood: float

    @classmethod
    def at(cls, objective: Objective, point: Floats) -> "Estimate":
        space = objective.space
        values, free = space.values(point), list(space.unknowns)
        root, flat = _covariance_root(objective, point)
        return cls(
            values={name: values[name] for name in objective.model.layout.parameters},
            free=free,
            is_sd=space.is_sd.tolist(),
            root=root.tolist(),
            flat=[name for name, found in zip(free, flat, strict=True) if found],
            limits=np.column_stack(space.limits).tolist(),
            log_likelihood=objective.model.log_likelihood(values),
        )

    def parameters(self) -> dict[str, Parameter]:
        found = {name: Parameter(estimate=value) for name, value in self.values.items()}
        for name, is_sd, row in zip(self.free, self.is_sd, self.root, strict=True):
            value, se = self.values[name], float(np.linalg.norm(row))
            if name in self.flat:
                continue
            ends = np.array([-Z_90, Z_90]) * se + (value**2 if is_sd else value)
            if is_sd:
                ends, se = np.sqrt(ends.clip(0)), se / (2 * value) if value > SD_FLOOR else np.nan
            found[name] = Parameter(estimate=value, se=se, lower=ends[0], upper=ends[1])
        return found

    def draw(
        self, count: int, rng: np.random.Generator, keep: Callable[[Floats], Mask] | None = None
    ) -> Floats:
        """Rows of free parameters. Those outside the restrictions, or not kept, are drawn again."""
        size, is_sd = len(self.free), np.array(self.is_sd, dtype=bool)
        limits, root = np.reshape(self.limits, (-1, size + 1)), np.reshape(self.root, (size, size))
        centre = np.array([self.values[name] for name in self.free])
        centre[is_sd] **= 2
        kept = np.empty((0, size))
        for _ in range(_MOST_TRIES):
            points = centre + rng.standard_normal((count, size)) @ root.T
            points = points[(points[:, is_sd] > 0).all(axis=1)]
            points[:, is_sd] = np.sqrt(points[:, is_sd])
            points = points[(points @ limits[:, :-1].T <= limits[:, -1] + 1e-9).all(axis=1)]
            kept = np.vstack([kept, points[keep(points)] if keep else points])
            if len(kept) >= count:
                return kept[:count]
        raise NumericalError(
            "no-bands",
            Message(
                "The parameters are so poorly determined that almost no draw of them is "
                "admissible. Fix some in `parameters`, or set `draws` to 0 for estimates without "
                "bands."
            ),
        )


def _covariance_root(objective: Objective, point: Floats) -> tuple[Floats, Mask]:
    """From the outer product of the periods' scores, plus the prior's curvature."""
    is_sd = objective.space.is_sd
    centre = np.where(is_sd, point**2, point)
    step = np.where(is_sd, np.maximum(1e-4 * centre, 1e-7), 1e-5 * np.maximum(np.abs(point), 0.1))
    down = np.where(is_sd, np.minimum(step, centre / 2), step)
    moved = np.vstack([centre + np.diag(step), centre - np.diag(down)])
    moved[:, is_sd] = np.sqrt(moved[:, is_sd])
    scores = np.subtract(*np.split(objective.terms(moved)[0], 2)) / (step + down)[:, None]
    information = scores @ scores.T + np.diag(_prior_curvature(objective.space, point))
    if not np.isfinite(information).all():
        raise NumericalError(
            "no-likelihood", Message("The likelihood breaks down next to the estimate.")
        )
    size = np.sqrt(np.diag(information))
    size[size == 0] = 1
    strengths, axes = np.linalg.eigh(information / np.outer(size, size))
    flat = strengths < 1e-8
    root = axes * np.where(flat, 0, np.maximum(strengths, 1e-8) ** -0.5) / size[:, None]
    return root, (axes[:, flat] ** 2).sum(axis=1) > 0.01


def _prior_curvature(space: Space, point: Floats) -> Floats:
    """An s.d.'s prior is smooth in its log, so it is measured there and carried to the variance."""
    step = 1e-3
    rows = [np.where(space.is_sd, point * np.exp(k * step), point + k * step) for k in (-1, 0, 1)]
    curvature = np.array([-1, 2, -1]) @ space.log_priors(np.array(rows)) / step**2
    return np.asarray(curvature / np.where(space.is_sd, 2 * point**2, 1) ** 2)


def with_uncertainty(
    reading: Reading, model: Model, estimate: Estimate, points: Floats, work: Work
) -> Reading:
    """The variances become the draws' mean squared distance plus their mean filter variance."""
    vector = model.vector(estimate.values)
    places = [model.layout.parameters.index(name) for name in estimate.free]
    points = points if places else points[:1]
    total = np.zeros_like(reading.variances)
    for done, point in enumerate(points):
        work.progress(done / len(points), "Drawing bands")
        vector[places] = point
        drawn = model.read(vector)
        total += (drawn.means - reading.means) ** 2 + drawn.variances
    return replace(reading, variances=total / len(points))


def flat_checks(title: str, estimate: Estimate) -> Iterator[Check]:
    if estimate.flat:
        message = Message(
            "{title}: the likelihood is flat in {names}, so the bands leave out that uncertainty.",
            title=title,
            names=listing(estimate.flat),
        )
        yield Check.warning("not_identified", message, Message("Fix one of them in `parameters`."))
