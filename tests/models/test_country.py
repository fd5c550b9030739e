from dataclasses import replace

import pytest

from app.datasets.reading import read_dataset
from models.country import find_profile, profile_of
from models.data.meaning import Concept, Meaning, Measure, Unit
from models.data.series import Dataset
from models.errors import InputError
from models.inputs import build_inputs
from models.running import prepare
from models.specs import Sample
from tests.support.data import checks, dataset, numbers, refusal

OWN = """
title = "Elsewhere"
[columns]
"GDP, real" = { concept = "real_gdp", unit = "currency" }
prices = { concept = "consumer_prices", unit = "index", seasonal = true }
jobless = { concept = "unemployment_rate", unit = "percent", seasonal = true }
call_rate = { concept = "overnight_rate", unit = "percent" }
"""


def test_a_concept_is_the_adjusted_series_unless_asked_for_as_published():
    template = "{real_gdp} {real_gdp:published} {consumer_prices} {share_prices} {nairu}"
    assert find_profile().fill(template) == "gdp_real_sa_chained gdp_real sa(cpi) taiex nairu"
    assert find_profile("us").fill(template) == "GDPC1 GDPC1 CPIAUCSL `S&P 500` nairu"


def test_another_country_is_recognised_only_without_the_defaults_columns():
    us = dict.fromkeys(["GDPC1", "UNRATE"], (1.0,))
    found = [profile_of(dataset(**x)).name for x in (us, us | {"cpi": [1]}, {"x": [1]})]
    assert found == ["us", "taiwan", "taiwan"]
    assert profile_of(replace(dataset(cpi=[1]), country="us")).name == "us"
    assert "'us'" in refusal("var", {}, replace(dataset(cpi=[1]), country="usa")).message


def test_a_users_own_profile_gives_the_same_forecast(simulated, tmp_path, monkeypatch):
    (tmp_path / "elsewhere.toml").write_text(OWN)
    monkeypatch.setenv("ALISHAN_COUNTRY_DIR", str(tmp_path))
    standard = ["gdp_real_sa_chained", "cpi", "unemployment_rate", "overnight_rate"]
    renamed = dict(zip(find_profile("elsewhere").columns, standard, strict=True))
    data = Dataset({new: simulated.series[old] for new, old in renamed.items()})
    theirs, ours = (prepare("var", {"draws": 0}, x).run()[1] for x in (data, simulated))
    assert theirs.series["inflation.annual"].values == ours.series["inflation.annual"].values
    assert theirs.series["gdp.annual"].meaning == ours.series["gdp.annual"].meaning
    assert "'elsewhere'" in checks(theirs, "country")[0].message


def test_a_wrong_profile_is_named(tmp_path, monkeypatch):
    (tmp_path / "elsewhere.toml").write_text(OWN.replace("real_gdp", "gdp"))
    monkeypatch.setenv("ALISHAN_COUNTRY_DIR", str(tmp_path))
    with pytest.raises(InputError, match=r"elsewhere\.toml is no country profile"):
        find_profile()


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("400*dlog(core_cpi)", (Concept.CORE_PRICES, Measure.LOG_CHANGE, Unit.PERCENT_A_YEAR)),
        (
            "100*log(cpi/cpi(-4))",
            (Concept.CONSUMER_PRICES, Measure.LOG_CHANGE_ON_YEAR, Unit.PERCENT),
        ),
        ("sa(unemployment_rate)", (Concept.UNEMPLOYMENT_RATE, Measure.LEVEL, Unit.PERCENT)),
        ("dlog(gdp_real/cpi)", (None, Measure.LOG_CHANGE, Unit.FRACTION)),
        ("overnight_rate/400", ()),
    ],
)
def test_an_expression_has_the_meaning_of_its_form_and_column(simulated, text, meaning):
    (variable,) = build_inputs({"x": text}, {}, simulated, Sample(), None).variables
    assert variable.meaning == Meaning(*meaning)


@pytest.mark.parametrize(
    ("engine", "name", "lowest", "highest"),
    [
        ("var", "gdp.annual", 0, 4),
        ("combination", "unemployment", 3, 7),
        ("potential-output", "gap.average", -4, 4),
        ("natural-rate", "rstar", -2, 4),
    ],
)
def test_the_quick_engines_run_on_us_data_with_no_spec(reference, engine, name, lowest, highest):
    data = read_dataset((reference / "data" / "us" / "fred_qd.csv").read_bytes())
    result = prepare(engine, {}, data).run()[1]
    assert lowest < numbers(result, name)[-1] < highest
    assert checks(result, "data_break") == []
