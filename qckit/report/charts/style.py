"""Colours and sizes. model/chart_symbols.py says what the colours and symbols mean."""

from qckit.model.chart import LOT_TONE, Chart, Tone

INK = "#1b2430"
MUTED = "#55606e"
GRID = "#e6e9ed"
AXIS = "#9aa3ae"
ROLES = {
    "test": "#14508c",
    "reference": "#77818d",
    "limit": "#a82318",
    "alert": "#b36b00",
    "fail": "#a82318",
    "ink": INK,
    "faint": "#cfd4da",
}
# No red, amber or green: a reader takes those for verdicts. Neighbours also differ when printed in grey.
SERIES = ("#14508c", "#56b4e9", "#8e4fb5", "#e8a9cd", "#333333", "#1a9bb5", "#b9b3ea", "#7d6b5d", "#d8cdb0", "#5b6cf0")
DASHES = {"solid": (), "dashed": (4, 2.2), "dotted": (1, 1.8)}
"""The lengths of a dash and a gap, in line widths."""
WIDTHS_MM = {"full": 176.0, "half": 86.0, "third": 56.0}
TICK_PT = 6.5
LABEL_PT = 7.0
TITLE_PT = 7.5

Colours = dict[Tone, str]


class Palette:
    """The colours of one document. A lot keeps its colour from chart to chart."""

    def __init__(self) -> None:
        self._of_lots: Colours = {}

    def colours_of(self, chart: Chart) -> Colours:
        tones = dict.fromkeys(mark.tone for panel in chart.panels for mark in panel.marks)
        lots = [tone for tone in tones if str(tone).startswith(LOT_TONE)]
        return {tone: _colour(tone) for tone in tones} | self._told_apart(lots)

    def _told_apart(self, lots: list[Tone]) -> Colours:
        """With more lots than colours, it matters more that two lots of one chart differ."""
        colours: Colours = {}
        for lot in lots:
            kept = self._of_lots.setdefault(lot, _colour(len(self._of_lots)))
            free = [colour for colour in (kept, *SERIES) if colour not in colours.values()]
            colours[lot] = free[0] if free else kept
        return colours


def _colour(tone: Tone) -> str:
    if isinstance(tone, int):
        return SERIES[tone % len(SERIES)]
    return ROLES.get(tone, tone)
