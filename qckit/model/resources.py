from pathlib import Path


def resource(name: str) -> Path:
    """`templates`, `schemas`, `examples` or `docs`: inside an installed package, or at the top of a checkout."""
    package = Path(__file__).parents[1]
    return package / "_data" / name if (package / "_data" / name).is_dir() else package.parent / name
