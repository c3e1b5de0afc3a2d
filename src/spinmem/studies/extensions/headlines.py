"""The extensions' headline numbers as claims. Nobody published them: the statements are ours."""

from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from spinmem.studies.claims.claim import Claim
from spinmem.studies.claims.numbers import number


class At:
    """One number of a dataset, by its variable and its coordinates."""

    def __init__(self, name: str, **where: Any) -> None:
        self.name, self.where = name, where

    def lacking(self, runs: xr.Dataset) -> list[str]:
        if self.name not in runs:
            return [f"the dataset has no {self.name}"]
        absent = {key: x for key, x in self.where.items() if x not in runs[key].values.tolist()}
        return [f"there is no run at {key} = {value}" for key, value in absent.items()]

    def of(self, runs: xr.Dataset) -> tuple[float, float]:
        return number(runs.sel(self.where), self.name)


@dataclass(frozen=True)
class Headline:
    """It holds if the number at `at`, `less` another, lies `above` or `below` a bound."""

    name: str
    statement: str
    at: At
    less: At | None = None
    above: float | None = field(default=None, kw_only=True)
    below: float | None = field(default=None, kw_only=True)

    def claim(self, runs: xr.Dataset) -> Claim:
        study, bounds = runs.attrs["kind"], {"above": self.above, "below": self.below}
        rule = " and ".join(f"{word} {x:.3g}" for word, x in bounds.items() if x is not None)
        blank = Claim(
            f"{study}.{self.name}", study, self.statement, "none", tolerance=rule, basis="trend"
        )
        reasons = self.at.lacking(runs) + (self.less.lacking(runs) if self.less else [])
        return blank.unless(reasons, lambda claim: self._judged(runs, claim))

    def _judged(self, runs: xr.Dataset, claim: Claim) -> Claim:
        value, error = self.at.of(runs)
        other, other_error = self.less.of(runs) if self.less else (0.0, 0.0)
        value, error = value - other, error + other_error
        high_enough = self.above is None or value - error > self.above
        low_enough = self.below is None or value + error < self.below
        return claim.judged(value, error, high_enough and low_enough)
