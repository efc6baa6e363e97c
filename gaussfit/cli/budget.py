"""Measure what fixed point costs, and where."""

import argparse
import sys
from collections.abc import Iterator, Sequence

from gaussfit.model.config import Config
from gaussfit.model.errors import InputError
from gaussfit.model.stages import require_hardware_method
from gaussfit.model.stimuli import workloads
from gaussfit.model.stimuli.vectors import fitted_frames

from ..accuracy.budget import FACTORS, Budget, Distances, Reference, Report, Suggestion
from ..accuracy.shares import rounding_points, shares
from ..files import write_files
from ..fitting.backends import CORES, fastest_fixed
from ..wording import Row
from .options import (
    add_input_arguments,
    add_output_argument,
    add_workload_arguments,
    at_least,
    capture_of,
    check_frame_count,
    config_of,
    core_inputs,
)
from .output import json_text, print_rows, print_table, progress, tell, warn

_MOST_SAMPLES = 10_000_000
_SUGGESTED_LIMIT = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser, without="frames are generated")
    add_output_argument(parser, "gaussfit-budget")
    add_workload_arguments(parser, frames=1500)
    parser.add_argument(
        "--max-error",
        type=at_least(0, float),
        metavar="SE",
        help="exit 1 if any fit lies further than this from the float reference's",
    )
    parser.add_argument("--details", action="store_true", help="print every table of the report")
    parser.add_argument(
        "--suggest",
        action="store_true",
        help=f"write narrower word lengths that meet --max-error (default {_SUGGESTED_LIMIT})",
    )


def run(args: argparse.Namespace) -> int:
    from ..accuracy.report import html_report

    config = config_of(args)
    if config.spot_sigma is not None:
        raise InputError("budget takes frames; for images, compare spots with --backend float")
    capture = capture_of(args)
    require_hardware_method(config)
    if capture is None:
        check_frame_count(args.frames, min(config.max_samples, workloads.SURVEY_LENGTH))
        groups = [(config, workloads.surveyed_frames(config, args.frames, args.seed))]
    else:
        inputs = core_inputs(config, capture, _MOST_SAMPLES)
        groups = [(group.config, fitted_frames(group.config, group.frames)) for group in inputs]
        if not any(len(frames) for _, frames in groups):
            raise InputError(f"the trigger finds no pulse in {capture.name}")
    with progress("floating point", sum(len(frames) for _, frames in groups)) as advance:
        references = [Reference.of(*group, advance) for group in groups]

    limit = _SUGGESTED_LIMIT if args.suggest and args.max_error is None else args.max_error
    source = "generated frames" if capture is None else capture.name
    report = _measure(source, config, references, limit)
    files = {}
    if args.suggest and not report["breach"]:
        report["suggestion"] = suggestion = _suggest(config, references, limit)
        files["suggested.toml"] = suggestion["config"]
    files |= {"budget.html": html_report(report), "budget.json": json_text(report)}
    write_files(args.output, files)
    _print(report, args.format, args.details)
    tell(f"wrote {', '.join(files)} in {args.output}")
    return 1 if report["breach"] else 0


def _measure(
    source: str, config: Config, references: list[Reference], limit: float | None
) -> Report:
    with progress("fixed point"):
        budget = Budget(Distances.joined([r.distances(CORES[fastest_fixed()]) for r in references]))
    if budget.counts["compared"] == 0:
        warn("no frame is ok in both models; `gaussfit fit` says why")
    largest = max(references, key=lambda reference: len(reference.frames))
    with progress("rounding points", len(rounding_points(largest.config)), "point") as advance:
        point_shares = shares(largest, advance)
    return {
        "source": source,
        "config": config.to_toml(),
        "counts": budget.counts,
        "worst_se": budget.worst,
        "max_error": limit,
        "breach": None if limit is None else budget.breach(limit),
        "overall": budget.overall(),
        "against": {factor: budget.against(factor) for factor in FACTORS},
        "shares": point_shares,
        "suggestion": None,
    }


def _suggest(config: Config, references: list[Reference], limit: float) -> Suggestion:
    from ..accuracy import suggest

    with progress("trying narrower words") as advance:
        narrower = suggest.narrowest(config, references, limit, advance)
    return {
        "config": narrower.to_toml(),
        "worst_se": suggest.budget_with(narrower, references).worst,
        "savings": suggest.savings(references[0].config, narrower),
    }


def _print(report: Report, form: str, has_details: bool) -> None:
    from ..accuracy.report import describe_counts, describe_verdict

    summary = f"{describe_verdict(report)}\n{describe_counts(report)}"
    if form == "json":
        print(json_text(report), end="")
    elif form == "csv":
        groups = {"all": [{"bin": "all"} | row for row in report["overall"]]} | report["against"]
        print_rows(({"against": name} | row for name in groups for row in groups[name]), form)
    else:
        print(summary)
        for heading, rows in _tables(report, has_details):
            if rows:
                print(f"\n{heading}")
                print_table(rows)
    # Whoever sends the output elsewhere still sees the verdict.
    if form != "table" or not sys.stdout.isatty():
        tell(summary)


def _tables(report: Report, has_details: bool) -> Iterator[tuple[str, Sequence[Row]]]:
    yield "All frames", report["overall"]
    if has_details:
        for factor, rows in report["against"].items():
            yield f"By {FACTORS[factor][0]}", rows
        yield "Rounding points", report["shares"]
    elif report["overall"]:
        largest = [{key: row[key] for key in ("point", "share")} for row in report["shares"][:3]]
        yield "Largest rounding points (--details shows all, and more tables)", largest
    if suggestion := report["suggestion"]:
        heading = f"Narrower word lengths (worst {suggestion['worst_se']:.3g} SE)"
        yield heading, suggestion["savings"]
