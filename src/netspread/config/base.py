"""What every block of the config has in common."""

import re
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from netspread.errors import suggestion

# Names become folder names and Snakemake wildcards, so they can hold no separator and start with no dot or dash.
NAME_PATTERN = r"\w[\w.\-]{0,79}"
NONE = "none"


class KeyFault(ValueError):
    """Raised by a check of a whole block, to name the key within it that is at fault."""

    def __init__(self, key: tuple[str, ...], text: str) -> None:
        super().__init__(key, text)
        self.key, self.text = key, text

    def __str__(self) -> str:
        return f"{'.'.join(self.key)}: {self.text}"


class UnknownKey(KeyFault):
    def __str__(self) -> str:
        return self.text


def _folder_name(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise ValueError(
            f"{name!r} cannot be a name; use up to 80 letters, digits, '_', '-' or '.', "
            "and start with neither '-' nor '.'"
        )
    return name


Name = Annotated[str, AfterValidator(_folder_name)]


class Block(BaseModel):
    """A mapping in the config. Unknown keys are errors; a bare value stands for the key named in `shorthand`."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        use_attribute_docstrings=False,
        defer_build=True,
    )
    shorthand: ClassVar[str | None] = None

    @model_validator(mode="before")
    @classmethod
    def _expand_and_check_keys(cls, value: Any) -> Any:
        if isinstance(value, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in value:
                if key not in known:
                    raise UnknownKey((str(key),), f"unknown key '{key}'; {suggestion(str(key), known)}")
        elif cls.shorthand and not isinstance(value, cls):
            return {cls.shorthand: value}
        return value

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> Any:
        schema = handler(core_schema)
        target = handler.resolve_ref_schema(schema)
        if cls.shorthand and "properties" in target:
            mapping = dict(target)
            target.clear()
            target["anyOf"] = [mapping["properties"][cls.shorthand], mapping]
        return schema


class Titled(Block):
    """A block with a title, which the report shows in place of its name.

    The title is in no dump and no comparison, so that no fit depends on it, however deep the block is embedded.
    """

    title: str | None = Field(
        None,
        max_length=80,
        exclude=True,
        description="What the report calls it, in up to 80 characters. Changing it refits nothing; folders and "
        "tables keep the name.",
    )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Titled) and type(other) is type(self) and other.model_dump() == self.model_dump()

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


class Switched:
    """In `Annotated`, for an optional block that `true` turns on with its defaults.

    BeforeValidator's json_schema_input_type would say the same, but older versions of pydantic fail on a block in it.
    """

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return BeforeValidator(_from_flag).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> Any:
        *blocks, nothing = handler(core_schema)["anyOf"]
        return {"anyOf": [*blocks, {"type": "boolean"}, nothing]}


def _from_flag(value: Any) -> Any:
    return {} if value is True else None if value is False else value
