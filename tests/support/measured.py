"""The measured data sets, and SciPy's fits of them."""

import csv
from typing import NamedTuple

import numpy as np

from gaussfit.model.interface.result import PARAMETERS


def frames_in(folder):
    lines = (folder / "frames.csv").read_text().splitlines()
    return [np.array(line.split(","), float) for line in lines]


class Measured(NamedTuple):
    frames: list
    rows: list

    @classmethod
    def load(cls, *folders):
        frames, rows = [], []
        for folder in folders:
            frames += frames_in(folder)
            rows += csv.DictReader((folder / "expected.csv").read_text().splitlines())
        return cls(frames, rows)

    def column(self, name):
        return np.array([float(row[name] or "nan") for row in self.rows])

    def distance(self, fits):
        """Each frame's greatest distance from SciPy, in SciPy's standard errors."""
        distances = [
            abs(np.array(fits[name], float) - self.column(name)) / self.column(f"{name}_error")
            for name in PARAMETERS
        ]
        return np.max(distances, axis=0)
