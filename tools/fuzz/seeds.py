"""The inputs from which the fuzzer starts: what the tests and the known-answer cases already hold."""

import ast
import hashlib
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pytest

from qckit.readers.source import Files
from tools.fuzz.bundles import bundled
from tools.fuzz.targets import TARGETS

ROOT = Path(__file__).resolve().parents[2]
LARGEST_SEED = 40_000
_TEXTS_OF = {
    "limit": ["model/test_limit_and_units.py", "judge/test_words.py", "readers/test_specification_sheet.py"],
    "formula": ["judge/test_calculations.py"],
    "cell": ["model/test_*.py", "intake/test_times_and_codes.py", "readers/test_saved_forms.py"],
    "glycan-name": ["science/glycans/test_structure_and_names.py"],
    "peptide": ["science/peptides/test_peptide_notation.py"],
}


def write_seeds(folder: Path) -> None:
    for target, patterns in _TEXTS_OF.items():
        modules = [module for pattern in patterns for module in (ROOT / "tests").glob(pattern)]
        for text in (text for module in modules for text in _texts_in(module)):
            _save(folder / target, text.encode(errors="ignore"))
    for line in (ROOT / "tests/science/glycans/names.csv").read_bytes().splitlines():
        _save(folder / "glycan-name", line.partition(b",")[0])
    for study in (ROOT / "qckit/qualification/cases").glob("*/*/study.toml"):
        inputs = [path for path in study.parent.iterdir() if path.is_file() and path.name != "expected.toml"]
        _save(folder / "study", bundled({path.name: path.read_bytes() for path in inputs}))
    for specification in (ROOT / "examples").glob("*/spec.toml"):
        _save(folder / "specification", bundled({"spec.toml": specification.read_bytes()}))
    modules = [f"{ROOT}/tests/{module}.py" for target in TARGETS.values() for module in target.tests]
    pytest.main(["-q", "-p", "no:cacheprovider", *modules], plugins=[_FilesOfTests(folder)])


def _texts_in(module: Path) -> Iterator[str]:
    """Yield each string in a module, and each pair of strings that starts a row of cases."""
    for node in ast.walk(ast.parse(module.read_bytes())):
        parts = node.elts[:2] if isinstance(node, ast.Tuple) else [node]
        texts = [part.value for part in parts if isinstance(part, ast.Constant) and isinstance(part.value, str)]
        if texts and sum(map(len, texts)) < 300:
            yield "\n".join(texts)


def _save(target_folder: Path, seed: bytes) -> None:
    if len(seed) <= LARGEST_SEED:
        (target_folder / "corpus").mkdir(parents=True, exist_ok=True)
        (target_folder / "corpus" / hashlib.sha1(seed).hexdigest()).write_bytes(seed)


class _FilesOfTests:
    """A pytest plugin that keeps the files which each test reads."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @pytest.fixture(autouse=True)
    def keep_files(
        self, request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch, tmp_path: Path
    ) -> Iterator[None]:
        module = request.path.relative_to(ROOT / "tests").with_suffix("").as_posix()
        (target,) = [name for name, target in TARGETS.items() if module in target.tests]
        read: dict[Files, dict[str, bytes]] = {}
        get = Files.get

        def get_and_keep(files: Files, name: str) -> object:
            source = get(files, name)
            # Where a test runs a whole study, only its table is a seed.
            is_of_study = source.suffix == ".toml" or (source.suffix == ".fasta" and target != "fasta")
            if source.size <= LARGEST_SEED and not is_of_study:
                read.setdefault(files, {})[source.name.removeprefix(f"{tmp_path}/")] = source.path.read_bytes()
            return source

        monkeypatch.setattr(Files, "get", get_and_keep)
        yield
        # A test that cuts a file at every byte would crowd the others out.
        for contents in list(read.values())[:4]:
            with suppress(OSError, EOFError, zipfile.BadZipFile, zlib.error):
                _save(self._folder / target, bundled(contents))
