import struct

import numpy as np
import pytest
from PIL import Image

from gaussfit import InputError
from gaussfit.reading.images import read_images

PIXELS = np.random.default_rng(0).integers(0, 65536, (3, 20, 30)).astype(np.uint16)


def read_all(path):
    _, stack = read_images(str(path))
    return np.array([stack.image(number) for number in range(stack.length)])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("suffix", ["png", "tif", "pgm"])
def test_grey_images_come_back_as_they_were(suffix, dtype, tmp_path):
    Image.fromarray(PIXELS[0].astype(dtype)).save(tmp_path / f"a.{suffix}")
    assert np.array_equal(read_all(tmp_path / f"a.{suffix}"), PIXELS[:1].astype(dtype))


def test_stacks(tmp_path):
    first, *others = map(Image.fromarray, PIXELS)
    first.save(tmp_path / "a.tif", save_all=True, append_images=others, compression="tiff_lzw")
    np.save(tmp_path / "a.npy", np.asfortranarray(PIXELS.astype(">u2")))
    assert np.array_equal(read_all(tmp_path / "a.tif"), PIXELS)
    assert np.array_equal(read_all(tmp_path / "a.npy"), PIXELS)


def tiff_of(pixels, white_is_zero):
    height, width = pixels.shape
    tags = {256: width, 257: height, 258: 8 * pixels.itemsize, 262: 1 - white_is_zero, 273: 8}
    tags |= {279: pixels.nbytes, 339: " uif".index(pixels.dtype.kind)}
    entries = b"".join(struct.pack("<HHIHH", tag, 3, 1, value, 0) for tag, value in tags.items())
    head = b"II*\0" + struct.pack("<I", 8 + pixels.nbytes)
    return head + pixels.tobytes() + struct.pack("<H", len(tags)) + entries + bytes(4)


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "f4"])
def test_a_tiff_keeps_its_sign(dtype, tmp_path):
    pixels = (PIXELS[0].astype(int) * 65537).astype(dtype)
    (tmp_path / "a").write_bytes(tiff_of(pixels, False))
    assert np.array_equal(read_all(tmp_path / "a")[0], pixels)
    if dtype in ("u1", "u2"):
        (tmp_path / "a").write_bytes(tiff_of(pixels, True))
        assert np.array_equal(read_all(tmp_path / "a")[0], ~pixels)


@pytest.mark.parametrize("white", [100, 255, 4095, 65535])
def test_a_pgm_keeps_its_counts(white, tmp_path):
    pixels = PIXELS[0].astype(int) % (white + 1)
    data = pixels.astype(">u2" if white > 255 else "u1").tobytes()
    (tmp_path / "a").write_bytes(f"P5\n# remark\n30 20\n{white}\n".encode() + data)
    (tmp_path / "b").write_text(f"P2 30 20 {white} " + " ".join(map(str, pixels.ravel())) + "\n")
    assert np.array_equal(read_all(tmp_path / "a")[0], pixels)
    assert np.array_equal(read_all(tmp_path / "b")[0], pixels)


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: Image.new("RGB", (9, 9)).save(path, "png"), "in colour"),
        (lambda path: Image.new("P", (9, 9)).save(path, "png"), "palette"),
        (lambda path: Image.new("L", (9, 9)).save(path, "jpeg"), "an image of another kind"),
        (lambda path: path.write_text("1,2\n3,4\n"), "no image"),
        (lambda path: path.write_bytes((b"P5 9 9 255 " + bytes(81)) * 2), "several images"),
        (lambda path: path.write_bytes(b"P5 20000 9 255 " + bytes(99)), "crop or bin"),
        (lambda path: path.write_bytes(b"P5 99999 99999 255 " + bytes(99)), "crop or bin"),
        (
            lambda path: Image.new("L", (9, 9)).save(
                path, "tiff", save_all=True, append_images=[Image.new("L", (9, 8))]
            ),
            "image 1 is",
        ),
    ],
)
def test_what_cannot_be_read_is_named(write, cause, tmp_path):
    write(tmp_path / "a")
    with pytest.raises(InputError, match=cause):
        read_all(tmp_path / "a")


@pytest.mark.parametrize("form", ["png", "tiff", "ppm"])
def test_a_file_that_is_cut_short_is_refused(form, tmp_path):
    Image.fromarray(PIXELS[0]).save(tmp_path / "a", form)
    data = (tmp_path / "a").read_bytes()
    for length in (5, 20, 100, len(data) // 2, len(data) - 40):
        (tmp_path / "a").write_bytes(data[:length])
        with pytest.raises(InputError, match="damaged"):
            read_all(tmp_path / "a")
