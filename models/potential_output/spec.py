"""What a user may ask of the `potential-output` engine."""

from typing import Literal, get_args

from pydantic import Field

from models.forecasting.outliers import Outlier
from models.inputs import Standard
from models.specs import Bands, Draws, Spec, VariableName

Method = Literal["hp", "trend-cycle", "production-function", "system"]

STANDARDS = {
    "output": Standard("100*log({real_gdp})", "Real GDP", "100 x log"),
    "unemployment": Standard("{unemployment_rate}", "Unemployment rate", "%"),
    "inflation": Standard("400*dlog({consumer_prices})", "Inflation", "% a year"),
    "employment": Standard("{employment}", "Employment", ""),
    "investment": Standard("{investment}", "Fixed investment", ""),
    "output_unadjusted": Standard(
        "100*log({real_gdp:published})", "Real GDP, unadjusted", "100 x log"
    ),
    "unemployment_unadjusted": Standard(
        "{unemployment_rate:published}", "Unemployment, unadjusted", "%"
    ),
}
INPUTS = (*STANDARDS, "capital")


class PotentialOutputSpec(Spec):
    methods: list[Method] = Field(list(get_args(Method)), min_length=1, max_length=4)
    prior: Literal["weak", "none"] = Field("weak", description="`none` is maximum likelihood.")
    largest_root: float = Field(0.98, ge=0.5, le=0.9999, description="Of each cycle, in modulus.")
    smoothing: float = Field(1600, ge=1, le=1e6, description="The HP filter's λ.")
    nairu_method: Literal["trend-cycle", "hp"] = Field(
        "trend-cycle", description="How the production function finds trend unemployment."
    )
    depreciation: float = Field(
        0.05, gt=0, le=0.5, description="A year, for building the capital stock from investment."
    )
    supply_shocks: dict[VariableName, str] = Field(
        {}, max_length=6, description="Expressions for regressors in the system's Phillips curve."
    )
    parameters: dict[str, float] = Field(
        {}, description="Values to fix, named as in the result: `system.sigma_n`."
    )
    starts: int = Field(8, ge=1, le=100, description="Searches for each model.")
    outliers: list[Outlier] = Field([], max_length=100)
    draws: Draws = 1000
    bands: Bands = Field([0.68, 0.9])
