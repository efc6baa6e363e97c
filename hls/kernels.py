"""gaussfit_kernels.h: the tables, the records and the kernels of one configuration."""

from collections.abc import Iterable, Mapping
from textwrap import fill, indent

from gaussfit.model.config import Config
from gaussfit.model.interface.result import Layout, fit_layout
from gaussfit.model.kernels.detect import summary_formats
from gaussfit.model.kernels.flanks import MARKS
from gaussfit.model.kernels.formats import BLOCK, beat_formats, index_format
from gaussfit.model.language.fixed import Format
from gaussfit.model.language.routine import Task
from gaussfit.model.language.tracing import Formats, Kernel
from gaussfit.model.search import Search
from gaussfit.model.stages import Stages, Trend, stages_of

from .printer import Printer, block, struct, type_of
from .routines import job_type, results_type, routine_functions, task_records
from .runs import RUN, RUN_PARAMETERS, RunPrinter

_PLACES = "index", "offset"

Parameter = tuple[str, str, Mapping[str, str]]
"""Its type, its name, and its member for each of the kernel's inputs."""


def declarations(config: Config) -> str:
    stages = stages_of(config)
    parts = [
        _constants(config, stages),
        _tables(stages),
        *_records(config, stages),
        *_kernels(config, stages),
    ]
    return "\n\n".join([*parts, _packing(fit_layout(config))])


def _constants(config: Config, stages: Stages) -> str:
    sizes = ", ".join(map(str, stages.window_sizes))
    return (
        f"constexpr int kSampleBits = {config.sample_bits};\n"
        f"constexpr bool kSignedSamples = {str(config.signed).lower()};\n"
        f"constexpr int kMaxSamples = {config.max_samples};\n"
        f"constexpr int kBlock = {BLOCK};\n"
        f"constexpr int kRun = kIsVectorised ? {RUN} : 1;\n"
        f"constexpr int kMaxPasses = {stages.passes.job['passes'].high + 1};\n"
        f"constexpr int kWindows = {len(stages.window_sizes)};\n"
        f"constexpr int kWindowSizes[kWindows] = {{{sizes}}};\n"
        f"constexpr int kResultBytes = {fit_layout(config).size};\n"
        f"constexpr int kPeaks = {config.peaks};\n"
        f"#define GAUSSFIT_HAS_TREND {int(stages.trend is not None)}\n"
        f"#define GAUSSFIT_HAS_SEARCH {int(stages.search is not None)}"
    )


def _tables(stages: Stages) -> str:
    arrays = []
    for table, column in ((t, name) for t in stages.tables() for name in t.columns):
        values = table.columns[column].tolist()
        entry = type_of(Format(min(values), max(values)))
        numbers = indent(fill(", ".join(map(str, values)), 96), "    ")
        arrays.append(
            f"// In units of 2^-{table.fraction_bits}.\n"
            f"static const {entry} {table.name}_{column}[{table.depth}] = {{\n{numbers}}};"
        )
    return "\n\n".join(["namespace table {", *arrays, "}  // namespace table"])


def _window_members(stages: Stages) -> dict[str, str]:
    """The summary's fields for each window are arrays in C++."""
    return {
        f"{kind}_{size}": f"{kind}[{number}]"
        for number, size in enumerate(stages.window_sizes)
        for kind in ("greatest", "least", "last")
    }


def _records(config: Config, stages: Stages) -> list[str]:
    summary, windows = (
        summary_formats(config, stages.stored[stages.searched]),
        _window_members(stages),
    )
    total, index = type_of(summary["total"]), type_of(index_format(config))
    arrays = [f"{total} greatest[kWindows], least[kWindows];", f"{index} last[kWindows];"]
    line = stages.trend.line.finish.formats if stages.trend else {}
    own = {k: v for k, v in stages.summary.items() if k not in windows | stages.running | line}
    beyond_job = {
        k: v for k, v in stages.passes.finish.formats.items() if k not in stages.passes.job
    }
    return [
        f"using Total = {total};\nusing Value = {type_of(stages.stored['value'])};",
        f"using Searched = {type_of(stages.stored[stages.searched])};",
        struct("Settings", stages.settings),
        struct("Beat", beat_formats(config)),
        struct("Sample", _sample_formats(config, stages)),
        struct("Totals", stages.running),
        *(_trend_records(stages.trend) if stages.trend else ()),
        struct("Summary : Totals" + ", Line" * bool(stages.trend), own, arrays),
        struct("Located", stages.sides.job),
        struct("SideSums", stages.sides.sums),
        struct("Job", stages.passes.job),
        struct("PassSums", stages.passes.sums),
        struct("Outcome : Job", beyond_job),
        struct("Result", stages.report.formats),
        *(_search_records(stages.search) if stages.search else ()),
    ]


def _sample_formats(config: Config, stages: Stages) -> Formats:
    residual = {"residual": stages.search.stored["residual"]} if stages.search else {}
    return stages.stored | residual | dict.fromkeys(_PLACES, index_format(config))


def _search_records(search: Search) -> list[str]:
    records = (record for task in search.tasks for record in task_records(task))
    first = struct("First : Outcome", {name: search.first[name] for name in search.census.outputs})
    return [
        struct("Left", search.stored),
        struct("Census", search.census.formats),
        first,
        *records,
    ]


def _search_kernels(search: Search, sample: list[str]) -> list[str]:
    latest = [("Sample", f"at_{age}", {f"{k}_{age}": k for k in sample}) for age in range(3)]
    subtract, terms = (_job(task) for task in (search.tasks.subtract, search.tasks.block))
    return [
        _function(search.subtract, "Left", subtract, _parameter("Sample", "sample", sample)),
        _summing(search.block_terms, results_type(search.tasks.block), sample, terms),
        _function(search.census, "Census", *latest),
        *routine_functions(search.routine, "First"),
    ]


def _job(task: Task) -> Parameter:
    return _parameter(job_type(task), "job", task.arguments)


def _trend_records(trend: Trend) -> list[str]:
    return [
        struct("Whole", trend.line.job),
        struct("LineSums", trend.line.sums),
        struct("Line", trend.line.finish.formats),
        struct("Flat", trend.flatten.formats),
    ]


def _parameter(kind: str, name: str, fields: Iterable[str]) -> Parameter:
    return kind, name, {field: field for field in fields}


def _trend_kernels(trend: Trend, sample: list[str]) -> list[str]:
    job, sums = (
        _parameter("Whole", "job", trend.line.job),
        _parameter("LineSums", "sums", trend.line.sums),
    )
    line = _parameter("Line", "job", trend.line.finish.formats)
    return [
        _summing(trend.line.terms, "LineSums", sample, job),
        _function(trend.line.finish, "Line", job, sums),
        _function(trend.flatten, "Flat", line, _parameter("Sample", "sample", sample)),
    ]


def _kernels(config: Config, stages: Stages) -> list[str]:
    summary = summary_formats(config, stages.stored[stages.searched])
    settings = _parameter("Settings", "settings", stages.settings)
    sample = list(_sample_formats(config, stages))
    outcome = _parameter("Outcome", "fit", stages.passes.finish.formats)
    located = _parameter("Located", "job", stages.sides.job)
    job = _parameter("Job", "job", stages.passes.job)
    marks = [("Totals", mark, {f"{mark}_{k}": k for k in stages.running}) for mark in MARKS]
    members = {name: name for name in summary | stages.summary} | _window_members(stages)
    return [
        _function(
            stages.intake, "Sample", settings, _parameter("Beat", "beat", beat_formats(config))
        ),
        _summing(stages.powers, "Totals", sample),
        *(_trend_kernels(stages.trend, sample) if stages.trend else ()),
        _function(stages.locate, "Located", settings, ("Summary", "summary", members)),
        _summing(stages.sides.terms, "SideSums", sample, located),
        _function(
            stages.sides.finish, "Job", located, _parameter("SideSums", "sums", stages.sides.sums)
        ),
        _summing(stages.passes.terms, "PassSums", sample, job),
        _function(
            stages.passes.finish,
            "Outcome",
            job,
            _parameter("PassSums", "sums", stages.passes.sums),
            *marks,
        ),
        *(_search_kernels(search, sample) if (search := stages.search) else ()),
        _function(stages.report, "Result", _job(search.tasks.result) if search else outcome),
    ]


def _function(kernel: Kernel, result: str, *parameters: Parameter) -> str:
    printer = Printer(kernel, _inputs(parameters), taken={name for _, name, _ in parameters})
    head = f"inline {result} {kernel.name}({_declared(kernel, parameters)})"
    return block(head, [f"{result} out{{}};", *printer.body(), "return out;"])


def _summing(kernel: Kernel, result: str, sample: Iterable[str], *job: Parameter) -> str:
    inputs = _inputs(job) | {field: f"sample.{field}" for field in sample}
    printer = RunPrinter(kernel, inputs, taken={name for _, name, _ in job})
    declared = f"{_declared(kernel, job)}, " * bool(job) + f"{RUN_PARAMETERS}, {result}& out"
    head = f"template <class Frame>\nGAUSSFIT_INLINE void add_terms({declared})"
    return block(head, ["GAUSSFIT_HLS(INLINE)", *printer.body()])


def _inputs(parameters: Iterable[Parameter]) -> dict[str, str]:
    return {
        key: f"{name}.{member}"
        for _, name, members in parameters
        for key, member in members.items()
    }


def _declared(kernel: Kernel, parameters: Iterable[Parameter]) -> str:
    """A parameter whose fields are all constants goes unnamed, which keeps compilers quiet."""
    return ", ".join(
        f"const {kind}&" + f" {name}" * any(key in kernel.inputs for key in members)
        for kind, name, members in parameters
    )


def _packing(layout: Layout) -> str:
    lines = [
        f"op::put_bytes(result.{field.name}, word + {layout.offsets[field.name]}, {field.size});"
        for field in layout.fields
    ]
    return block("inline void pack(const Result& result, uint8_t word[kResultBytes])", lines)
