"""What the station does with each request, whoever brings it. Nothing here touches a socket or waits."""

import logging

from ...acquisition.source import FrameSource
from ...kernels.reasons import Reason, Refusal
from ..inspection.station_model import VERSION
from ..inspection.verdict import Verdict
from ..mes import requests
from ..mes.errors import ErrorCode, RequestError
from ..mes.replies import Caller, PlcState, Progress, Result, State, Status
from ..store.guard import StoreError
from ..store.verdicts import VerdictStore
from .cells import Cells
from .job import Job, Phase
from .mailbox import Mailbox
from .publisher import Publisher, join, progress_of
from .recipes import Recipes
from .terms import check_stored, merged, stated_by

log = logging.getLogger(__name__)
_CANCELLED = Refusal(Reason.CANCELLED, "the tester withdrew the cell")
_NO_CONTACT = Refusal(Reason.NO_CONTACT, "the tester's contact check failed: check the probes")
_WANT_VERDICT = requests.Inspect | requests.Wait | requests.Cancel


class Station:
    """For the main thread, but any thread may ask for the status."""

    def __init__(
        self,
        recipes: Recipes,
        source: FrameSource,
        store: VerdictStore,
        mailbox: Mailbox,
        publisher: Publisher,
    ) -> None:
        self.cells = Cells(lambda: recipes.settings, source, store, mailbox, publisher)
        self.stopping = False
        self.reload_error: str | None = None
        self.restart_needed: tuple[str, ...] = ()
        self.plc: PlcState = "none"
        self._recipes, self._source, self._store, self._publisher = recipes, source, store, publisher
        self._settle_leftovers()

    def handle(self, request: requests.Request | RequestError, caller: Caller, sent_s: float) -> None:
        """The caller gets one reply, now or later. A cell's deadline counts from `sent_s`.

        A request that its server could not accept comes as its error, to be counted like any other.
        """
        try:
            if isinstance(request, RequestError):
                self._publisher.refuse(caller, request)
            elif (result := self._answer(request, caller, sent_s)) is not None:
                caller.answer(result)
        except RequestError as error:
            self._refuse(request, caller, sent_s, error)
        except StoreError as error:
            self._refuse(request, caller, sent_s, RequestError(ErrorCode.STORE_UNAVAILABLE, str(error)))
        except Exception:
            self._refuse(request, caller, sent_s, RequestError(ErrorCode.INTERNAL, Reason.INTERNAL.meaning))
            log.exception("A request failed.")

    def in_hand(self, request_id: str) -> Job | None:
        """Its `phase` says how far it has come."""
        return next((job for job in self.cells.jobs if job.request_id == request_id), None)

    def stop(self) -> None:
        self.stopping = True
        self.cells.interrupt_queue()

    def state(self) -> tuple[State, str]:
        health = self._source.health()
        if self.stopping:
            return "stopping", "the daemon is stopping"
        if stage := self.cells.stalled_stage:
            return "stalled", f"the {stage} hangs: restart the daemon"
        if fault := self.cells.store_fault:
            return "store_unavailable", fault
        if not health.ready:
            return "cooling" if health.cooling else "camera_unavailable", health.detail
        return ("busy", "mes.max_cells cells are in hand") if self._is_full() else ("ready", "")

    def status(self) -> Status:
        state, detail = self.state()
        settings, current = self._recipes.settings, self._recipes.get().station
        return Status(
            state=state,
            detail=detail,
            shutter=self._source.health().shutter,
            last_seq=self._store.last_seq,
            store_id=self._store.id,
            lost_seqs=self._store.lost,
            cells_in_hand=len(self.cells.jobs),
            deadline_s=settings.mes.deadline_s,
            station=settings.station,
            source=self._source.origin,
            recipe=current.recipe_name,
            recipes=tuple(settings.recipe_names),
            settings_hash=current.settings_hash,
            reload_error=self.reload_error,
            restart_needed=self.restart_needed,
            version=VERSION,
            plc=self.plc,
        )

    def _answer(self, request: requests.Request, caller: Caller, sent_s: float) -> Result | None:
        """None if the result will be sent later."""
        match request:
            case requests.GetStatus():
                return self.status()
            case requests.Switch():
                self._recipes.switch(request.recipe)
                return self.status()
            case requests.Shutter():
                self._run_shutter()
                return self.status()
            case requests.Since():
                return self._since(request)
            case requests.Get():
                return self._store.latest(request.cell_id) or _not_found()
            case _:
                found = self._find(request, sent_s)
                if isinstance(found, str):
                    return self._answer_stored(request, found)
                self._update(found, request, sent_s)
                return _answer_in_hand(request, caller, found)

    def _refuse(self, request: object, caller: Caller, sent_s: float, error: RequestError) -> None:
        if isinstance(request, requests.Inspect):
            job = self.in_hand(request.request_id) if request.request_id else None
            if job is None or job.cell_id != request.cell_id:
                self.cells.lane.notice_inspect(sent_s)
        self._publisher.refuse(caller, error)

    def _run_shutter(self) -> None:
        """Without a shutter there is nothing to do, so that one tester program suits every station."""
        if not self._source.request_shutter() and not (health := self._source.health()).ready:
            raise RequestError(ErrorCode.BUSY, f"the shutter cannot run now: {health.detail}")

    def _since(self, request: requests.Since) -> str:
        if request.store_id not in (None, self._store.id):
            raise RequestError(
                ErrorCode.CONFLICT, f"the store is now {self._store.id}, which counts seq afresh: ask from 0"
            )
        return f"[{','.join(self._store.since(request.seq, min(request.limit, requests.MAX_SINCE)))}]"

    def _find(self, request: requests.AboutCell, sent_s: float) -> Job | str:
        """The cell in hand or the stored verdict that the request means. A new cell is taken in hand."""
        found: Job | str | None = None
        if request.request_id:
            found = self.in_hand(request.request_id) or self._store.by_request(request.request_id)
        elif not isinstance(request, requests.NewCell):
            namesakes = [job for job in self.cells.jobs if job.cell_id == request.cell_id]
            if len(namesakes) > 1:
                raise RequestError(
                    ErrorCode.CONFLICT, "several cells in hand have this cell_id: use request_id"
                )
            found = namesakes[0] if namesakes else self._store.latest(request.cell_id)
        if found:
            return found
        return self._admit(request, sent_s) if isinstance(request, requests.NewCell) else _not_found()

    def _admit(self, request: requests.NewCell, sent_s: float) -> Job:
        self._publisher.announced()
        recipe = self._recipes.get(request.recipe)
        if self.stopping:
            raise RequestError(ErrorCode.STOPPING, "the daemon is stopping")
        if fault := self.cells.store_fault:
            raise RequestError(ErrorCode.STORE_UNAVAILABLE, fault)
        if self._is_full():
            raise RequestError(ErrorCode.BUSY, f"{len(self.cells.jobs)} cells are in hand: try again later")
        job = Job(request.cell_id, request.request_id, recipe, self._source.origin, sent_s)
        job.awaits_report = isinstance(request, requests.Announce)
        job.stated = stated_by(request) | {"recipe": recipe.station.recipe_name}
        if isinstance(request, requests.Inspect):
            self.cells.lane.notice_inspect(sent_s)
        self.cells.accept(
            job, Refusal(Reason.INTERNAL, self.state()[1]) if self.cells.stalled_stage else None
        )
        return job

    def _update(self, job: Job, request: requests.AboutCell, sent_s: float) -> None:
        _check_cell(request, job.cell_id)
        if job.given_up:
            raise RequestError(ErrorCode.STORE_UNAVAILABLE, "this cell's verdict is not stored yet")
        stated = stated_by(request)
        if stated.get("contact_ok") is False and not job.decided:  # never too late, whatever was said before
            job.stated = stated | job.stated | {"contact_ok": False}
            self.cells.withdraw(job, _NO_CONTACT)
        job.stated = merged(job.stated, stated, judged=job.phase is Phase.ANALYSING)
        if isinstance(request, requests.Cancel):
            self.cells.withdraw(job, _CANCELLED)
        elif isinstance(request, requests.Report) and "voltage_v" in stated:
            job.reported_s = sent_s

    def _answer_stored(self, request: requests.AboutCell, verdict_json: str) -> Result:
        verdict = Verdict.model_validate_json(verdict_json)
        _check_cell(request, verdict.cell_id)
        if stated := stated_by(request):
            check_stored(verdict, self._store.terms(verdict.seq or 0), stated)
        if isinstance(request, _WANT_VERDICT):
            return verdict_json
        return Progress(cell_id=verdict.cell_id, armed=False, verdict=verdict)

    def _is_full(self) -> bool:
        return len(self.cells.jobs) >= self._recipes.settings.mes.max_cells

    def _settle_leftovers(self) -> None:
        """Cells that the last daemon took in hand are owed a verdict, and have long left the tester."""
        for left in self._store.unanswered():
            recipe = self._recipes.get(left.recipe if left.recipe in self._recipes else None)
            job = Job(left.cell_id, left.request_id, recipe, self._source.origin, announcement=left)
            job.stated = {key: label for key, label in left.labels.items() if label}
            self.cells.accept(
                job, Refusal(Reason.INTERRUPTED, "the daemon stopped before the cell was judged")
            )
            self.cells.lane.inherit(job)


def _answer_in_hand(request: requests.AboutCell, caller: Caller, job: Job) -> Progress | None:
    if isinstance(request, _WANT_VERDICT):
        return join(job.want_verdict, caller)
    if isinstance(request, requests.Announce) and (job.decided or job.phase < Phase.ARMED):
        return join(job.want_armed, caller)
    return progress_of(job)


def _check_cell(request: requests.AboutCell, cell_id: str) -> None:
    if request.cell_id != cell_id:
        raise RequestError(ErrorCode.CONFLICT, f"this request_id belongs to the cell {cell_id}")


def _not_found() -> str:
    raise RequestError(ErrorCode.NOT_FOUND, "no such cell is known")
