"""What changed between two vintages, and merging one file into a vintage."""

import hashlib
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from models.data.periods import spans
from models.data.rebasing import TELLING_OVERLAP, rebasing_factor
from models.data.series import Dataset, Series
from models.errors import InputError, listing
from models.messages import Message

Merge = Literal["values", "series"]
MOST_REVISIONS = 100


class Revision(BaseModel):
    period: str
    old: float
    new: float


class SeriesDifference(BaseModel):
    name: str
    status: Literal["added", "removed", "changed"]
    new_periods: str = Field("", examples=["2026Q2 to 2026Q3"])
    lost_periods: str = ""
    revised: int = Field(0, description="How many values changed.")
    revisions: list[Revision] = Field([], description=f"The latest {MOST_REVISIONS} of them.")
    warning: str | None = Field(None, description="Of a likely rebasing or change of unit.")


def differences(old: Dataset, new: Dataset) -> list[SeriesDifference]:
    """Of the series that differ."""
    found = (
        _difference(x, old.series.get(x), new.series.get(x)) for x in {**new.series, **old.series}
    )
    return [item for item in found if item]


def _difference(name: str, old: Series | None, new: Series | None) -> SeriesDifference | None:
    def held(series: Series | None, other: Series | None = None) -> str:
        if series is None:
            return ""
        lacking = np.isnan(other.over(series.first, series.last)) if other else True
        return spans(series.periods(np.isfinite(series.values) & lacking))

    if old is None or new is None:
        status: Literal["added", "removed"] = "removed" if old else "added"
        return SeriesDifference(
            name=name, status=status, new_periods=held(new), lost_periods=held(old)
        )
    if old.frequency is not new.frequency:
        warning = f"{name} was {old.frequency}, and is {new.frequency}."
        return SeriesDifference(
            name=name,
            status="changed",
            new_periods=held(new),
            lost_periods=held(old),
            warning=warning,
        )
    before = old.over(new.first, new.last)
    rows = np.flatnonzero(np.isfinite(before + new.values) & (before != new.values))
    item = SeriesDifference(
        name=name,
        status="changed",
        new_periods=held(new, old),
        lost_periods=held(old, new),
        revised=len(rows),
        revisions=[
            Revision(period=str(new.first + at), old=before[at], new=new.values[at])
            for at in rows[-MOST_REVISIONS:]
        ],
        warning=rescaling(name, old, new),
    )
    return item if item.new_periods or item.lost_periods or item.revised else None


def rescaling(name: str, old: Series, new: Series) -> str | None:
    if (factor := rebasing_factor(old, new)) is None:
        return None
    decades = float(np.log10(factor))
    is_unit = round(decades) != 0 and abs(decades - round(decades)) < 0.01
    key = (
        "{name} is about {factor:.4g} times what it was, so it has probably changed its unit."
        if is_unit
        else "{name} is about {factor:.4g} times what it was, so it has probably been rebased."
    )
    return Message(key, name=name, factor=factor)


def merged(old: Dataset, new: Dataset, how: Merge) -> Dataset:
    """With `series` a new series replaces the old one whole. With `values` it is laid over it."""
    series, spliced, barely = {**old.series, **new.series}, [], []
    for name, item in new.series.items():
        before = old.series.get(name)
        if before is None or how == "series":
            continue
        if before.frequency is not item.frequency:
            message = Message(
                "{name} is {old_frequency} in the dataset, but {new_frequency} here. Rename it, "
                "or set `merge` to series.",
                name=name,
                old_frequency=before.frequency,
                new_frequency=item.frequency,
            )
            raise InputError("bad-merge", message, "merge")
        first, last = min(before.first, item.first), max(before.last, item.last)
        values, kept = item.over(first, last), before.over(first, last)
        if (np.isnan(values) & np.isfinite(kept)).any():
            if warning := rescaling(name, before, item):
                message = Message(
                    "{warning} Joined, it would have a break. Upload its whole history, or set "
                    "`merge` to series to replace the old one.",
                    warning=warning,
                )
                raise InputError("bad-merge", message, "merge")
            shared = np.isfinite(values + kept)
            spliced += [name] * (not shared.any())
            is_moved = shared.any() and (values != kept)[shared].all()
            barely += [name] * bool(is_moved and shared.sum() < TELLING_OVERLAP)
        series[name] = Series(first, np.where(np.isnan(values), kept, values))
    notes = new.notes
    if spliced:
        notes += (f"Nothing overlaps in {listing(spliced)}, so a new base would not show.",)
    if barely:
        notes += (
            f"The few values that overlap in {listing(barely)} all changed. If the base is new, "
            "the series now has a break.",
        )
    digest = hashlib.sha256(f"{old.sha256} {new.sha256} {how}".encode()).hexdigest()
    simulated, country = old.simulated or new.simulated, new.country or old.country
    return Dataset(series, digest, simulated, notes, country, old.confirmed)
