"""One whole evaluation of taiwan-soe's posterior on 80 simulated quarters, beside Dynare's.

The peer is Debian's `dynare` on Octave, with its default filter options.
"""

import re
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from app.datasets.reading import read_dataset
from benchmarks.measuring import report, seconds
from models.dsge import LIBRARY
from models.dsge import estimation as dsge
from models.dsge.solution import solve_near
from models.dsge_var import estimation as dsge_var
from models.running import prepare
from models.sampling.target import Target

DATA = Path(__file__).parents[1] / "tests/models/dsge/simulated.csv"
DYNARE = Path("/usr/lib/dynare/matlab")
_TIMING = """
estimated_params_init(use_calibration); end;
estimation(datafile=observed, mode_compute=0, mh_replic=0, plot_priors=0, prior_trunc=0, nograph{});
verbatim;
options_.qz_criterium = 1 - 1e-6;
x = get_all_parameters(estim_params_, M_); bounds = prior_bounds(bayestopt_, 0);
for i = 1:41
  started = tic;
  height = -{}(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_);
  times(i) = toc(started);
end
printf('measured %.8f %.8f', median(times), height);
end;
"""


def _dynare(options: str, function: str) -> tuple[float, float] | None:
    """Its seconds and its log posterior."""
    if not (shutil.which("octave") and DYNARE.exists()):
        return None
    columns = read_dataset(DATA.read_bytes()).series
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"{name} = {series.values.tolist()}';\n" for name, series in columns.items()]
        Path(folder, "observed.m").write_text("".join(lines))
        text = LIBRARY.built_in["taiwan-soe"] + _TIMING.format(options, function)
        Path(folder, "soe.mod").write_text(text)
        command = ["octave", "--no-gui", "--eval", f"addpath {DYNARE}; dynare soe"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    found = re.search(r"measured (\S+) (\S+?\.\d{8})", done.stdout)
    if not found:
        raise RuntimeError(done.stdout[-1000:] + done.stderr[-1000:])
    return float(found.group(1)), float(found.group(2))


def _ours(target: Target) -> tuple[float, float]:
    """Timed at points around the calibration, as a chain's are, and not at one alone."""
    centre = target.point(target.starts[-1])
    points = centre + 0.1 * np.random.default_rng(0).standard_normal((200, len(target)))
    assert np.isfinite(target.heights(points)).all()
    taken = seconds(lambda: [target.log_densities(point[None]) for point in points])
    return taken / len(points), target.height(centre)


def main() -> None:
    data, spec = read_dataset(DATA.read_bytes()), {"demean": False}
    plain: Any = prepare("dsge", spec, data).problem
    weighted: Any = prepare("dsge-var", spec, data).problem
    for title, target, options, function in (
        ("dsge", dsge.posterior_of(plain), "", "dsge_likelihood"),
        (
            "dsge-var",
            dsge_var.posterior_of(weighted, 2),
            ", dsge_var=2, dsge_varlag=4, first_obs=5",
            "dsge_var_likelihood",
        ),
    ):
        (ours, height), peer = _ours(target), _dynare(options, function)
        # Dynare's DSGE-VAR has another T and no constant, so only the DSGE's figure is compared.
        assert peer is None or title != "dsge" or abs(peer[1] - height) < 0.1
        report(f"{title}, one evaluation", ours, *(("Dynare", peer[0]) if peer else ("", 0)))
    economy = plain.economy
    other = plain.calibration.values(plain.calibration.starts[0])
    own = solve_near(economy.model, other, economy.near)
    assert own is not None
    far, near = (
        seconds(partial(solve_near, economy.model, other, start), 500)
        for start in (economy.near, own)
    )
    report(
        "a solution, from the calibration's",
        far,
        "from itself, the best case of a warm start",
        near,
    )
