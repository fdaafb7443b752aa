"""The flags that settle how a file is read, for every command that reads frames."""

import argparse
import sys
from pathlib import Path
from typing import get_args

from ...acquisition.files.guards import MAX_SIDE_PX
from ...acquisition.files.layout import FileLayout, FrameAxis, PixelType
from ...acquisition.files.numerals import MARKS
from ...acquisition.files.read import read_frames
from ...acquisition.files.stack import FrameStack
from ...daemon.names import printable


def add_text_arguments(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--decimal-mark", choices=MARKS, help="settles numbers such as 7,012 in text files")


def add_layout_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where the pixels lie").add_argument
    add("--dataset", metavar="NAME", help="the array in a MATLAB or HDF5 file that has several")
    add("--frame-axis", choices=get_args(FrameAxis), help="the axis of that array that counts the frames")
    add("--rows", type=_side, metavar="N", help="of a frame in a raw file")
    add("--columns", type=_side, metavar="N", help="of a frame in a raw file")
    add("--pixel-type", choices=get_args(PixelType), default="uint16", help="in a raw file; default: uint16")
    add("--swap-bytes", action="store_true", help="for a big-endian raw file, or wrongly saved 16-bit pixels")


def read_stack(path: Path, arguments: argparse.Namespace, unit: str | None = None) -> FrameStack:
    """Prints the file's warnings. `unit` is that of the pixels, if it is known already."""
    decimal_mark = arguments.decimal_mark or ("either" if unit in ("celsius", "kelvin", "degrees") else None)
    stack = read_frames(path, decimal_mark, FileLayout.from_flags(arguments))
    if stack.is_cut:
        warn(path, f"its last frame is cut short, so only the {len(stack.frames)} before it are read")
    if stack.warning:
        warn(path, stack.warning)
    return stack


def warn(path: Path, warning: str) -> None:
    print(printable(f"pvhotspot: warning: {path}: {warning}"), file=sys.stderr)


def _side(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_SIDE_PX):
        raise argparse.ArgumentTypeError(f"{text!r} must be a whole number from 1 to {MAX_SIDE_PX}")
    return int(text)
