"""The daemon's life cycle: start, serve, reload, stop."""

import logging
import signal
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

from ...acquisition.sources import open_source
from ...config.errors import InputError
from ...kernels.compiled import IS_COMPILED
from ..analyst.process import Analyst
from ..analyst.succession import Analysts
from ..mes.server import Server
from ..mes.wire import HEARTBEAT_TOPIC
from ..monitoring.beacon import Beacon, Whereabouts
from ..monitoring.metrics import StationMetrics
from ..monitoring.references import ReferenceCollector
from ..monitoring.server import MetricsServer
from ..monitoring.state import Snapshot, StateCollector
from ..monitoring.systemd import Notifier
from ..monitoring.viewfinder import PictureServer
from ..plc.handshake import Handshake
from ..plc.link import PlcLink
from ..store.archive import RecordingArchive
from ..store.verdicts import VerdictStore
from .publisher import Publisher
from .recipes import Recipes
from .reloading import Reloaded, load_station, reload
from .signals import Signals
from .station import Station

log = logging.getLogger(__name__)
_LOOK_S = 0.1  # between looks at the station's health; no cell waits for it
_CAMERA_PATIENCE_S = 30.0  # how long systemd's start waits for the camera


class Service:
    """Opens every part, or raises `InputError`. `parts` closes them in reverse."""

    def __init__(self, path: Path, signals: Signals, analyst: Analyst, parts: ExitStack) -> None:
        self._path, self._signals, self._mailbox = path, signals, signals.mailbox
        self._notifier = parts.enter_context(closing(Notifier()))
        self._metrics = StationMetrics()
        settings = load_station(path)
        # The store comes first: its lock keeps a second daemon away from the ports and the camera.
        self._store = store = parts.enter_context(closing(VerdictStore(settings)))
        archive = parts.enter_context(closing(RecordingArchive(settings, store)))
        self._source = parts.enter_context(closing(open_source(settings)))
        self._source.start()
        self._analysts = parts.enter_context(closing(Analysts(analyst)))
        self._recipes = Recipes(settings, store, self._analysts)
        self._server = parts.enter_context(closing(Server(settings.mes, self._mailbox.wake_fd)))
        parts.enter_context(closing(MetricsServer(settings.metrics, self._metrics.registry)))
        publisher = Publisher(self._server, self._metrics, archive)
        self._station = Station(self._recipes, self._source, store, self._mailbox, publisher)
        self._metrics.registry.register(StateCollector(self._snapshot, store, archive))
        self._metrics.watch_analysis(lambda: self._analysts.current.pid)
        self._plc = None
        if settings.plc:
            handshake = Handshake(self._station, self._recipes.named_by_plc)
            self._plc = parts.enter_context(closing(PlcLink(settings.plc, handshake, self._mailbox.post)))
            self._metrics.registry.register(self._plc)
        self._metrics.registry.register(ReferenceCollector(store.path, lambda: self._recipes.settings.gauge))
        parts.enter_context(closing(PictureServer(path, self._station.cells.viewfinder)))
        sockets = settings.mes.model_dump(include={"query", "publish", "secret_key"})
        parts.enter_context(closing(Beacon(path, Whereabouts(store=store.path, **sockets))))
        self._started = self._reloading = False
        self._start_by_s = time.monotonic() + _CAMERA_PATIENCE_S
        self._recipe = self._recipes.current
        self._told: tuple[str, str, str] | None = None
        self._look_s = self._heartbeat_s = 0.0

    def serve(self) -> None:
        """Returns when it was told to stop and the cells in hand are done."""
        station, settings = self._station, self._recipes.settings
        log.info("Requests at %s, verdicts at %s.", settings.mes.query, settings.mes.publish)
        log.info("Metrics at http://%s/metrics, store at %s.", settings.metrics.listen, self._store.path)
        if settings.plc:
            log.info("Modbus TCP at %s.", settings.plc.listen)
        if not IS_COMPILED:
            log.warning(
                "The kernels are not compiled, so verdicts take several times longer:"
                " install a C compiler, and then pvhotspot again."
            )
        self._warn_of_method()
        while not station.stopping or not all(job.given_up for job in station.cells.jobs):
            if self._plc:
                station.plc = "up" if self._plc.is_up else "down"
            wake_s = min(station.cells.enforce_deadlines(self._server.heard_s), self._keep_watch())
            if self._plc:
                self._plc.refresh()
            request = self._server.receive(wake_s - time.monotonic())
            self._mailbox.deliver()  # verdicts go before requests
            if request:
                station.handle(*request)
            self._obey_signals()
        self._server.publish(HEARTBEAT_TOPIC, station.status().model_dump_json())
        log.info("Stopped after verdict %d.", self._store.last_seq)

    def _obey_signals(self) -> None:
        if self._signals.received(signal.SIGTERM, signal.SIGINT) and not self._station.stopping:
            self._notifier.stopping()
            self._station.stop()
        if not self._reloading and not self._station.stopping and self._signals.received(signal.SIGHUP):
            self._reloading = True
            if self._started:
                self._notifier.reloading()
            threading.Thread(target=self._load, name="reload", daemon=True).start()

    def _keep_watch(self) -> float:
        """Tells systemd, the log and the subscribers how things are. Returns when to call it again."""
        now_s = time.monotonic()
        if now_s >= self._look_s:
            self._look_s = now_s + _LOOK_S
            if not self._station.cells.stalled_stage:
                self._notifier.feed_watchdog()
            self._analysts.retire(job.recipe.analyst for job in self._station.cells.jobs)
            self._tell_started(now_s)
            self._tell_state()
        if now_s >= self._heartbeat_s:
            self._heartbeat_s = now_s + self._recipes.settings.mes.heartbeat_s
            self._server.publish(HEARTBEAT_TOPIC, self._station.status().model_dump_json())
        return min(self._look_s, self._heartbeat_s)

    def _tell_started(self, now_s: float) -> None:
        """Whoever restarts the lane takes this for the sign that cells may come."""
        if self._started or self._station.stopping:
            return
        camera = self._source.health()
        if camera.ready or camera.cooling or now_s >= self._start_by_s:
            self._started = True
            self._notifier.ready()

    def _warn_of_method(self) -> None:
        if self._recipes.settings.analysis.method == "single-psf":
            log.error(
                'analysis.method is "single-psf", which reads low and PASSES HOT CELLS.'
                " It is only for comparison: remove that setting before this lane sorts cells."
            )

    def _tell_state(self) -> None:
        if (recipe := self._recipes.current) != self._recipe:
            log.warning("The recipe was switched from %s to %s.", self._recipe, recipe)
            self._recipe = recipe
        state, detail = self._station.state()
        if state == "busy":  # that comes and goes with every cell of an overloaded line
            state, detail = "ready", ""
        if (now := (state, detail, self._recipes.current)) != self._told:
            self._told = now
            text = f"{state}, recipe {self._recipes.current}" + (f": {detail}" if detail else "")
            self._notifier.status(text)
            log.log(
                logging.INFO if state in ("ready", "cooling", "stopping") else logging.WARNING,
                "State: %s.",
                text,
            )

    def _load(self) -> None:
        """In a thread of its own, while cells are judged by the old settings."""
        outcome: Reloaded | InputError
        try:
            outcome = reload(self._path, self._recipes)
        except InputError as error:
            outcome = error
        except Exception as error:
            log.exception("The reload failed.")
            outcome = InputError(f"{self._path}: cannot be used: {error!r}")
        self._mailbox.post(self._adopt, outcome)

    def _adopt(self, outcome: Reloaded | InputError) -> None:
        station = self._station
        try:
            if isinstance(outcome, InputError):
                raise outcome
            self._recipes.replace(outcome.settings, outcome.loaded)
        except InputError as error:
            station.reload_error = str(error)
            log.error("The old settings stay in force: %s", error)
        else:
            station.reload_error, station.restart_needed = None, outcome.restart_needed
            log.info("Reloaded %s.", self._path)
            if outcome.restart_needed:
                log.warning("These need a restart: %s.", ", ".join(outcome.restart_needed))
        self._warn_of_method()
        self._metrics.note_reload(succeeded=station.reload_error is None)
        self._reloading = False
        if self._started and not station.stopping:
            self._notifier.ready()

    def _snapshot(self) -> Snapshot:
        status = self._station.status()
        return Snapshot(
            station=status.station,
            source=self._source.origin,
            recipe=status.recipe,
            settings_hash=status.settings_hash,
            ready=status.state in ("ready", "busy"),
            camera=self._source.health(),
            cells_in_hand=status.cells_in_hand,
            gain=self._recipes.get().running.gain().gain,
            store_up=self._station.cells.store_fault is None,
            restart_needed=bool(status.restart_needed),
            single_psf=self._recipes.settings.analysis.method == "single-psf",
            connections=self._server.connections,
            refused_connections=self._server.refused_connections,
            stalls=self._server.stalls,
            analysis_restarts=self._analysts.restarts,
        )
