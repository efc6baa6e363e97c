"""A whole fit as one program. `model/bit_accurate.py` does the same in NumPy."""

from enum import StrEnum, auto

from gaussfit.model.config import Config
from gaussfit.model.kernels.flanks import MARKS
from gaussfit.model.kernels.formats import index_format
from gaussfit.model.language.fixed import Format
from gaussfit.model.language.tracing import Formats
from gaussfit.model.stages import Stages, Sweep, stages_of

from ..program.compiler import RUN, Compiler, Values
from ..program.operations import literal
from ..program.program import Program

RECORDED = "first", "final", "too_long"
EXTREMES = "greatest", "last", "least"


class Task(StrEnum):
    """What the program leaves to logic of its own."""

    FRAME = auto()
    LINE = auto()
    FLATTEN = auto()
    WINDOW = auto()
    SIDES = auto()
    PASS = auto()
    RESULT = auto()


def window_input(kind: str) -> str:
    return f"window_{kind}"


def arguments(stages: Stages, task: Task) -> Formats:
    """What the program hands a task, besides the `RUN`."""
    if task is Task.WINDOW:
        return {"size": Format(0, stages.window_sizes[-1])}
    if task is Task.RESULT:
        return stages.ending.formats
    if task is Task.FLATTEN and stages.trend:
        return stages.trend.line.finish.formats
    sweep = sweeps_of(stages)[task]
    return {k: v for k, v in sweep.job.items() if k in sweep.terms.inputs and k not in RUN}


def routine(config: Config) -> Program:
    stages, compiler = stages_of(config), Compiler()
    with compiler.loop():
        found = _detect(config, stages, compiler)
        job = compiler.run(stages.locate, found)
        job = compiler.run(stages.sides.finish, job | _sweep(config, compiler, Task.SIDES, job))
        job = {name: compiler.copy(job[name], name) for name in stages.passes.job}
        with compiler.loop() as leave_if:
            sums = _sweep(config, compiler, Task.PASS, job)
            if stages.passes.totals:
                sums |= _marks(found, _read(compiler, stages.running))
            outcome = compiler.run(stages.passes.finish, job | sums)
            leave_if(outcome["done"])
            compiler.assign(job, outcome)
        _call(stages, compiler, Task.RESULT, compiler.run(stages.ending, outcome))
    return Program(compiler)


def sweeps_of(stages: Stages) -> dict[Task, Sweep]:
    line = {Task.LINE: stages.trend.line} if stages.trend else {}
    return line | {Task.SIDES: stages.sides, Task.PASS: stages.passes}


def _detect(config: Config, stages: Stages, compiler: Compiler) -> Values:
    """Takes a frame, and walks over it once for each moving average."""
    compiler.title("detect")
    compiler.call(Task.FRAME)
    found = _read(compiler, stages.settings | {name: stages.summary[name] for name in RECORDED})
    if stages.trend:
        job = found | {"start": literal(0), "last": found["final"]}
        sums = _sweep(config, compiler, Task.LINE, job)
        found |= compiler.run(stages.trend.line.finish, job | sums)
        _call(stages, compiler, Task.FLATTEN, found)
        compiler.title("windows")
    for name, end in zip(RUN, ("first", "final"), strict=True):
        compiler.write(name, index_format(config), found[end])
    widest = stages.window_sizes[-1]
    for size in stages.window_sizes:
        _call(stages, compiler, Task.WINDOW, {"size": literal(size)})
        for kind in EXTREMES:
            if (name := f"{kind}_{size}") in stages.locate.inputs:
                form = stages.summary[f"{kind}_{widest}"]
                found[name] = compiler.read(window_input(kind), form, name)
    return found | _read(compiler, stages.running)


def _sweep(config: Config, compiler: Compiler, task: Task, job: Values) -> Values:
    sweep = sweeps_of(stages_of(config))[task]
    compiler.title(sweep.terms.name)
    for name in RUN:
        compiler.write(name, index_format(config), job[name])
    return _call(stages_of(config), compiler, task, job, sweep.sums)


def _call(
    stages: Stages, compiler: Compiler, task: Task, values: Values, sums: Formats | None = None
) -> Values:
    return compiler.call_with(task, arguments(stages, task), values, sums)


def _marks(whole: Values, inside: Values) -> Values:
    """Only differences of the running totals matter, so they may count from a pass's start."""
    totals = dict.fromkeys(inside, literal(0)), inside, whole
    return {f"{k}_{name}": at[name] for k, at in zip(MARKS, totals, strict=True) for name in inside}


def _read(compiler: Compiler, formats: Formats) -> Values:
    return {name: compiler.read(name, form) for name, form in formats.items()}
