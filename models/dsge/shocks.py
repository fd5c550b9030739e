"""The sizes and correlations of the shocks, and the measurement errors, which count as shocks."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.dsge.model import Model


@dataclass(frozen=True)
class Shocks:
    """Those that have a size. A measurement error is named after its observable."""

    structural: list[str]
    errors: list[str]
    columns: Ints
    """Each structural shock's place among those declared."""
    error_rows: Ints
    """Each error's place among the observables."""
    sizes: Ints
    """Each standard deviation's place among the model's values."""
    pairs: list[tuple[int, int, int, bool]]
    """Two shocks, the place of their value, and whether that is a covariance."""

    @classmethod
    def of(cls, model: Model, values: Mapping[str, float], varied: Collection[str]) -> "Shocks":
        file, place = model.file, model.value_names.index
        structural, errors = (
            [x for x in names if values.get(f"stderr {x}") or f"stderr {x}" in varied]
            for names in (file.shocks, file.observed)
        )
        pairs = [
            (structural.index(words[1]), structural.index(words[2]), at, words[0] == "cov")
            for at, words in enumerate(map(str.split, model.value_names))
            if len(words) == 3 and set(words[1:]) <= set(structural)
        ]
        return cls(
            structural,
            errors,
            np.array([file.shocks.index(x) for x in structural], dtype=np.int64),
            np.array([file.observed.index(x) for x in errors], dtype=np.int64),
            np.array([place(f"stderr {x}") for x in structural + errors], dtype=np.int64),
            pairs,
        )

    @property
    def names(self) -> list[str]:
        return self.structural + self.errors

    def root(self, values: Floats) -> Floats:
        """A Cholesky factor of their covariance, in the order declared. NaN if there is none."""
        sizes = values[self.sizes]
        if not self.pairs:
            return np.diag(sizes)
        correlation = np.eye(len(sizes))
        with np.errstate(all="ignore"):
            for i, j, at, is_covariance in self.pairs:
                scale = sizes[i] * sizes[j] if is_covariance else 1
                correlation[i, j] = correlation[j, i] = values[at] / scale
        try:
            return np.asarray(sizes[:, None] * np.linalg.cholesky(correlation))
        except np.linalg.LinAlgError:
            return correlation * np.nan
