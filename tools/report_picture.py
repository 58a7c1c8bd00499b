"""Renew reports/sample/report.pdf and docs/report.png from the example `release`.

Run `python -m tools.report_picture`. It needs pdftoppm, from poppler-utils.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

import qckit

ROOT = Path(__file__).parents[1]
SAMPLE = ROOT / "reports/sample/report.pdf"
PICTURE = ROOT / "docs/report.png"
PAGES = 3
DOTS_PER_INCH = 84
MARGIN_PIXELS = 14
BACKGROUND = "#e4e8ed"


def make_sample(folder: Path) -> None:
    study = qckit.init_study(folder / "study", "release")
    run = qckit.run_study(study, out=folder / "out", store=folder / "store", formats=["pdf"])
    shutil.copyfile(run.folder / "report.pdf", SAMPLE)


def make_picture(folder: Path) -> None:
    """Set the first pages of the sample side by side."""
    command = ["pdftoppm", "-png", "-r", str(DOTS_PER_INCH), "-l", str(PAGES), str(SAMPLE), str(folder / "page")]
    subprocess.run(command, check=True)
    half = MARGIN_PIXELS // 2
    pages = [ImageOps.expand(Image.open(path), half, BACKGROUND) for path in sorted(folder.glob("page-*.png"))]
    width, height = pages[0].size
    picture = Image.new("RGB", (width * len(pages), height))
    for number, page in enumerate(pages):
        picture.paste(page, (number * width, 0))
    ImageOps.expand(picture, half, BACKGROUND).save(PICTURE, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make_sample(Path(scratch))
        make_picture(Path(scratch))
