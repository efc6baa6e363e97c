"""The filter by itself."""

import gc
import random
import subprocess

import numpy as np
import pytest

from gaussfit import GaussianFilter, InputError
from gaussfit.hdl.filter import Filter
from gaussfit.model.streaming.smoothing import FORMS
from gaussfit.model.streaming.video import as_video, sources_of
from needs import require_icarus
from streams import as_dict, get, put, simulate

FILTERS = {
    "boxes": GaussianFilter(7.3, sample_bits=12, signed=False),
    "shortest": GaussianFilter(0.5, sample_bits=8),
    "sampled": GaussianFilter(1.2, form="sampled", sample_bits=18),
    "discrete": GaussianFilter(0.8, form="discrete"),
}


def samples_for(gaussian):
    low = -(1 << gaussian.sample_bits - 1) * gaussian.signed
    high = low + (1 << gaussian.sample_bits) - 1
    return [*np.random.default_rng(0).integers(low, high, 100).tolist(), *[high] * 50, *[low] * 50]


def beats_of(samples, lanes):
    return np.reshape(samples, (-1, lanes) if lanes > 1 else -1).tolist()


@pytest.mark.parametrize(("lanes", "pause"), [(1, 0), (1, 0.4), (2, 0.4), (4, 0), (8, 0.4)])
@pytest.mark.parametrize("name", FILTERS)
def test_the_filter_equals_its_model_at_a_beat_a_clock_and_with_pauses(name, lanes, pause):
    samples, hardware = samples_for(FILTERS[name]), Filter(FILTERS[name], lanes=lanes)
    chance = random.Random(0).random

    async def source(ctx):
        for beat in beats_of(samples, lanes):
            while chance() < pause:
                await ctx.tick()
            assert await put(ctx, hardware.i, beat) == 1 or pause

    async def sink(ctx):
        for number, expected in enumerate(beats_of(FILTERS[name].apply(samples), lanes)):
            while chance() < pause:
                await ctx.tick()
            found, clocks = await get(ctx, hardware.o)
            assert (found if lanes == 1 else list(found)) == expected
            assert clocks == 1 or pause or number == 0

    simulate(hardware, source, sink)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize("lanes", [0, 3, 16, 2.0])
def test_the_filter_refuses_other_lanes(lanes):
    with pytest.raises(InputError, match="lanes"):
        Filter(FILTERS["boxes"], lanes=lanes)
    gc.collect()  # Else Amaranth warns of the unused component in a later test.


@pytest.mark.parametrize(("lanes", "bits"), [(1, 16), (4, 12)])
def test_the_filter_command_writes_verilog_that_equals_the_model(command, tmp_path, lanes, bits):
    flags = "--cutoff", "5e6", "--sample-rate", "1e8", "--lanes", lanes, "--sample-bits", bits
    done = command("filter", *flags, "-o", tmp_path)
    gaussian = GaussianFilter(cutoff=5e6, sample_rate=1e8, sample_bits=bits)
    assert done.code == 0 and f"{gaussian.cutoff:.0f}" in done.out
    samples = samples_for(gaussian)
    beats = np.reshape(samples, (-1, lanes))[:, ::-1].astype(">i2")
    steps = "".join(
        f"x = {16 * lanes}'h{beat.tobytes().hex()}; @(negedge clock);\n" for beat in beats
    )
    (tmp_path / "bench.v").write_text(f"""
        module bench;
          reg clock = 0, resetn = 0, valid = 0;
          reg [{16 * lanes - 1}:0] x = 0;
          wire [{16 * lanes - 1}:0] y;
          integer n;
          wire has_y;
          gaussfit_filter filter(.aclk(clock), .aresetn(resetn), .s_axis_tdata(x),
            .s_axis_tvalid(valid), .m_axis_tdata(y), .m_axis_tvalid(has_y), .m_axis_tready(1'b1));
          always #1 clock = !clock;
          always @(posedge clock) if (has_y)
            for (n = 0; n < {lanes}; n = n + 1) $display("%0d", $signed(y[16 * n +: 16]));
          initial begin
            #4 resetn = 1;
            #3 @(negedge clock) valid = 1;
            {steps} valid = 0;
            #99 $finish;
          end
        endmodule""")
    build = [require_icarus(), "-g2005", "bench.v", "gaussfit_filter.v"]
    subprocess.run(build, cwd=tmp_path, check=True)
    output = subprocess.check_output(["vvp", "a.out"], cwd=tmp_path, text=True)
    found = [int(line) for line in output.splitlines() if "finish" not in line]
    assert found == gaussian.apply(samples).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_the_filter_for_images_equals_its_model_under_stalls(form):
    gaussian = GaussianFilter(0.9, form=form, sample_bits=10, image_width=9)
    images = np.random.default_rng(0).integers(-512, 512, (3, 7, 9))
    sources, component, found = sources_of(as_video(images)), Filter(gaussian), []
    beats = [
        dict(zip(sources, map(int, beat), strict=True))
        for beat in zip(*sources.values(), strict=True)
    ]
    chance = np.random.default_rng(1).random

    async def bench(ctx):
        sent = 0
        while len(found) < 2 * images[0].size:
            ctx.set(component.i.payload, beats[sent % len(beats)])
            ctx.set(component.i.valid, int(chance() < 0.8))
            ctx.set(component.o.ready, int(chance() < 0.8))
            sent += ctx.get(component.i.valid & component.i.ready)
            if ctx.get(component.o.valid & component.o.ready):
                found.append(as_dict(ctx.get(component.o.payload)))
            await ctx.tick()

    simulate(component, bench)
    smooth = gaussian.apply(images[:2]).ravel()
    assert found == [beat | {"pixel": pixel} for beat, pixel in zip(beats, smooth, strict=False)]
