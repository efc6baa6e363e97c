"""Find and fit the spots in images, or fit each as one beam."""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from gaussfit.model.errors import InputError
from gaussfit.model.interface.status import Status

from ..fitting.backends import BACKENDS
from ..imaging.beam import BeamFitter
from ..imaging.finding import SpotFinder
from ..imaging.fitters import fitter_for
from ..imaging.results import Spots
from ..reading.images import Stack, read_images
from ..wording import counted
from .options import add_plot_argument, config_of
from .output import print_tables, progress, tell, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help=".npy, or grey PNG, TIFF or PGM; - is standard input")
    add("--sigma", type=float, metavar="PIXELS", help="the spots' width; without it, one beam")
    add("--backend", choices=list(BACKENDS), help="(default fixed, or float for one beam)")
    add_plot_argument(parser, "mark the spots on the first image")


def run(args: argparse.Namespace) -> int:
    config = config_of(args)
    name, stack = read_images(args.file)
    if args.plot and args.plot.exists() and args.file != "-" and args.plot.samefile(args.file):
        raise InputError("--plot would overwrite the image; name another file")
    fitter = fitter_for(config, args.sigma, stack.shape, args.backend)
    spots = Spots.joined(list(_fitted(fitter, name, stack, args.plot)))
    print_tables(iter([vars(spots)]), args.format)
    statuses = Counter(spots.status.tolist())
    tell(f"{counted(statuses['ok'], 'spot')} fitted in {counted(stack.length, 'image')}")
    for warning in fitter.warnings():
        warn(warning)
    for status in Status:
        if status != Status.OK and statuses[status.word]:
            warn(f"{status.word} in {counted(statuses[status.word], 'spot')}. {status.in_images}")
    return 0


def _fitted(
    fitter: SpotFinder | BeamFitter, name: str, stack: Stack, plot: Path | None
) -> Iterator[Spots]:
    with progress("fitting", stack.length, "image") as advance:
        for number in range(stack.length):
            image = stack.image(number)
            spots = fitter.spots(image, number)
            advance(1)
            if plot is not None and number == 0:
                from .. import plots

                title = name + f" (the first of {stack.length} images)" * (stack.length > 1)
                plots.save(plots.draw_spots(image, spots, title), plot)
            yield spots
