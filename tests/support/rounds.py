"""A quick round, and the vintages that it is run on."""

from models.demo import marked_csv, simulated_economy

RISE = [{"variable": "rate", "kind": "add", "value": 0.5}]
MEMBERS = {"bvar": {"engine": "var", "base": "bvar"}}
STEPS = {
    "bvar": {"engine": "var", "spec": {"draws": 100, "irf_horizon": 0}},
    "gap": {"engine": "potential-output", "spec": {"methods": ["hp"], "draws": 0}},
    "combination": {
        "engine": "combination",
        "spec": {"candidates": MEMBERS, "memory": 4, "every": 4, "draws": 200, "weights": "equal"},
    },
    "rise": {"title": "A higher rate", "base": "bvar", "changes": RISE},
}


def economy(quarters_ago=0):
    """The simulated economy, with each column that many quarters shorter."""
    columns = {name: x.cut(last=x.last + -quarters_ago) for name, x in simulated_economy().items()}
    return marked_csv(columns, "Simulated data", 8)


def statuses(round_):
    return {step["name"]: step["status"] for step in round_["steps"]}


def runs_of(round_):
    return {step["name"]: step["run"] for step in round_["steps"]}
