"""What a user may ask of the `dsge` engine."""

from typing import Any, Literal

from pydantic import Field, PrivateAttr

from models.autoregression.sample import sample_field
from models.country import find_profile
from models.data.periods import Frequency
from models.forecasting.changes import Change
from models.forecasting.outliers import Outlier
from models.specs import Bands, Draws, ModelSpec, Sample

REPORT_FIELDS = frozenset(
    ["sample", "seed", "draws", "bands", "horizon", "irf_horizon", "variables", "changes"]
)


class DsgeSpec(ModelSpec):
    sample: Sample = sample_field(
        f"Default: the country's start ({find_profile().dsge_first} for {find_profile().title}) "
        "if any observable is a standard one. Any other model starts with its earliest series."
    )
    model: str = Field(
        find_profile().models["dsge"],
        description="A built-in or stored .mod file. Default: the country's, if it has one.",
    )
    frequency: Frequency | None = Field(
        None,
        strict=False,
        description="The model's period. Default: quarterly, unless every column is annual.",
    )
    estimate: Literal["none", "mode", "mcmc", "smc"] | None = Field(
        None, description="Default: `mode`, or `none` if the file estimates nothing."
    )
    parameters: dict[str, float] = Field(
        {},
        description="Values that replace the file's and are not estimated. A shock's standard "
        'deviation is named like "stderr eps_a".',
    )
    demean: bool | None = Field(
        None,
        description="Whether sample means stand in for the observables' steady state. Default: "
        "if that is zero for all of them.",
    )
    population: str | None = Field(
        None,
        description="The population, as an expression. It divides the standard series per head, "
        'and is put back so that `gdp` is total GDP. With "" nothing is put back.',
    )
    foreign: list[str] | None = Field(
        None,
        description="Observables that domestic ones never move. Default: pistar_obs and "
        "Rstar_obs, in a model with the standard observables.",
    )
    outliers: list[Outlier] = Field([], max_length=100)
    starts: int = Field(12, ge=1, le=200, description="Searches for the posterior mode.")
    chains: int = Field(4, ge=1, le=32, description="Chains, or islands of particles.")
    sweeps: int = Field(20_000, ge=100, le=2_000_000, description="Of each chain, after `burn`.")
    burn: int = Field(5000, ge=0, le=200_000, description="Steps that tune each chain or island.")
    particles: int = Field(1000, ge=100, le=25_000, description="Of each island, for `smc`.")
    horizon: int = Field(8, ge=1, le=60, description="Periods to forecast.")
    irf_horizon: int = Field(20, ge=0, le=60, description="The last horizon of the responses.")
    draws: Draws = 2000
    bands: Bands = Field([0.68, 0.9])
    variables: list[str] = Field(
        [], max_length=100, description="Unobserved variables of the model to forecast as well."
    )
    changes: list[Change] = Field([], max_length=200, description="A scenario to compare.")

    # A job writes its model's name into the spec, so `model_fields_set` cannot tell this later.
    _model_was_named: bool = PrivateAttr(False)

    def model_post_init(self, context: Any, /) -> None:
        self._model_was_named = "model" in self.model_fields_set

    @property
    def has_default_model(self) -> bool:
        """Whether the user neither named a model nor gave the text of one."""
        return not self._model_was_named and self.model == DsgeSpec.model_fields["model"].default
