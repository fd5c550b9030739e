"""Lag-order criteria of the unrestricted least-squares VAR (Lütkepohl 2005, chapter 4)."""

import numpy as np

from models.arrays import r_factor
from models.autoregression.panel import Panel
from models.messages import Message
from models.results import Check, Table


def rows_for_least_squares(variables: int, lags: int) -> int:
    """Enough to estimate the coefficients and leave a covariance matrix that has a mean."""
    return variables * lags + 1 + variables + 2


def lag_order(panel: Panel, max_lags: int) -> tuple[Table, dict[str, int]]:
    """The criteria on one common sample, and the order that each prefers.

    Only orders that the sample can support are compared; there may be none.
    """
    from scipy.special import chdtrc

    size = len(panel.names)
    for longest in range(max_lags, 0, -1):
        regression = panel.regression(longest)
        count = len(regression.rows)
        if count >= rows_for_least_squares(size, longest):
            break
    else:
        return [], {}
    orders = np.arange(longest + 1)
    regressors = size * orders + 1
    # The rows of R below the first k hold what the first k regressors leave unexplained.
    left = r_factor(np.hstack([regression.x, regression.y]))[:, -size:]
    log_det = np.array([np.linalg.slogdet(left[k:].T @ left[k:] / count)[1] for k in regressors])
    penalty = size * regressors / count
    log_fpe = size * np.log((count + regressors) / (count - regressors)) + log_det
    criteria = {
        "aic": log_det + 2 * penalty,
        "bic": log_det + np.log(count) * penalty,
        "hq": log_det + 2 * np.log(np.log(count)) * penalty,
    }
    chosen = {name: int(values.argmin()) for name, values in (criteria | {"fpe": log_fpe}).items()}
    lr = np.append(np.nan, (count - regressors[1:]) * -np.diff(log_det))
    p_values = chdtrc(size**2, lr)
    chosen["lr"] = int(orders[p_values < 0.05].max(initial=0))
    with np.errstate(over="ignore"):
        columns = {"log_det": log_det, **criteria, "fpe": np.exp(log_fpe), "lr": lr}
    table: Table = [
        {
            "lags": order,
            "observations": count,
            **{name: float(values[order]) for name, values in columns.items()},
            "lr_p": float(p_values[order]),
            "chosen_by": ", ".join(name for name, best in chosen.items() if best == order),
        }
        for order in range(longest + 1)
    ]
    return table, chosen


def lag_choice(
    lags: int | str, max_lags: int, criteria: Table, chosen: dict[str, int]
) -> list[Check]:
    """What there is to say of the lag order, given the results of `lag_order`."""
    compared = len(criteria) - 1
    if isinstance(lags, int):
        if compared >= max_lags:
            return []
        message = Message("The sample lets the criteria compare no lag order.")
        if criteria:
            message = Message(
                "The sample lets the criteria compare up to {count} lags.", count=compared
            )
        return [Check.ok("lag_order", message)]
    about = {"criterion": lags.upper(), "count": chosen[lags]}
    if chosen[lags] == 0:
        message = Message("{criterion} prefers {count} lag(s); the model has 1.", **about)
        advice = Message("The variables are close to white noise, so expect a flat forecast.")
    elif chosen[lags] == compared:
        message = Message("{criterion} prefers {count} lag(s), the most compared.", **about)
        advice = Message("Use a longer sample, so that more can be compared.")
        if compared == max_lags:
            advice = Message("Raise `max_lags`.")
    else:
        return [Check.ok("lag_order", Message("{criterion} prefers {count} lag(s).", **about))]
    return [Check.warning("lag_order", message, advice)]
