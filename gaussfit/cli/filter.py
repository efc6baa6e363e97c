"""Write the Gaussian filter as Verilog, and report what it really does."""

import argparse
from pathlib import Path

from gaussfit.model.streaming.smoothing import FORMS, GaussianFilter, properties

from ..files import write_files
from .options import config_of
from .output import print_rows, tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--sigma", type=float, metavar="SAMPLES")
    add("--cutoff", type=float, metavar="HZ", help="the −3 dB frequency, instead of --sigma")
    add("--sample-rate", type=float, metavar="HZ")
    add("--form", choices=FORMS, default=FORMS[0], help=f"(default {FORMS[0]})")
    add("-o", "--output", type=Path, metavar="DIR", help="without it, only report")


def run(args: argparse.Namespace) -> int:
    from gaussfit.hdl.export.verilog import FILTER_TOP, filter_verilog

    config = config_of(args)
    gaussian = GaussianFilter(
        args.sigma,
        cutoff=args.cutoff,
        sample_rate=args.sample_rate,
        form=args.form,
        sample_bits=config.sample_bits,
        signed=config.signed,
        image_width=config.image_width,
    )
    if args.output is not None:
        write_files(args.output, {f"{FILTER_TOP}.v": filter_verilog(gaussian, config.lanes)})
        tell(f"wrote {args.output / FILTER_TOP}.v")
    print_rows([properties(gaussian)], args.format)
    return 0
