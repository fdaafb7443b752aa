"""The interface between the daemon and whatever delivers frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from ..kernels.arrays import Counts, Floats
from .recording import Reading

Origin = Literal["genicam", "simulator", "replay"]
# "due": it will soon run by itself, so this is the time to ask for it.
ShutterState = Literal["none", "open", "due", "running"]


@dataclass(frozen=True)
class Frame:
    counts: Counts  # the source never writes to it again
    time_s: float  # on the camera's clock, unwrapped
    arrived_s: float  # time.monotonic() when it reached this computer


@dataclass(frozen=True)
class Clock:
    """What timed a burst's frames."""

    name: str
    is_cameras: bool  # or else the times are nominal
    checked: bool  # whether it has been seen to keep pace with this computer's


@dataclass(frozen=True)
class Transport:
    """How a camera is connected, and what it asks of this computer."""

    kind: str  # GenTL's name for it, such as "GEV" or "U3V"
    buffer_bytes: int
    packet_bytes: int | None = None
    camera_ip: int | None = None


class Burst(Protocol):
    """One cell's frames. Iterate once; frames come as they arrive.

    Iteration raises `Refusal` when the camera fails or the deadline passes.
    """

    @property
    def pulses_s(self) -> Floats | None:
        """The pulses on the frames' clock, or None if they must be found in the frames.

        Valid from the first frame on. It turns None at the end if the burst's start proves uncertain.
        """
        ...

    @property
    def reading(self) -> Reading | None:
        """The tester's reading, if the source stands in for the tester too."""
        ...

    @property
    def lost_frames(self) -> int:
        """Valid at the end."""
        ...

    @property
    def latest_stray_s(self) -> float:
        """`FrameSource.latest_stray_s` at the moment of arming. That burst was over by then."""
        ...

    @property
    def triggers(self) -> int | None:
        """Edges that the camera counted from arming to the last frame, or None if nothing counts them.

        Valid at the end. With 0 the frames are of an edge from before arming; with 2 an edge was ignored.
        """
        ...

    @property
    def clock(self) -> Clock | None:
        """Valid at the end. None without a camera."""
        ...

    def abandon(self) -> None:
        """Disarm, and make the iteration raise `Refusal` at once. Any thread may call it, at any time."""
        ...

    def __iter__(self) -> Iterator[Frame]: ...


@runtime_checkable
class FollowsTester(Protocol):
    """A simulated burst that can be taken again, of a cell that draws what the tester reported."""

    def following(self, reading: Reading) -> Burst:
        """Its frames come at once."""
        ...


@dataclass(frozen=True)
class Health:
    ready: bool
    detail: str = ""  # why not, for a technician
    restarts: int = 0
    cooling: bool = False  # not ready, but no fault: the detector is on its way to its temperature
    shutter: ShutterState = "none"  # while it runs the source stays ready, and `arm` waits
    shutter_s: float = 0.0  # how long a run should hold up `arm`
    # Both count from the source's start, across restarts, and only with a hardware trigger.
    triggers: int | None = None  # edges, if the camera counts them
    stray_bursts: int = 0  # bursts that began while nothing was armed
    transport: Transport | None = None  # once a camera has been opened


class FrameSource(Protocol):
    """One thread calls `arm` and iterates; any thread may call `health` and `request_shutter`."""

    @property
    def origin(self) -> Origin: ...

    def start(self) -> None:
        """Return at once. A source that is not ready keeps trying by itself."""
        ...

    def health(self) -> Health: ...

    def arm(self, deadline_s: float) -> Burst:
        """Return when the tester may pulse, or raise `Refusal`. The deadline is on time.monotonic().

        An earlier burst that was not read to its end is abandoned.
        """
        ...

    def latest_stray_s(self, deadline_s: float) -> float:
        """When a hardware trigger that nothing was armed for was last noticed, on time.monotonic(), or -inf.

        For the thread that arms, between bursts. The camera is looked at anew, unless its shutter runs.
        Raises `Refusal` if the camera is lost.
        """
        ...

    def resting_frame(self) -> Frame | None:
        """A recent frame that came while nothing was armed, to aim and focus by. Any thread may ask."""
        ...

    def request_shutter(self) -> bool:
        """Run the shutter as soon as nothing is armed. False if there is none, or the source is not ready."""
        ...

    def close(self) -> None:
        """Leave no process or shared memory behind."""
        ...
