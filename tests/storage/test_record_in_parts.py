import hashlib

from qckit.model.record import to_json
from tests.support import rule, run_results


def test_a_long_record_is_stored_as_if_it_were_written_at_once(tmp_path):
    table = "lot,attribute,value\n" + "".join(f"L{n},a,{n}.0\n" for n in range(1001))
    done = run_results(tmp_path, table, [rule("qc/a", "<= 900")]).run
    whole = to_json(done.record)
    sha256 = hashlib.sha256(whole).hexdigest()
    assert (done.folder / "record.json").read_bytes() == whole
    assert (tmp_path / "store/objects" / sha256[:2] / sha256).read_bytes() == whole
