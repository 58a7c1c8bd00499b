"""What every chart of every example must keep to."""

from qckit.model.chart import Chart, Points
from qckit.report.batch import BatchReport

TONES_OF_MARKER = {"cross": {"fail"}, "diamond": {"alert"}, "square": {"alert"}}


def check_charts(record):
    charts = [block for section in record.sections for block in section.blocks if isinstance(block, Chart)]
    for chart in [*charts, *BatchReport(record).charts.values()]:
        for name in "xy":
            axes = [getattr(panel, name) for panel in chart.panels]
            of_numbers = [axis for axis in axes if not (axis.hidden or axis.categories)]
            assert not of_numbers or any(axis.label for axis in of_numbers), (chart.title, name)
        # A glycan's structure is drawn on hidden axes, in the symbols of its own convention.
        for mark in (mark for panel in chart.panels if not panel.y.hidden for mark in panel.marks):
            if isinstance(mark, Points):
                assert mark.tone in TONES_OF_MARKER.get(mark.marker, {mark.tone}), (chart.title, mark.label)
                assert len(mark.lots) in (0, len(mark.x)) and len(mark.values) in (0, len(mark.x))
                assert mark.tone != "fail" or mark.marker != "circle", (chart.title, mark.label)
