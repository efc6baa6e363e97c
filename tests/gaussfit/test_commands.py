import csv
import json
from unittest.mock import Mock

import numpy as np
import pytest
from matplotlib.image import imread

from gaussfit import Config, fit
from gaussfit.model.results import curve
from measured import Measured

PEAK = np.rint(curve(np.arange(60), 1000, 30.2, 4, 50))


@pytest.fixture
def two_frames(tmp_path):
    path = tmp_path / "frames.csv"
    path.write_text(",".join(map(str, PEAK)) + "\n" + "7," * 19 + "7\n")
    return path


def test_measured_frames_give_scipys_answer_out_of_the_verilog(command, data_folder):
    data = Measured.load(data_folder / "laser_beam")
    path = data_folder / "laser_beam" / "frames.csv"
    done = command("fit", path, "--rows", "--backend", "rtl", "--format", "json")
    rows = json.loads(done.out)
    assert done.code == 0 and {row["status"] for row in rows} == {"ok"}
    assert data.distance({key: [row[key] for row in rows] for key in rows[0]}).max() < 0.25
    assert done.out == command("fit", path, "--rows", "--format", "json").out


def test_every_format_holds_the_same_fits(command, two_frames):
    expected = {name: values[0] for name, values in vars(fit(PEAK)).items()}
    good, flat = json.loads(command("fit", two_frames, "--rows", "--format", "json").out)
    assert good == expected
    failure = {"passes": 0, "status": "no_peak", "frame": 1, "more": False}
    assert flat == dict.fromkeys(expected) | failure

    done = command("fit", two_frames, "--rows", "--format", "csv", "--all-columns")
    row = next(csv.DictReader(done.out.splitlines()))
    assert row == {name: str(value) for name, value in good.items()}
    derived = ["fwhm", "fwhm_error", "area", "area_error"]
    assert list(row)[10:] == ["status", *derived, "slope", "slope_error", "frame", "more"]

    done = command("fit", two_frames, "--rows")
    assert f"{good['amplitude']:.3f} ± {good['amplitude_error']:.3f}" in done.out
    assert "no_peak in 1 frame. Nothing stands out" in done.err


def test_a_flag_overrides_the_configuration_file(command, two_frames, tmp_path):
    (tmp_path / "c.toml").write_text("baseline = 40\n")
    options = ("fit", two_frames, "--rows", "--format", "json", "--config", tmp_path / "c.toml")
    assert json.loads(command(*options).out)[0]["baseline"] == 40
    assert json.loads(command(*options, "--baseline", "-2.5e1").out)[0]["baseline"] == -25


def test_the_plot_shows_data_and_fit(command, two_frames, tmp_path):
    assert command("fit", two_frames, "--rows", "--plot", tmp_path / "a" / "fit.png").code == 0
    red, _, blue, _ = imread(tmp_path / "a" / "fit.png").T
    assert np.sum(red > blue + 0.5) > 500 and np.sum(blue > red + 0.5) > 500


def test_demo_does_the_whole_job(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command("demo", "--format", "json")
    assert done.code == 0
    assert [row["status"] for row in json.loads(done.out)] == ["ok"] * 6
    folder = tmp_path / "gaussfit-demo"
    assert "module gaussfit_core(" in (folder / "gaussfit_core.v").read_text()
    assert Config.load(folder / "gaussfit.toml") == Config()
    assert imread(folder / "fits.png").shape[1] > 1000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", "frames.csv", "--rows", "--engines", "0"], "engines must be"),
        (["fit", "frames.csv", "--rows", "--config", "absent.toml"], "cannot read absent.toml"),
        (["fit", "frames.csv", "--rows", "--plot", "fit.doc"], ".png"),
        (["fit", "frames.csv", "--rows", "--plot", "frames.csv/fit.png"], "not a folder"),
        (["generate", "-o", "out", "--baseline", "1e6"], "baseline 1e+06 is outside"),
        (["generate", "-o", "out", "--clip-level", "1e6"], "clip_level 1e+06 is outside"),
        (["sim", "--verilog", "absent.v"], "absent.v"),
        *(
            ([*command.split(), "--polarity", "auto"], "polarity 'auto' is only for fit")
            for command in (
                *("generate -o out", "sim", "demo", "budget", "compare", "build --board ulx3s-45f"),
                "fit frames.csv --rows --port absent",
            )
        ),
        (["fit", "frames.csv", "--polarity", "auto", "--clip-level", "9"], "needs a direction"),
        (["sim", "--rows"], "need a FILE"),
        (["sim", "--simulator", "xsim"], "icarus"),
        (["sim", "--frames", 10**12], "--frames is too large"),
        (["budget", "--frames", 10**30], "--frames is too large"),
        (["compare", "--frames", 10**11], "--frames is too large"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(command, two_frames, monkeypatch, arguments, message):
    monkeypatch.chdir(two_frames.parent)
    done = command(*arguments)
    assert (done.code, done.out) == (2, "")
    assert message in done.err.splitlines()[-1]
    assert list(two_frames.parent.iterdir()) == [two_frames]


@pytest.mark.parametrize(("error", "cause"), [(MemoryError, "memory"), (RecursionError, "nested")])
def test_running_out_of_room_gives_one_line(command, monkeypatch, error, cause):
    monkeypatch.setattr("gaussfit.cli.fit.run", Mock(side_effect=error))
    done = command("fit", "any.csv")
    assert (done.code, done.err.count("\n")) == (2, 1) and cause in done.err
