"""The base of every table of keys that a user writes in TOML, and the kinds of value those keys take."""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from qckit.model.docstrings import field_docstrings
from qckit.model.names import tidy


class Keys(BaseModel):
    """An unknown key is an error, and a key's docstring is its description in the schemas and the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        # pydantic's own `use_attribute_docstrings` reads the source anew for each class, a tenth of a run's time.
        super().__pydantic_init_subclass__(**keywords)
        for name, docstring in field_docstrings(cls).items():
            if name in cls.__pydantic_fields__ and cls.__pydantic_fields__[name].description is None:
                cls.__pydantic_fields__[name].description = docstring


def _filled(text: str) -> str:
    if not (tidied := tidy(text)):
        raise ValueError("it is empty. Fill it in")
    return tidied


def _number_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | Decimal | float) and not isinstance(value, bool) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _unescaped(path: str) -> str:
    """In double quotes, TOML turns the start of a Windows name such as `results` or `tests` into a control code."""
    if any(code in path for code in "\b\t\n\f\r"):
        raise ValueError("a \\ in this path was read as a control character. Write / in place of \\")
    return path


Name = Annotated[str, AfterValidator(_filled)]
"""Text that is compared with the cells of a table."""

Label = Annotated[Name, BeforeValidator(_number_as_text, json_schema_input_type=str | float)]
"""A Name that may be written without quotes where it is a number. Its digits are kept as typed."""

Labels = Annotated[list[Label], BeforeValidator(_as_list, json_schema_input_type=Label | list[Label])]
FilePath = Annotated[str, AfterValidator(_unescaped)]
Paths = Annotated[list[FilePath], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]
