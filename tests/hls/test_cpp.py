"""Both builds of the generated C++ against the fixed model."""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from cores import ALL_CORES, CORES, SEARCHING_CORES, model_words, swept_except, varied_frames
from gaussfit import Config
from gaussfit.files import write_files
from gaussfit.fitting.backends import BACKENDS, fit_frames
from gaussfit.hdl.toolchain.cache import cached
from gaussfit.hls import native
from gaussfit.hls import sums as compiled_sums
from gaussfit.hls.files import all_sources
from gaussfit.model import parallel
from gaussfit.model.derived import framed_core
from gaussfit.model.results import Curves
from gaussfit.model.statistics import sums
from gaussfit.model.statistics.uncertainty import with_errors
from gaussfit.model.stimuli.vectors import vector_files
from gaussfit.model.stimuli.workloads import varied

AP_TYPES = Path(find_spec("hls4ml").origin).parent / "templates" / "vivado" / "ap_types"
STRICT = ["-std=c++14", "-Wall", "-Wextra", "-Werror"]
SLOW_BUILDS = swept_except(["dips"], [*CORES, *list(SEARCHING_CORES)[1:3]])
SEARCHES = swept_except(["two peaks"], SEARCHING_CORES)

# Feeds samples.mem to the C interface, and prints the results as results.mem has them.
PLAIN_MAIN = r"""
#include <cstdio>
#include <vector>
#include "gaussfit_model.h"
#include "gaussfit_vectors.h"
int main() {
  std::vector<int32_t> samples;
  std::vector<uint8_t> masked;
  uint8_t word[4 * BYTES];
  gaussfit_fit(nullptr, nullptr, 0, word);
  if (word[31] != 3 || std::scanf("%*[^\n]") != 0) return 1;
  for (unsigned beat; std::scanf("%x", &beat) == 1;) {
    samples.push_back(tdata_of(beat));
    masked.push_back(tuser_of(beat));
    if (!tlast_of(beat)) continue;
    const size_t count = gaussfit_fit(samples.data(), masked.data(), samples.size(), word);
    for (const uint8_t* each = word; each < word + count * BYTES; each += BYTES) {
      for (int n = BYTES - 1; n >= 0; --n) std::printf(n ? "%02x" : "%02x\n", each[n]);
    }
    samples.clear();
    masked.clear();
  }
}
"""


def write_sources(name, folder):
    vectors = vector_files(framed_core(ALL_CORES[name]), varied_frames(name), model_words(name))
    write_files(folder, all_sources(ALL_CORES[name]) | vectors)
    return vectors


def compile_in(folder, *arguments):
    done = subprocess.run(["g++", *STRICT, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[:3000]


@pytest.mark.parametrize("name", [*CORES, *SEARCHES])
def test_the_native_backend_equals_the_model(name):
    assert np.array_equal(native.run(ALL_CORES[name], varied_frames(name)), model_words(name))


@pytest.mark.parametrize("name", SLOW_BUILDS)
def test_the_plain_build_is_clean_under_the_sanitizers(name, tmp_path):
    samples, results = write_sources(name, tmp_path).values()
    (tmp_path / "main.cpp").write_text(PLAIN_MAIN)
    sanitizers = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    size = f"-DBYTES={model_words(name).shape[1]}"
    compile_in(tmp_path, *sanitizers, size, "-O1", "-Wpedantic", "main.cpp", "gaussfit_model.cpp")
    done = subprocess.run([tmp_path / "a.out"], input=samples, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split() == results.splitlines()[1:]


@pytest.mark.parametrize("name", SLOW_BUILDS)
def test_the_hls_build_passes_its_bench_and_fails_a_wrong_vector(name, tmp_path):
    results = write_sources(name, tmp_path)["results.mem"]
    # The warning is of the open headers' own constructors.
    flags = "-O1", "-Wno-uninitialized", "-Wno-maybe-uninitialized"
    compile_in(
        tmp_path,
        *flags,
        "-isystem",
        AP_TYPES,
        "-include",
        "gaussfit_hls.cpp",
        "gaussfit_hls_tb.cpp",
    )
    done = subprocess.run(["./a.out"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == f"PASS: {len(varied_frames(name))} frames, 0 wrong\n"
    assert done.returncode == 0

    config = framed_core(ALL_CORES[name])
    one = vector_files(config, varied_frames(name).cut([0]), model_words(name)[:1] ^ 1)
    write_files(tmp_path, one)
    assert results != one["results.mem"]
    assert subprocess.run(["./a.out"], cwd=tmp_path, capture_output=True).returncode == 1


def test_what_is_synthesised_has_no_heap_and_no_floating_point_but_has_its_pragmas(tmp_path):
    sources = all_sources(Config(peaks=2))
    for name, text in sources.items():
        if name.endswith((".h", "hls.cpp")):
            code = re.sub(r"//.*|/\*(?s:.*?)\*/", "", text)
            assert not re.search(r"\b(float|double|new|malloc|vector|\d+\.\d*)\b", code), name
            assert not re.search(r"hls::stream<.*>[&* ]+\w+;", code), "a stream that is no argument"

    stubs = dict.fromkeys(["ap_int.h", "ap_axi_sdata.h", "hls_stream.h"], "")
    write_files(tmp_path, sources | stubs)
    compile_in(tmp_path, "-E", "-D__SYNTHESIS__", "-I.", "gaussfit_hls.cpp", "-o", "expanded")
    pragmas = set(re.findall(r"#pragma HLS (.*)", (tmp_path / "expanded").read_text()))
    assert {"PIPELINE II=1", "INTERFACE mode=axis port=s_axis"} <= pragmas
    assert "INTERFACE mode=ap_ctrl_hs port=return" in pragmas


def test_the_cache_builds_once_for_many_callers_and_keeps_no_failed_build(tmp_path, monkeypatch):
    monkeypatch.setenv("GAUSSFIT_CACHE", str(tmp_path))
    builds = []

    def build(folder):
        builds.append(folder)
        (folder / "part").write_text("whole")
        if len(builds) == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("kind", ["input"], build)
    with ThreadPoolExecutor(8) as pool:
        (folder,) = set(pool.map(lambda _: cached("kind", ["input"], build), range(8)))
    assert len(builds) == 2 and (folder / "part").read_text() == "whole"


@pytest.mark.parametrize("sign", [1, -1])
def test_the_compiled_sums_equal_those_of_numpy_in_every_bit(sign):
    rng, frames = np.random.default_rng(0), varied(Config(), 300, 200)
    frames = replace(frames, samples=frames.samples * 0.37)
    center, sigma = rng.uniform(-0.2, 1.2, 300) * frames.lengths, 10 ** rng.uniform(-0.5, 2, 300)
    curves = Curves(sign * rng.uniform(1, 1e4, 300), center, sigma, *rng.normal(0, 1e3, (2, 300)))
    assert frames.masked.any() and len(set(frames.lengths % sums.LANES)) == sums.LANES
    compiled = compiled_sums.sums_of(frames, curves, sign)
    for name, values in vars(sums.sums_of(frames, curves, sign)).items():
        np.testing.assert_array_equal(getattr(compiled, name), values, name)


def test_the_sums_have_the_true_gaussian():
    u = np.linspace(-30, 30, 6001)
    _, root = sums.root_at(u, 0, 1)
    g, _ = sums.residual_at(root, u, 0, 1, 0, 0, 1)
    assert abs(g - np.exp(-0.5 * u**2)).max() < 1e-13


def test_native_fits_do_not_depend_on_how_the_cores_share_them(monkeypatch):
    config, frames = Config(), varied(Config(), 1500, 400)
    native_fits = partial(fit_frames, config, frames, BACKENDS["native"])
    expected = with_errors(config, frames, BACKENDS["native"](config, frames))
    assert len(frames.samples) > parallel.SMALL_PIECE and not expected.is_ok.all()
    for cores in (1, 3):
        monkeypatch.setattr(parallel, "core_count", lambda cores=cores: cores)
        np.testing.assert_equal(asdict(native_fits()), asdict(expected))
