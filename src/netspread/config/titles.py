"""Titles, which the report shows in place of names."""

from pydantic import Field

from netspread.config.base import Block


class Titled(Block):
    """Its title is in no dump and no comparison, so that no fit depends on it, however deep the block is embedded."""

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
