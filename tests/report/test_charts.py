import base64
import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image as Picture
from PIL import ImageFont

from qckit.model.chart import Axis, Band, Bars, Chart, Guide, Image, Labels, Line, Panel, Points, Segments, lot_tone
from qckit.report.batch import BatchReport
from qckit.report.charts import Drawings
from qckit.report.charts.geometry import Tracer
from qckit.report.charts.lettering import text_width
from qckit.report.charts.scale import scale_for
from qckit.report.fonts import bundled_font
from qckit.report.pdf import drawing, lay_out
from tests.support import rule, run_results

NUMBERS = st.floats(-1e12, 1e12).map(lambda number: round(number, 9))
ANY_NUMBERS = st.lists(st.none() | NUMBERS, min_size=3, max_size=3)


def drawn(*marks, x=None, y=None):
    return Drawings().of(Chart("A chart", [Panel(marks, x or Axis("Time (min)"), y or Axis("%"))]))


def hints(svg):
    return [title.text for title in ElementTree.fromstring(svg).iter("title")]


def charts_in(html):
    return re.findall(r'(<svg class="drawing".*?</svg>)</div>', html)


@given(NUMBERS, NUMBERS, st.integers(0, 12), st.sampled_from(["plain", "log", "whole_numbers"]))
def test_an_axis_has_three_different_ticks_within_its_range(first, second, room, kind):
    axis = Axis() if kind == "plain" else Axis(**{kind: True})
    scale = scale_for(Panel([Points([0, 1], [first, second])], y=axis), "y")
    places, texts = zip(*scale.ticks(room), strict=True)
    assert len(set(texts)) == len(texts) >= 3
    assert all(-1e-6 <= share <= 1 + 1e-6 for share in scale.share(places))
    assert [float(text.replace("−", "-")) for text in texts] == pytest.approx(places, rel=1e-9, abs=1e-12)


@given(ANY_NUMBERS, ANY_NUMBERS, st.booleans())
def test_any_numbers_give_a_well_formed_drawing(x, y, log):
    marks = [Line(x, y, label="a"), Points(x, y, "star"), Segments(x, y, y, x, label="b"), Band(x, y, x)]
    marks += [Bars(x, y, hatched=True), Labels(x, y, "abc"), Guide("y", 1e300, label="c")][: 2 + (not log)]
    svg = drawn(*marks, y=Axis(low=1, high=10, log=log)).for_screen()
    assert ElementTree.fromstring(svg).tag == "svg" and not re.search(r"nan|inf", svg)


@given(st.lists(st.tuples(st.integers(-3, 9), st.integers(-4, 4) | st.integers(-90, 90)), min_size=2, max_size=30))
def test_a_lean_line_passes_within_a_tenth_of_a_point_of_every_value(steps):
    places = np.cumsum(steps, axis=0)
    path = Tracer(0).line(places[:, 0] / 10, -places[:, 1] / 10)
    corners = np.cumsum(np.array(re.findall(r"(-?\d+) (-?\d+)", path), dtype=int), axis=0)
    starts, strokes = corners, np.diff(corners, axis=0, append=corners[-1:])
    for place in places:
        along = (((place - starts) * strokes).sum(axis=1) / np.maximum((strokes**2).sum(axis=1), 1)).clip(0, 1)
        assert np.hypot(*(starts + along[:, None] * strokes - place).T).min() <= 1 + 1e-9


def test_an_axis_that_starts_far_beyond_its_marks_can_be_drawn():
    assert "<svg" in drawn(Points(x=[1.0], y=[1.0]), x=Axis("time", low=1e40)).for_screen()


def test_a_point_lies_where_the_axis_says():
    svg = ElementTree.fromstring(drawn(Points([5], [25], tone="#123456"), y=Axis(low=0, high=100)).for_screen())
    (point,) = (path for path in svg.iter("path") if path.get("stroke") == "#123456")
    grid = [int(y) for y in re.findall(r"M\d+ (\d+)L", next(svg.iter("path")).get("d"))]
    assert int(re.search(r" (\d+)h", point.get("d"))[1]) == pytest.approx(0.75 * grid[0] + 0.25 * grid[-1], abs=1)


@pytest.mark.parametrize(("reverse", "top_is_dark"), [(False, True), (True, False)])
def test_a_heat_map_follows_its_axis(reverse, top_is_dark):
    svg = drawn(Image([[0.0], [1.0]]), y=Axis(categories=["low", "high"], reverse=reverse)).as_file()
    pixels = np.array(Picture.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', svg)[1]))))
    assert (pixels[0].sum() < pixels[1].sum()) == top_is_dark


def test_the_widths_of_letters_are_the_fonts():
    font = ImageFont.truetype(bundled_font("DejaVuSans.ttf"), 1000, layout_engine=ImageFont.Layout.BASIC)
    for character in map(chr, range(32, 127)):
        assert text_width(character, 1000) == pytest.approx(font.getlength(character), abs=6)


def test_pointing_at_a_mark_names_its_lot_and_value(tmp_path):
    table = "lot,HMW (%)\nA,1.20\nB,<0.5\nC,ND\nD,2.6\n"
    (svg,) = charts_in(run_results(tmp_path, table, [rule("qc/HMW", "<= 2.0 %")], wide="*", formats=["html"]).html)
    assert hints(svg) == ["Limit: 2 %", "A: 1.20 %", "B: <0.5 %", "C: ND, inconclusive", "D: 2.6 %, does not conform"]
    assert ">ND</text>" in svg


def test_without_words_of_its_own_a_mark_is_told_by_its_axes():
    svg = drawn(Bars([0, 1], [2.5, 4], label="G0F"), x=Axis(categories=["A", "B"])).for_screen()
    assert hints(svg) == ["A, G0F: 2.5 %", "B, G0F: 4 %"]
    assert hints(drawn(Points([12.5], [3], lots=["A"])).for_screen()) == ["A: Time 12.5 min, 3 %"]
    assert hints(drawn(Line([1, 2], [3, 4])).for_screen()) == ["Time 1 min, 3 %", "Time 2 min, 4 %"]


def test_a_tall_peak_is_told_of_under_its_own_row():
    svg = drawn(Line([1, 2, 3], [1, 0.1, 1]), y=Axis(categories=["G0F", "G1F"])).for_screen()
    assert hints(svg) == ["G1F: Time 1 min", "G1F: Time 2 min", "G1F: Time 3 min"]


def test_a_lot_keeps_its_colour_and_never_shares_it_within_a_chart():
    drawings = Drawings()

    def colours(*lots):
        chart = Chart("", [Panel([Points([0], [0], tone=lot_tone(lot)) for lot in lots])])
        return re.findall(r'stroke="(#\w+)" stroke-width="\d+" stroke-linecap', drawings.of(chart).as_file())

    first = colours(*"ABCDEFGHIJ")
    assert len(set(first)) == 10 and colours("C", "A") == [first[2], first[0]]
    assert len(set(colours("K", "A", "B", "L"))) == 4


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="poppler is not installed")
def test_the_pdf_shows_the_shapes_that_weasyprints_own_reader_finds_in_the_svg(tmp_path):
    marks = [Image([[0.0, 1.0], [2.0, 4.0]], (0, 2, 0, 4)), Band([2, 5], [0, 1], [2, 3]), Bars([3], [2], hatched=True)]
    marks += [
        Line([0, 3, 9], [1, 9, 1], "dashed", 3),
        Points([4], [3], size=20),
        Points([3], [3], hollow=True, size=20),
    ]
    chart = drawn(*marks, Points([4], [1], "cross", size=20), x=Axis(low=0, high=5), y=Axis(low=0, high=4))
    chart.labels.clear()
    address = "data:image/svg+xml;base64," + base64.b64encode(chart.as_file().encode()).decode()
    pictures = []
    for own in ({address: chart}, {}):
        with drawing():
            pdf = lay_out(f'<img src="{address}">', charts=own).pdf({}, "2026-01-01T00:00:00+00:00")
        painted = subprocess.run(["pdftoppm", "-gray"], input=pdf, capture_output=True, check=True).stdout
        pictures.append(np.array(Picture.open(io.BytesIO(painted)), dtype=int))
    assert (pictures[1] < 200).sum() > 50_000 and (abs(pictures[0] - pictures[1]) > 40).sum() < 1000


def test_labels_are_text_in_the_pdf_whatever_their_script():
    chart = drawn(Points([0, 1], [1, 2]), x=Axis(categories=["Партия α <1>", "אצווה"]))
    with drawing() as lacking:
        pdf = lay_out('<img src="chart:1">', charts={"chart:1": chart}).pdf({}, "2026-01-01T00:00:00+00:00")
    text = pypdf.PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    assert "Партия α <1>" in text and "אצווה" in text and not lacking


def test_an_alert_is_a_diamond_and_ph_is_its_own_unit(tmp_path):
    record = run_results(
        tmp_path, "lot,pH\nA,6.0\nB,6.4\n", [rule("qc/pH", "5.5 to 6.5", alert="5.8 to 6.2")], wide="*"
    )
    ((panel,),) = [chart.panels for chart in BatchReport(record.run.record).charts.values()]
    assert panel.y.label == "pH"
    assert {mark.lots[0]: mark.marker for mark in panel.marks if isinstance(mark, Points)} == {
        "A": "circle",
        "B": "diamond",
    }


def test_a_lot_has_one_colour_at_every_condition_and_each_has_its_own_limit(tmp_path):
    rows = [f"{lot},{condition},{month},1.{month}" for lot in "AB" for condition in ("5C", "25C") for month in (0, 3)]
    rules = [rule("qc/HMW", "<= 2.0", condition="5 °C"), rule("qc/HMW", "<= 4.0", condition="25 °C")]
    result = run_results(tmp_path, "\n".join(["lot,condition,month,HMW", *rows]), rules, wide="*")
    (chart,) = BatchReport(result.run.record).charts.values()
    for panel, limit in zip(chart.panels, (2, 4), strict=True):
        assert [mark.at for mark in panel.marks if isinstance(mark, Guide)] == [limit]
        assert [mark.tone for mark in panel.marks if isinstance(mark, Points)] == [lot_tone("A"), lot_tone("B")]
        assert panel.y.low < 1 and panel.y.high > 4


def test_a_long_unit_takes_two_lines_in_a_low_chart():
    chart = Chart("", [Panel([Points([0], [1])], y=Axis("% of reference standard"))], height_mm=29)
    assert [label.text for label in Drawings().of(chart).labels if label.is_upright] == ["% of reference", "standard"]


def test_many_results_that_are_not_detected_are_named_in_the_legend(tmp_path):
    table = "\n".join(["lot,DNA", *(f"L{n},ND" for n in range(20))])
    (svg,) = charts_in(run_results(tmp_path, table, [rule("qc/DNA", "<= 9", lod="1")], wide="*", formats=["html"]).html)
    assert ">Not detected</text>" in svg and ">ND</text>" not in svg


def test_long_names_of_lots_make_a_chart_higher_and_are_not_cut():
    lots = [f"DS-2024-BASEL-{n:04}" for n in range(12)]
    chart = Chart("", [Panel([Points(range(12), [1] * 12)], Axis(categories=lots))], width="half", height_mm=40)
    assert set(lots) <= {label.text for label in Drawings().of(chart).labels}
