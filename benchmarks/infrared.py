"""Correlation maps against bare numpy, and the reading of a microscope's cube and of a large table of spectra."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import Figure, cpu_seconds, process_cost
from qckit.readers.source import Files
from qckit.readers.spectra.spectra_table import read_spectra_table
from qckit.science.infrared.correlation import Correlation

_AVERAGE_CUBE = """
import sys
from pathlib import Path
from qckit.readers.spectra.infrared.envi import open_cube
from qckit.readers.source import Files
from qckit.science.infrared.cube import average_good_pixels
with Files(Path(sys.argv[1])) as files:
    cube = open_cube(files.get("cube.hdr"))
    average_good_pixels(cube.lines, cube.stored.shape, 6)
"""


def measure() -> Iterator[Figure]:
    yield _maps()
    with TemporaryDirectory() as folder:
        yield from _cube(Path(folder))
        yield from _tables(Path(folder))


def _maps() -> Figure:
    spectra, steps = np.random.default_rng(0).uniform(0.5, 1, (20, 3000)), np.arange(20.0)

    def ours() -> object:
        maps = Correlation.of(steps)
        return maps.synchronous(spectra), maps.asynchronous(spectra), maps.codistribution(spectra)

    def bare() -> object:
        return [spectra.T @ spectra.copy() for _ in range(3)]

    own, floor = cpu_seconds(ours, 7), cpu_seconds(bare, 7)
    return Figure("Three maps, 20 by 3,000", own / floor, "× numpy", at_most=1.5, detail=f"{own:.3f} s / {floor:.3f} s")


def _cube(folder: Path) -> Iterator[Figure]:
    np.random.default_rng(0).normal(0.1, 0.001, (70, 480, 480)).astype("<f4").tofile(folder / "cube.dat")
    wavenumbers = ", ".join(map(str, range(1500, 1780, 4)))
    (folder / "cube.hdr").write_text(
        "ENVI\nsamples = 480\nlines = 480\nbands = 70\ndata type = 4\ninterleave = bsq\nbyte order = 0\n"
        f"wavelength = {{ {wavenumbers} }}\n"
    )
    cost, detail = process_cost([sys.executable, "-c", _AVERAGE_CUBE, folder], (0,)), "start, hash, screen and average"
    yield Figure("Cube of 480 by 480 by 70, time", cost.cpu_s, "s", at_most=2, detail=detail)
    yield Figure("Cube of 480 by 480 by 70, memory", cost.peak_mb, "MB", at_most=300, detail=detail)


def _tables(folder: Path) -> Iterator[Figure]:
    values = np.column_stack([np.linspace(10, 0, 32_768), np.random.default_rng(0).normal(size=(32_768, 40))])
    plain = folder / "plain.csv"
    np.savetxt(plain, values, "%.7g", ",", header=",".join(["ppm", *map(str, range(40))]), comments="")
    text = plain.read_text()
    forms = {
        "commas": text.encode(),
        "tabs, a byte order mark and CRLF": text.replace(",", "\t").replace("\n", "\r\n").encode("utf-8-sig"),
        "semicolons and decimal commas": text.replace(",", ";").replace(".", ",").encode(),
    }
    for form, content in forms.items():
        (folder / "table.csv").write_bytes(content)
        with Files(folder) as files:
            own = cpu_seconds(partial(read_spectra_table, files.get("table.csv")))
        floor = cpu_seconds(lambda: np.loadtxt(plain, delimiter=",", skiprows=1))
        name = f"Table of 40 spectra of 32,768 points, with {form}"
        yield Figure(name, own / floor, "× numpy", at_most=3, detail=f"{own:.2f} s / {floor:.2f} s")
