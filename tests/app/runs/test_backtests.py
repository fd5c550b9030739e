from tests.support.dsge import NEW_KEYNESIAN, keynesian_values
from tests.support.service import problem


def upload(api, values):
    lines = [f"{2000 + t // 4}Q{t % 4 + 1},{x},{p},{r}" for t, (x, p, r) in enumerate(values)]
    api.upload("data", "\n".join(["period,x,p,r", *lines]).encode())


def test_a_backtest_reads_stored_vintages_and_keeps_its_models_version(api, work):
    values = keynesian_values()[0]
    upload(api, values[:100] + 1)
    upload(api, values)
    api.http.post("/v1/models", json={"name": "nk", "engine": "dsge", "text": NEW_KEYNESIAN})
    spec = {"origins": {"first": "2024Q4", "last": "2024Q4"}, "memory": 4, "vintages": True}
    candidate = {"engine": "dsge", "spec": {"model": "nk", "estimate": "none"}}
    run = api.submit("backtest", candidates={"nk": candidate}, **spec)
    newer = NEW_KEYNESIAN.replace("phi = 1.5", "phi = 0.5")
    api.http.post("/v1/models", json={"name": "nk", "engine": "dsge", "text": newer})
    work()
    result = api.result(run)
    assert result["spec"]["candidates"]["nk"]["spec"]["model_version"] == 1
    assert not result["tables"]["failures"]
    walk = next(x for x in result["tables"]["forecasts"] if x["candidate"] == "random-walk")
    assert (walk["forecast"], walk["actual"]) == (values[99, 0] + 1, values[100, 0])
    assert "many stable" in problem(
        api.post("backtest", candidates={"nk": candidate}), 422, "indeterminate"
    )
