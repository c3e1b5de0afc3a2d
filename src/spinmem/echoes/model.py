"""The curve that a device gives for the data, against the fit's coordinates, and its slopes.

A point holds the x of each free key. For a trace its last entry is the delay, as a share of the
longest one allowed.
"""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device
from spinmem.echoes.detectors import Detector
from spinmem.echoes.experiment import Experiment
from spinmem.echoes.free import FreeKey
from spinmem.echoes.quality import parts
from spinmem.engine import Resolution
from spinmem.errors import SpinmemError
from spinmem.explore.workers import Workers
from spinmem.progress import doing

_WORTH_WORKERS = 2.0
"""Seconds of runs, after which further processes are worth starting. They change no result."""
_CHANGE = 0.02
"""A finite difference aims to change the curve by this share. That strides over the jumps where
the engine changes its grid, and leaves a central difference an error of about its square."""
_LONGEST_STEP = 0.2

Setting = tuple[tuple[str, float | str], ...]
"""Keys of the device, with their values."""


class Model:
    def __init__(
        self,
        device: Device,
        keys: Sequence[FreeKey],
        experiment: Experiment,
        signal: np.ndarray,
        workers: Workers,
    ) -> None:
        self.device, self.keys, self.experiment, self.signal = device, keys, experiment, signal
        self.resolution = Resolution.even(1e-3)
        """The fit makes it finer, until the numerical error is well below the noise."""
        self.limits = np.array([key.limits for key in keys] + [(-1, 1)] * self.has_delay).T
        """[lower and upper, coordinate]."""
        self.runs = 0
        self._workers, self._seconds = workers, 0.0
        self._known: dict[tuple[Setting, Resolution], list | SpinmemError] = {}
        self._steps = np.full(self.limits.shape[1], 0.01)

    @property
    def has_delay(self) -> bool:
        return self.experiment.longest_delay > 0

    def setting(self, point: Reals) -> Setting:
        return tuple((key.key, key.written(x)) for key, x in zip(self.keys, point, strict=False))

    def delay(self, point: Reals) -> float:
        return float(point[-1]) * self.experiment.longest_delay

    def prepare(self, *settings: Setting) -> None:
        """Run those that are new, on all cores."""
        new = [s for s in dict.fromkeys(settings) if (s, self.resolution) not in self._known]
        tasks = [(setting, run) for setting in new for run in range(self.experiment.runs)]
        work, began = partial(_run, self.device, self.experiment, self.resolution), time.monotonic()
        is_shared = len(tasks) > 1 and self._seconds > _WORTH_WORKERS
        found = {}
        for task, answer in (self._workers.map if is_shared else map)(work, tasks):
            found[task] = answer
            self.runs += 1
            doing(f"fitting, {self.runs:,} runs")
        self._seconds += time.monotonic() - began
        for setting in new:
            runs = [found[setting, run] for run in range(self.experiment.runs)]
            failure = next((run for run in runs if isinstance(run, SpinmemError)), None)
            self._known[setting, self.resolution] = failure or runs

    def failure(self, point: Reals, more: Setting = ()) -> SpinmemError | None:
        """Why there is no result at this point, if there is none."""
        self.prepare(setting := self.setting(point) + more)
        found = self._known[setting, self.resolution]
        return found if isinstance(found, SpinmemError) else None

    def wave(self, point: Reals, more: Setting = ()) -> Complexes:
        """Scaled to a peak of 1. It is zero where there is no result, which fits nothing."""
        if self.failure(point, more):
            return np.zeros(len(self.signal), complex)
        runs: Any = self._known[self.setting(point) + more, self.resolution]
        wave = self.experiment.wave(runs, self.delay(point))
        return wave / (np.abs(wave).max() or 1)

    def curve(self, point: Reals, detector: Detector, more: Setting = ()) -> np.ndarray:
        return detector.read(self.wave(point, more), self.signal)

    def residuals(self, point: Reals, detector: Detector, more: Setting = ()) -> Reals:
        return parts(self.curve(point, detector, more) - self.signal)

    def jacobian(self, point: Reals, detector: Detector, central: bool = False) -> Reals:
        """[residual, coordinate]. Each step is learnt from the change that the last one made."""
        here, swing = (
            self.residuals(point, detector),
            np.linalg.norm(self.signal - self.signal.mean()),
        )
        for _ in range(4):
            steps = self._steps * np.where(point + self._steps > self.limits[1], -1, 1)
            self.prepare(*map(self.setting, point + np.diag(steps)))
            if central:
                self.prepare(*map(self.setting, point - np.diag(steps)))
            columns = []
            for move, step in zip(np.diag(steps), steps, strict=True):
                ways = [1] if not (central or self.failure(point + move)) else [1, -1]
                ways = [way for way in ways if self._has_result(point + way * move)]
                slopes = [(self.residuals(point + w * move, detector) - here) * w for w in ways]
                columns.append(np.mean(slopes, axis=0) / step if ways else 0 * here)
            changes = np.linalg.norm(columns, axis=1) * self._steps / swing
            ideal = np.minimum(self._steps * _CHANGE / (changes + 1e-12), _LONGEST_STEP)
            # A step that is near enough stays, so that its runs can serve again.
            self._steps = np.where(np.abs(np.log(ideal / self._steps)) < 0.5, self._steps, ideal)
            if changes.max() < 4 * _CHANGE:
                break
        return np.transpose(columns)

    def _has_result(self, point: Reals) -> bool:
        """Past the longest delay, the runs hold no wave."""
        return not (self.has_delay and abs(point[-1]) > 1) and not self.failure(point)


def _run(
    device: Device, experiment: Experiment, resolution: Resolution, task: tuple[Setting, int]
) -> tuple[tuple[Setting, int], Any]:
    try:
        return task, experiment.run(device.with_values(dict(task[0])), task[1], resolution)
    except SpinmemError as error:
        return task, SpinmemError(str(error))
