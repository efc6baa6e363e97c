"""The small core's Verilog against the fixed model, and its cycle counts."""

import numpy as np
import pytest

from cores import CORES, WITH_TRIGGER, model_words, small, swept_except, varied_frames
from gaussfit import Config, fit
from gaussfit.fitting.backends import CORES as BACKENDS
from gaussfit.hdl.export.timing import timing_of
from gaussfit.model.derived import most_sweeps
from gaussfit.model.interface.result import EVENT
from gaussfit.model.stimuli import workloads
from gaussfit.model.streaming.events import events, flushed, with_drops
from gaussfit.model.streaming.trigger import windows
from gaussfit.sim.harness import Traffic, simulate, simulate_trace
from sweeps import rows_read, slowest_frames

every_core = pytest.mark.parametrize("name", swept_except(["default", "dips", "wu"], CORES))


@every_core
def test_every_bit_equals_the_model(name):
    some = np.r_[:300, -6:0]
    frames = varied_frames(name).cut(some)
    run = simulate(small(CORES[name]), frames, Traffic(idle=0.05, stall=0.7))
    assert np.array_equal(run.words, model_words(name)[some])


@pytest.mark.sweep
def test_ten_thousand_frames_equal_the_model():
    run = simulate(small(Config()), varied_frames("default"))
    assert np.array_equal(run.words, model_words("default"))


@every_core
def test_the_formulas_are_exact_and_an_idle_core_takes_a_sample_a_clock(name):
    config = small(CORES[name])
    length, timing = min(100, config.max_samples), timing_of(config)
    frames = workloads.mixed(config, 20, length, snr_db=20).frames
    run = simulate(config, frames)
    latency = timing.latency(length, *rows_read(config, frames, 1, 1))
    assert np.array_equal(run.result - run.last_sample, latency)
    assert set(run.first_sample[1:] - run.result[:-1]) == {timing.recovery}
    assert run.first_sample[0] <= timing.recovery
    assert set(run.last_sample - run.first_sample) == {length - 1}


@pytest.mark.parametrize(("name", "length"), [("default", 64), ("dips", 100), ("wu", 256)])
def test_the_worst_case_interval_is_enough_and_near_the_truth(name, length):
    config = small(CORES[name])
    interval = timing_of(config).worst_interval(length, most_sweeps(config))
    frames = slowest_frames(config, length).cut(np.r_[0, 2000, 3985:4000, 0])
    paced = simulate(config, frames, Traffic(interval=interval))
    assert set(np.diff(paced.first_sample)) == {interval}
    assert 0.95 * interval < np.diff(simulate(config, frames).first_sample).max() <= interval


def test_clocks_per_fit():
    frames = workloads.mixed(Config(), 200, 256, snr_db=20).frames
    assert 256 / simulate(small(Config()), frames).samples_per_clock(frames) <= 12_000


def test_the_rtl_backend_gives_the_fast_cores_fit():
    y = [100, 111, 235, 707, 1100, 707, 235, 111, 100]
    found = fit(y, config=small(Config()), backend="rtl")
    assert found.status[0] == "ok" and found.sigma[0] == fit(y, backend="fixed").sigma[0]


def test_a_trigger_loses_no_pulse_of_a_paced_source_and_counts_those_of_another():
    config = small(WITH_TRIGGER)
    trace = flushed(config, *workloads.varied_trace(config, 300))
    found = windows(config, trace.samples, trace.masked)
    expected = EVENT.pack(events(config, found, BACKENDS["native"]))
    assert np.array_equal(
        simulate_trace(config, trace, Traffic(0.3, 0.9, holds_back=True)), expected
    )

    overloaded = simulate_trace(config, trace)
    assert np.array_equal(overloaded, with_drops(expected, overloaded))
    assert 10 < len(overloaded) < len(expected) - 100
