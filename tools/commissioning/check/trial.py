"""What verdicts a station would give, found by judging simulated cells."""

from dataclasses import replace

from ....acquisition.simulator.record import simulate
from ....acquisition.simulator.scene import Bias, Detector, Scene, Shunt, Stage
from ....config.settings import Settings
from ....config.view import Strips
from ....daemon.inspection.inspector import Inspector
from ....daemon.inspection.verdict import Verdict
from ....kernels.geometry.pose import Pose
from ....kernels.reasons import Reason
from ...reports.allowance import POINT_MM

_LEAKAGES_W = [0.1 * 2 ** (step / 2) for step in range(16)]
_PLAIN_SIGMAS = 7.0  # three more than a pass needs: more leakage is seldom missed
_UNCLIPPED_COUNTS = 2.0**24  # so that the answer does not depend on the camera's range


class SimulatedStation:
    """Its camera is even, so the maps that correct the real one are left out."""

    def __init__(
        self, settings: Settings, shape: tuple[int, int], detector: Detector, voltage_v: float
    ) -> None:
        unclipped = {"bad_pixels": None, "saturation_counts": _UNCLIPPED_COUNTS}
        camera = settings.camera.model_copy(update=unclipped)
        view = settings.view.model_copy(update={"flat_field": None, "emissivity_map": None})
        self._settings = settings.model_copy(update={"camera": camera, "view": view})
        self._inspector, self._place_mm = Inspector(self._settings), _open_place_mm(self._settings, shape)
        self._scene = Scene(stage=Stage(frame_px=shape), detector=detector, bias=Bias(voltage_v=voltage_v))

    def point_shunt(self, power_w: float) -> Verdict:
        return self._judge((Shunt(*self._place_mm, power_w, POINT_MM),), leakage_w=0.0)

    def unseen_leakages_w(self) -> list[float]:
        """Those of flawless cells that get `power_not_seen`, in rising order."""
        unseen_w = []
        for seed, leakage_w in enumerate(_LEAKAGES_W):
            verdict = self._judge((), leakage_w, seed)
            if Reason.POWER_NOT_SEEN in verdict.reasons:
                unseen_w.append(leakage_w)
            elif verdict.calibration and leakage_w > _PLAIN_SIGMAS * verdict.calibration.noise_w:
                break
        return unseen_w

    def _judge(self, shunts: tuple[Shunt, ...], leakage_w: float, seed: int = 0) -> Verdict:
        scene = replace(self._scene, shunts=shunts, leakage_w=leakage_w)
        return self._inspector.inspect(simulate(self._settings, scene, seed)).verdict


def _open_place_mm(settings: Settings, shape: tuple[int, int]) -> tuple[float, float]:
    """A pixel's centre in the cell's middle third, as far from the contact bars as it gets."""
    view, cell = settings.view, settings.cell

    def clearest(side_mm: float, offset_mm: float, pixels: int, strips: Strips) -> int:
        middle, reach = round(pixels / 2 + offset_mm / view.pixel_mm), int(side_mm / 6 / view.pixel_mm)
        near_first = sorted(range(middle - reach, middle + reach + 1), key=lambda pixel: abs(pixel - middle))
        return max(
            near_first, key=lambda pixel: min((max(a - pixel, pixel - b) for a, b in strips), default=0)
        )

    row = clearest(cell.height_mm, view.offset_mm[1], shape[0], view.hidden_rows)
    column = clearest(cell.width_mm, view.offset_mm[0], shape[1], view.hidden_columns)
    y_m, x_m = Pose.usual(cell, view, shape).to_cell(row, column)
    return 1e3 * float(x_m), 1e3 * float(y_m)
