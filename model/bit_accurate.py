"""The bit-accurate model: the kernels, and around them what the core's control does."""

from collections.abc import Iterator, Sized
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Flags, Integers, Numbers
from .config import Config
from .frames import Frames, held
from .interface.settings import setting_values
from .kernels.flanks import MARKS
from .language.evaluate import Evaluator, Values, evaluate
from .language.interpret import interpret
from .language.tracing import Kernel
from .search import Search
from .stages import Stages, Sweep, stages_of

# Few enough samples that a kernel's arrays stay in the processor's cache.
_SWEEP_SAMPLES = 1 << 13


class Stored(NamedTuple):
    """What the core keeps of the frames."""

    frames: Frames
    """Each sample's value, and whether it is left out."""
    running: Values
    """Of each power, the total before every sample of all frames, and after the last."""
    searched: Frames
    """The same as `frames`, or their heights above each frame's line."""


def run(config: Config, frames: Frames, evaluator: Evaluator = evaluate) -> Values:
    """Each field of each result word, for frames of integers that fit the sample format."""
    stages = stages_of(config)
    settings = {name: np.array(value) for name, value in setting_values(config).items()}
    stored, summary = detect(config, frames, settings, evaluator)
    job = evaluator(stages.locate, settings | summary)
    job = _sweep(
        stages.sides,
        stored._replace(frames=stored.searched),
        np.arange(len(frames)),
        job,
        evaluator,
    )
    entries = _iterate(stages, stored, job, evaluator)
    if stages.search:
        entries = _Searcher(stages.search, stored.frames, evaluator).entries(entries)
    return _per_frame(evaluator(stages.report, entries), entries["status"])


def detect(
    config: Config, frames: Frames, settings: Values, evaluator: Evaluator = evaluate
) -> tuple[Stored, Values]:
    """What the peak detector writes to the frame store, and its summary of each frame."""
    stages = stages_of(config)
    too_long = frames.lengths > config.max_samples
    frames = frames.cut(slice(None), 0, np.minimum(frames.lengths, config.max_samples))
    is_present = ~frames.masked
    final = frames.reduce(np.maximum, np.where(is_present, frames.indices, 0))
    first = frames.reduce(np.minimum, np.where(is_present, frames.indices, frames.spread(final)))

    beats = {"sample": _whole(frames.samples), "masked": _whole(frames.masked)}
    sample = evaluate(stages.intake, settings | beats)
    # A masked sample repeats the one before, so that averages bridge a gap.
    values = held(sample["value"], frames.masked)
    powers = evaluate(stages.powers, sample)
    kept = replace(frames, samples=values, masked=sample["left_out"] != 0)
    # These may wrap, which no difference of them shows.
    totals = {name: np.concatenate([[0], np.cumsum(terms)]) for name, terms in powers.items()}
    stored = Stored(kept, totals, kept)
    summary = {"first": first, "final": final, "too_long": _whole(too_long)}
    if stages.trend:
        job = settings | {"start": 0 * final, "last": final, "final": final}
        line = _sweep(stages.trend.line, stored, np.arange(len(frames)), job, evaluator)
        inputs = {k: frames.spread(v) for k, v in line.items()} | {"offset": frames.indices}
        flat = evaluator(stages.trend.flatten, inputs | {"value": values})["flat"]
        values = held(flat, frames.masked)
        stored, summary = stored._replace(searched=replace(kept, samples=values)), summary | line
    summary |= {k: frames.reduce(np.add, v) for k, v in powers.items() if k in stages.locate.inputs}
    ages = frames.indices - frames.spread(first)
    for size in stages.window_sizes:
        is_candidate = is_present & (ages >= size - 1)
        summary |= _extremes(size, frames, _moving_sums(values, size), is_candidate)
    return stored, summary


def _extremes(size: int, frames: Frames, sums: Integers, is_candidate: Flags) -> Values:
    """A frame with no whole window gives zeros, on which no result depends."""
    index_bits, beyond = 16, 1 << 56
    # With the index in the low bits, one maximum finds the sum and the first place that has it.
    ranked = frames.reduce(
        np.maximum, np.where(is_candidate, (sums << index_bits) - frames.indices, -beyond)
    )
    greatest = -(-ranked >> index_bits)
    found = {
        f"greatest_{size}": greatest,
        f"last_{size}": (greatest << index_bits) - ranked,
        f"least_{size}": frames.reduce(np.minimum, np.where(is_candidate, sums, beyond)),
    }
    return {name: np.where(ranked > -beyond, value, 0) for name, value in found.items()}


def _sweep(
    sweep: Sweep, stored: Stored, chosen: Integers, job: Values, evaluator: Evaluator
) -> Values:
    job = _per_frame(job, chosen)
    start, stop = _whole(job["start"]), _whole(job["last"]) + 1
    sums: dict[str, list[Integers]] = {name: [] for name in sweep.sums}
    for these, run in stored.frames.cut(chosen, start, stop).runs(_SWEEP_SAMPLES):
        inputs = {name: run.spread(job[name][these]) for name in sweep.terms.inputs if name in job}
        inputs |= {"offset": run.indices, "index": run.indices + run.spread(start[these])}
        inputs |= dict.fromkeys(("value", "flat"), run.samples)
        terms = evaluator(sweep.terms, inputs | {"left_out": _whole(run.masked)})
        for name, parts in sums.items():
            parts.append(run.reduce(np.add, terms[name]))
    totals = {name: np.concatenate(parts) for name, parts in sums.items()}
    base = stored.frames.starts[chosen]
    for mark, end in zip(MARKS, (start, stop, _whole(job["final"]) + 1), strict=True):
        totals |= {f"{mark}_{k}": v[base + end] - v[base] for k, v in stored.running.items()}
    return _per_frame(evaluator(sweep.finish, job | totals), chosen)


def _iterate(stages: Stages, stored: Stored, job: Values, evaluator: Evaluator) -> Values:
    """The outcome of each frame's last pass."""
    remaining = np.arange(len(stored.frames))
    order, outcomes = [], []
    while len(remaining):
        outcome = _sweep(stages.passes, stored, remaining, job, evaluator)
        done = outcome["done"] != 0
        order.append(remaining[done])
        outcomes.append({name: values[done] for name, values in outcome.items()})
        remaining = remaining[~done]
        job = {name: outcome[name][~done] for name in stages.passes.job}
    by_frame = np.argsort(np.concatenate(order))
    return {name: np.concatenate([o[name] for o in outcomes])[by_frame] for name in outcomes[0]}


class _Searcher:
    """The tasks of the search for further peaks."""

    def __init__(self, search: Search, frames: Frames, evaluator: Evaluator) -> None:
        self._search, self._frames, self._evaluator = search, frames, evaluator
        self._stored = {"value": frames.samples, "left_out": _whole(frames.masked)}
        self._stored |= {name: np.zeros_like(frames.samples) for name in search.stored}
        self._results: list[Values] = []

    def entries(self, first: Values) -> Values:
        tasks = {task.name: getattr(self, f"_{task.name}") for task in self._search.tasks}
        first = first | self._census()
        interpret(self._search.routine, len(self._frames), first, tasks, self._evaluator)
        entries = {k: np.concatenate([part[k] for part in self._results]) for k in self._results[0]}
        order = np.argsort(entries["frame"], kind="stable")
        return {name: values[order] for name, values in entries.items()}

    def _census(self) -> Values:
        latest: Values = {}
        for age in range(3):
            value, left_out = (np.roll(self._stored[k], age) for k in ("value", "left_out"))
            is_early = self._frames.indices < age
            latest |= {f"value_{age}": value, f"left_out_{age}": left_out | is_early}
        terms = evaluate(self._search.census, latest)
        return {name: self._frames.reduce(np.add, term) for name, term in terms.items()}

    def _runs(self, chosen: Integers, job: Values) -> Frames:
        """Their samples are places in the store."""
        places = replace(self._frames, samples=np.arange(len(self._frames.samples)))
        return places.cut(chosen, _whole(job["start"]), _whole(job["last"]) + 1)

    def _evaluated(
        self, kernel: Kernel, chosen: Integers, job: Values
    ) -> Iterator[tuple[Frames, Values]]:
        for these, run in self._runs(chosen, job).runs(_SWEEP_SAMPLES):
            inputs = {k: run.spread(job[k][these]) for k in kernel.inputs if k in job}
            inputs |= {k: v[run.samples] for k, v in self._stored.items() if k in kernel.inputs}
            yield run, self._evaluator(kernel, inputs | {"offset": run.indices})

    def _subtract(self, chosen: Integers, job: Values) -> Values:
        for run, left in self._evaluated(self._search.subtract, chosen, job):
            for name, values in left.items():
                stored = self._stored[name].astype(np.result_type(values), copy=False)
                stored[run.samples], self._stored[name] = values, stored
        return {}

    def _window(self, chosen: Integers, job: Values) -> Values:
        run, size = self._runs(chosen, job), int(job["size"][0])
        sums = _moving_sums(_whole(self._stored["searched"][run.samples]), size)
        found = _extremes(size, run, sums, run.indices >= size - 1)
        return {"greatest": found[f"greatest_{size}"], "last": found[f"last_{size}"] + job["start"]}

    def _block(self, chosen: Integers, job: Values) -> Values:
        sums = [
            {name: run.reduce(np.add, term) for name, term in terms.items()}
            for run, terms in self._evaluated(self._search.block_terms, chosen, job)
        ]
        return {name: np.concatenate([part[name] for part in sums]) for name in sums[0]}

    def _result(self, chosen: Integers, entry: Values) -> Values:
        self._results.append(entry | {"frame": chosen})
        return {}


def _moving_sums(values: Integers, size: int) -> Integers:
    running = np.cumsum(values)
    sums = running.copy()
    sums[size:] -= running[:-size]
    return sums


def _per_frame(values: Values, frames: Sized) -> Values:
    """With constants spread to an entry for each frame."""
    return {name: np.broadcast_to(value, len(frames)) for name, value in values.items()}


def _whole(values: Numbers | Flags) -> Integers:
    return values.astype(np.int64)
