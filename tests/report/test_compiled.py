import jinja2

from qckit.report import compiled


def rendered(folder):
    loader = jinja2.FileSystemLoader(folder)
    return jinja2.Environment(loader=loader, bytecode_cache=compiled.CompiledTemplates()).get_template("a").render()


def test_a_changed_template_or_a_damaged_copy_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_FOLDER", tmp_path / "kept")
    (tmp_path / "a").write_text("first")
    assert rendered(tmp_path) == "first"
    (kept,) = (tmp_path / "kept").iterdir()
    kept.write_bytes(kept.read_bytes()[:20])
    assert rendered(tmp_path) == "first"
    (tmp_path / "a").write_text("second")
    assert rendered(tmp_path) == "second"


def test_a_folder_that_cannot_be_written_stops_nothing(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("first")
    monkeypatch.setattr(compiled, "_FOLDER", tmp_path / "a" / "kept")
    assert rendered(tmp_path) == "first"
