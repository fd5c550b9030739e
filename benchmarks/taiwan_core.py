"""The fit and multipliers of taiwan-core on the latest Taiwan data."""

from benchmarks.measuring import TAIWAN, reference_data
from models.running import prepare

SCENARIOS = {
    "discount rate +1": [("RDISC", "add", 1.0)],
    "NT$ 5% stronger": [("FX", "scale", 0.95)],
    "Fed and discount rate +3": [("FFR", "add", 3.0), ("RDISC", "add", 3.0)],
    "government consumption +10%": [("G", "scale", 1.1)],
}


def main() -> None:
    data, window = reference_data(TAIWAN), {"first": "2016Q1", "last": "2025Q4"}
    spec = {"draws": 0, "horizon": 12}
    asked = {"rolling": window, "multipliers": [{"instrument": "G", "size": 1000}]}
    tables = prepare("macro", spec | asked, data).run()[1].tables
    print(
        "  adjusted R²:",
        ", ".join(f"{x['equation']} {x['adjusted_r2']:.2f}" for x in tables["equations"]),
    )
    for row in tables["rolling_test"][:4]:
        print(f"  one-step RMSE of {row['variable']}: {row['rmse']:.2f}")
    own = [row for row in tables["multipliers"] if row["variable"] == "GDP"]
    print(
        f"  G multiplier: impact {own[0]['value']:.2f}, over 8 quarters {own[7]['cumulative']:.2f}"
    )
    for title, changes in SCENARIOS.items():
        listed = [dict(zip(("variable", "kind", "value"), x, strict=True)) for x in changes]
        series = prepare("macro", spec | {"changes": listed}, data).run()[1].series
        for name in ("GDP.percent", "CPI.percent", "U.difference", "FX.percent"):
            values = ", ".join(f"{series[name].values[quarter - 1]:.2f}" for quarter in (4, 12))
            print(f"  {title}: {name} in quarters 4 and 12: {values}")
