"""Where a file's pixels lie, for the formats that leave it open."""

from dataclasses import dataclass, fields
from typing import Literal, Self

FrameAxis = Literal["first", "last"]
PixelType = Literal["uint8", "uint16", "int16", "uint32", "int32", "float32", "float64"]


@dataclass(frozen=True)
class FileLayout:
    """Each field is the flag of that name."""

    dataset: str | None = None
    frame_axis: FrameAxis | None = None
    rows: int | None = None
    columns: int | None = None
    pixel_type: PixelType = "uint16"
    swap_bytes: bool = False

    @classmethod
    def from_flags(cls, arguments: object) -> Self:
        return cls(**{field.name: getattr(arguments, field.name) for field in fields(cls)})


AS_STORED = FileLayout()
