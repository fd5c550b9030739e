"""Small models and simulated data for the DSGE engines' tests."""

import numpy as np

from app.datasets.reading import read_dataset
from models.dsge import LIBRARY
from models.engine import ModelText
from models.running import prepare
from tests.support import ROOT
from tests.support.data import dataset

FOLDER = ROOT / "tests" / "models" / "dsge"
TAIWAN_SOE = LIBRARY.built_in["taiwan-soe"]
GROWTH = (FOLDER / "growth.mod").read_text()
SIMULATED = read_dataset((FOLDER / "simulated.csv").read_bytes())
OBSERVABLES = list(SIMULATED.series)

NEW_KEYNESIAN = """
var x p r g u;
varexo eg eu er;
parameters beta kappa phi rho slope;
beta = 0.99; slope = 0.05; kappa = 2*slope; phi = 1.5; rho = 0.7;
model(linear);
  [name='demand'] x = x(+1) - (r - p(+1)) + g;
  [name='prices'] p = beta*p(+1) + kappa*x + u;
  r = phi*p + er;
  g = rho*g(-1) + eg;
  u = 0.4*u(-1) + eu;
end;
shocks; var eg; stderr 0.5; var eu; stderr 0.2; var er; stderr 0.25; end;
varobs x p r;
estimated_params;
  phi, normal_pdf, 1.7, 0.3;
  rho, beta_pdf, 0.5, 0.2;
  stderr eg, inv_gamma_pdf, 0.3, 1;
end;
"""


def keynesian_impacts(kappa=0.1, phi=1.5, rho=0.7):
    """By undetermined coefficients: x, p and r on g, u and er."""
    columns = []
    for persistence, direct in ((rho, [1, 0, 0]), (0.4, [0, 1, 0]), (0, [0, 0, 1])):
        matrix = [
            [1 - persistence, -persistence, 1],
            [-kappa, 1 - 0.99 * persistence, 0],
            [0, -phi, 1],
        ]
        columns.append(np.linalg.solve(matrix, direct))
    return np.array(columns).T


def keynesian_values(periods=120, seed=0):
    """The observables, and the processes behind them."""
    drivers = np.random.default_rng(seed).standard_normal((periods + 30, 3)) * [0.5, 0.2, 0.25]
    for t in range(1, len(drivers)):
        drivers[t] += [0.7, 0.4, 0] * drivers[t - 1]
    return drivers[30:] @ keynesian_impacts().T, drivers[30:]


def keynesian_data(values=None):
    values = keynesian_values()[0] if values is None else values
    return dataset(**dict(zip("xpr", values.T, strict=True)))


def job(text=None, data=SIMULATED, engine="dsge", **spec):
    """At the file's own values and with no draws, unless the spec says otherwise."""
    spec = {"estimate": "none", "demean": False, "draws": 0} | spec
    return prepare(engine, spec, data, text and ModelText("test", text))


def run(*arguments, **spec):
    return job(*arguments, **spec).run()[1]


def responses(result, shock, variable, table="irf", column="value"):
    rows = [r for r in result.tables[table] if (r["shock"], r["variable"]) == (shock, variable)]
    return np.array([row[column] for row in rows])


def by_variable(result, table, column="value"):
    return {row["variable"]: row[column] for row in result.tables[table]}
