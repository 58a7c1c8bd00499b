"""The HTML report in headless Chromium, driven by a script that is put at its end."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.support import rule, run_results

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
DRIVER = """
<script>
const table = document.querySelector("table.results"), seen = {};
const column = (n) => [...table.tBodies[0].rows].filter((row) => row.offsetHeight).map((row) => row.cells[n].innerText);
table.tHead.rows[0].cells[3].click();
seen.ascending = column(3);
table.tHead.rows[0].cells[3].click();
seen.descending = column(3);
const input = table.parentElement.previousElementSibling.querySelector("input");
input.value = "not conform";
input.dispatchEvent(new Event("input"));
seen.filtered = column(0);
seen.count = input.nextElementSibling.value;
const link = table.querySelector("tr:not([hidden]) a.evidence");
link.click();
seen.evidence = [document.querySelector(":target figcaption").innerText, link.title];
const mark = document.querySelector(":target .targets path:last-child");
mark.scrollIntoView({ behavior: "instant", block: "center", inline: "center" });
const box = mark.getBoundingClientRect();
seen.pointed_at = document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2).textContent;
seen.overflow = document.documentElement.scrollWidth - innerWidth;
document.title = JSON.stringify(seen);
</script>
"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
@pytest.mark.parametrize("width", [1280, 500])
def test_tables_sort_and_filter_and_a_verdict_leads_to_its_evidence(tmp_path, width):
    values = [(7 * n) % 15 - 2.04 for n in range(15)]
    table = "lot,HMW (%)\n" + "".join(f"L{n},{value:.2f}\n" for n, value in enumerate(values))
    result = run_results(
        tmp_path, table, [rule("qc/HMW", "-5.0 to 10.0 %", name="Aggregates")], wide="*", formats=["html"]
    )
    (page := tmp_path / "driven.html").write_text(result.html.replace("</body>", DRIVER), encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags, f"--window-size={width},900", "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))
    assert seen["ascending"] == seen["descending"][::-1]
    first_lines = [cell.splitlines()[0] for cell in seen["ascending"]]
    assert first_lines == [f"{value:.1f} %".replace("-0.0", "0.0") for value in sorted(values)]
    assert (seen["filtered"], seen["count"]) == (["L2", "L4"], "2 of 15 rows shown")
    assert seen["evidence"] == ["Aggregates", "11.96 % (r.csv, row 4)"]
    assert seen["pointed_at"] == "L14: 5.96 %" and seen["overflow"] <= 0
