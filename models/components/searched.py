"""What the search for an estimate has to report: its starts, pile-ups and binding restrictions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from models.components.parameters import SD_FLOOR, Space
from models.components.search import Peak
from models.errors import listing
from models.messages import Message
from models.results import Check, Table

# In log points: peaks this close are one peak, and one this close to the chosen is a rival.
SAME_PEAK = 0.01
RIVAL = 2.0


@dataclass(frozen=True)
class Searched:
    """What the search for one model's estimate has to report."""

    title: str
    space: Space
    starts: Sequence[Peak]
    chosen: Peak
    final: Peak
    """The chosen peak after any further rounds."""

    def table(self) -> Table:
        top = max(peak.height for peak in self.starts)
        return [
            {
                "model": self.title,
                "start": number,
                "objective": peak.height,
                "below_best": top - peak.height,
                "converged": peak.converged,
                "chosen": peak is self.chosen,
            }
            for number, peak in enumerate(self.starts, 1)
        ]

    def checks(self) -> Iterator[Check]:
        yield from self._of_starts()
        values = self.space.values(self.final.point)
        piled = [
            name for name, x in self.space.unknowns.items() if x.is_sd and values[name] <= SD_FLOOR
        ]
        if piled:
            yield Check.warning(
                "pile_up",
                Message(
                    "{title}: the estimate of {piled} has piled up at zero.",
                    title=self.title,
                    piled=listing(piled),
                ),
                Message(
                    "Maximum likelihood often switches off a small shock that exists. Fix it at a "
                    "plausible value in `parameters`, and see whether the results move."
                ),
            )
        matrix, ends = self.space.limits
        binding = matrix[ends - matrix @ self.final.point < 1e-6].any(axis=0) & ~self.space.is_sd
        if binding.any():
            found = (f"{n} = {values[n]:.4g}" for n in np.array(list(self.space.unknowns))[binding])
            yield Check.warning(
                "bound",
                Message(
                    "{title}: a restriction binds at {found}.",
                    title=self.title,
                    found=listing(found),
                ),
                Message(
                    "The data would go further, so the restriction is deciding this. Try another "
                    "sample, or fix the parameter."
                ),
            )

    def _of_starts(self) -> Iterator[Check]:
        if not self.final.converged:
            yield Check(
                name="convergence",
                status="failed",
                message=Message(
                    "{title}: the search was still climbing when it was stopped.", title=self.title
                ),
                advice=Message(
                    "Do not rely on this estimate. Fix the poorly determined parameters."
                ),
            )
        gaps = np.array([peak.height for peak in self.starts]) - self.chosen.height
        others = gaps[np.abs(gaps) > SAME_PEAK]
        if len(gaps) == 1:
            return
        agreeing = len(gaps) - len(others)
        message = Message(
            "{title}: {agreeing} of {count} starts reached the peak that is used",
            title=self.title,
            agreeing=agreeing,
            count=len(gaps),
        )
        if others.size:
            side = "higher" if others.max() > 0 else "lower"
            message += Message(
                "; the best other is {others:.3g} log points {side}",
                others=abs(others.max()),
                side=side,
            )
        if agreeing > 1 and not (others > -RIVAL).any():
            yield Check.ok("starts", Message("{message}.", message=message))
        elif (others > 0).any():
            advice = Message(
                "The data hardly tell the two apart. Set `start_margin` to 0 to see the other."
            )
            yield Check.warning("starts", Message("{message}.", message=message), advice)
        else:
            advice = Message(
                "Another peak may fit as well or better. Raise `starts`, or fix parameters."
            )
            yield Check.warning("starts", Message("{message}.", message=message), advice)
