"""The recipes that are ready for use, and which of them is the current one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...config.errors import InputError
from ...config.settings import Settings
from ..analyst.process import Analyst
from ..analyst.succession import Analysts
from ..inspection.running import RunningEstimate
from ..inspection.station_model import StationModel
from ..mes.errors import ErrorCode, RequestError
from ..store.guard import StoreError
from ..store.verdicts import VerdictStore


@dataclass(frozen=True)
class LoadedRecipe:
    """One recipe, the process that has its banks, and what its cells have taught of the station."""

    station: StationModel
    analyst: Analyst
    running: RunningEstimate


Loaded = dict[str, LoadedRecipe]


class Recipes:
    """The store keeps the choice."""

    def __init__(self, settings: Settings, store: VerdictStore, analysts: Analysts) -> None:
        """Slow if the banks are not cached."""
        self._store, self._analysts = store, analysts
        if self.current not in settings.recipe_names:
            raise InputError(
                f"the station was switched to the recipe {self.current!r}, which the settings lack: "
                "put it back, if only as an empty table, start, and switch to another before removing it"
            )
        self.settings = settings
        stations = _stations(settings)
        analysts.current.load(stations)
        self._loaded = _loaded(stations, analysts.current)

    @property
    def current(self) -> str:
        return self._store.recipe

    def __contains__(self, name: str) -> bool:
        return name in self._loaded

    def get(self, name: str | None = None) -> LoadedRecipe:
        recipe = self._loaded.get(name or self.current)
        if recipe is None:
            raise RequestError(ErrorCode.UNKNOWN_RECIPE, f"recipe must be one of {', '.join(self._loaded)}")
        return recipe

    def named_by_plc(self, number: int) -> str:
        numbers = self.settings.plc.recipe_numbers if self.settings.plc else {}
        names = {0: self.current} | {known: name for name, known in numbers.items()}
        if number not in names:
            raise RequestError(
                ErrorCode.UNKNOWN_RECIPE, f"plc.recipe_numbers lacks the PLC's number {number}"
            )
        return names[number]

    def switch(self, name: str) -> None:
        self.get(name)
        try:
            if name != self.current:
                self._store.choose(name)
        except StoreError as error:
            raise RequestError(ErrorCode.STORE_UNAVAILABLE, f"the choice cannot be saved: {error}") from error

    def prepare(self, settings: Settings) -> Loaded:
        """For `replace`, in any one thread. Changed recipes get a new process, so that no verdict waits."""
        stations, analyst = _stations(settings), self._analysts.current
        if _stamps(stations) != _stamps(each.station for each in self._loaded.values()):
            analyst = Analyst()
            try:
                analyst.load(stations)
            except BaseException:
                analyst.close()
                raise
        return _loaded(stations, analyst)

    def replace(self, settings: Settings, loaded: Loaded) -> None:
        """Cells in hand keep the recipe that they have. An unchanged recipe keeps its estimate."""
        analyst = next(iter(loaded.values())).analyst
        if self.current not in loaded:
            if analyst is not self._analysts.current:
                analyst.close()
            raise InputError(f"recipes.{self.current}: is in use: switch to another before removing it")
        self._analysts.use(analyst)
        unchanged = {
            name: old
            for name, old in self._loaded.items()
            if name in loaded and loaded[name].station.settings_hash == old.station.settings_hash
        }
        self._loaded = {
            name: replace(new, running=unchanged.get(name, new).running) for name, new in loaded.items()
        }
        self.settings = settings


def _stations(settings: Settings) -> list[StationModel]:
    return [StationModel(settings, name) for name in settings.recipe_names]


def _loaded(stations: list[StationModel], analyst: Analyst) -> Loaded:
    return {
        each.recipe_name: LoadedRecipe(each, analyst, RunningEstimate(each.settings)) for each in stations
    }


def _stamps(stations: Iterable[StationModel]) -> set[tuple[str, str, str]]:
    """All that the process's verdicts depend on."""
    return {(each.settings.station, each.recipe_name, each.settings_hash) for each in stations}
