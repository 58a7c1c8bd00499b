import gc
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.support import rule, run_results


def test_pdfs_drawn_in_threads_leave_the_process_as_it_was(tmp_path):
    def drawn(number):
        table = f"lot,a (%)\nL{number},1.0\n"
        result = run_results(tmp_path / str(number), table, [rule("qc/a", "<= 2 %")], wide="*", formats=["pdf"])
        return result.run.reports[0].read_bytes()[:5]

    before = sys.stdout, gc.isenabled()
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(drawn, range(3))) == [b"%PDF-"] * 3
    assert (sys.stdout, gc.isenabled()) == before
