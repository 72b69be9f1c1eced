"""The bench: one board after another, through a plan, to a verdict."""

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QComboBox, QLineEdit, QSizePolicy, QStackedWidget, QWidget

from firmware_bridge.errors import InputError
from firmware_bridge.transports.serial_port import list_ports
from groundstation.bench.batch import Batch, compare
from groundstation.bench.guide import Progress
from groundstation.bench.lot import Lot
from groundstation.bench.pages import write_certificate, write_lot_report
from groundstation.bench.plan import built_in_plans, load_plan
from groundstation.bench.result import Result
from groundstation.bench.station import Job, StoreError, run_job
from groundstation.live.session import LiveSession
from groundstation.ui.desk import Desk
from groundstation.ui.preferences import Preferences
from groundstation.ui.scene import Scene
from groundstation.ui.tasks import Task
from groundstation.ui.views.bench_parts import GuideCard, LotCard, VerdictCard
from groundstation.ui.widgets import Part, ask_to_open, ask_to_save, button, column, frame, label, row

_FIELDS = ("source", "plan", "operator")  # remembered from day to day


class BenchPage(QWidget):
    """Made for a barcode scanner: the board's id and Enter start a run, and the cursor is back there after it."""

    def __init__(self, scene: Scene, preferences: Preferences, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._scene, self._preferences, self._lot = scene, preferences, Lot()
        self._task: Task | None = None
        self._progress: Progress | None = None  # set by the run's thread
        self._batch: Batch | None = None
        self.result: Result | None = None
        self.source, self.plan = (
            _choice(preferences.text("bench/source", "auto")),
            _choice(preferences.text("bench/plan", "default"), *built_in_plans()),
        )
        self.operator, self.board = QLineEdit(preferences.text("bench/operator")), QLineEdit()
        self.operator.setPlaceholderText("Your login name")
        self.board.setPlaceholderText("Type or scan, then Enter")
        self.about_plan = label(role="muted", wrap=True)
        self.start = button("Run the test", self.start_or_stop, "primary")
        self.guide, self.verdict, self.lot = (
            GuideCard(),
            VerdictCard(self.next_board, self._save_certificate),
            LotCard(self._save_report),
        )
        self._stage = QStackedWidget()
        self._stage.addWidget(self.guide)
        self._stage.addWidget(self.verdict)
        self.board.returnPressed.connect(lambda: None if self._task else self.start_or_stop())
        self.plan.currentTextChanged.connect(self._describe_plan)
        self.lot.picked.connect(lambda result: None if self._task else self._show_verdict(result))
        self._lay_out()

    def showEvent(self, event: QShowEvent | None) -> None:
        typed = self.source.currentText()
        self.source.clear()
        self.source.addItems(dict.fromkeys([typed, "auto", *(port.device for port in list_ports()), "emulator"]))
        self._describe_plan()
        self._read_lot()
        self.board.setFocus()

    def refresh(self) -> None:
        if self._task and self._task not in self._scene.tasks:
            self._task = None
            self._show_running(False)
            self.guide.wait("Ready for a board")
            self._read_lot()
        elif self._task and self._progress:
            self.guide.present(self._progress)

    def start_or_stop(self) -> None:
        if self._task:
            self._task.cancelled.set()
            return
        try:
            job = Job(
                self.source.currentText().strip(),
                load_plan(self.plan.currentText().strip()),
                self.board.text().strip(),
                self.operator.text().strip(),
                self._desk.setup.options,
            )
        except InputError as error:
            self._scene.said.emit(str(error), "critical")
            return
        for name, value in zip(_FIELDS, (job.source, self.plan.currentText(), job.operator), strict=True):
            self._preferences.keep(f"bench/{name}", value)
        holder = self._desk.release(job.source)
        self._progress = None
        self.guide.wait("Opening the source…")
        self._stage.setCurrentWidget(self.guide)
        self._show_running(True)
        self._task = self._scene.run(
            f"Testing {job.board or 'a board'}", lambda task: self._test(job, task, holder), self._finish
        )

    def next_board(self) -> None:
        self._stage.setCurrentWidget(self.guide)
        self.board.clear()
        self.board.setFocus()

    def _test(self, job: Job, task: Task, holder: LiveSession | None) -> tuple[Result, str]:
        """On the run's thread. A verdict that could not be stored is still shown, with the reason."""

        def report(progress: Progress) -> None:
            self._progress = progress
            task.share = (progress.step + progress.share) / progress.steps

        if holder:
            holder.stop()
        try:
            return run_job(job, self._lot, report, task.cancelled), ""
        except StoreError as error:
            return error.result, str(error)

    def _finish(self, outcome: tuple[Result, str]) -> None:
        result, not_stored = outcome
        self._show_verdict(result)
        self.board.clear()
        if not_stored:
            self._scene.said.emit(not_stored, "critical")

    def _show_verdict(self, result: Result) -> None:
        self.result = result
        self.verdict.present(result)
        self._stage.setCurrentWidget(self.verdict)

    def _show_running(self, running: bool) -> None:
        self.start.setText("Stop" if running else "Run the test")
        for field in (self.source, self.plan, self.operator, self.board):
            field.setEnabled(not running)
        self.board.setFocus()

    def _describe_plan(self) -> None:
        try:
            self.about_plan.setText(load_plan(self.plan.currentText().strip()).description)
        except InputError as error:
            self.about_plan.setText(str(error))

    def _read_lot(self) -> None:
        self._scene.run("Reading the lot", lambda _: compare(self._lot.runs()), self._show_lot)

    def _show_lot(self, batch: Batch) -> None:
        self._batch = batch
        self.lot.present(batch)

    def _save_certificate(self) -> None:
        if result := self.result:
            path = ask_to_save(self, "Save the certificate", f"certificate-{result.number or 0}.html")
            self._scene.save(path, lambda path: write_certificate(path, result))

    def _save_report(self) -> None:
        if batch := self._batch:
            path = ask_to_save(self, "Save the lot's report", "lot.html")
            self._scene.save(path, lambda path: write_lot_report(path, batch, self._lot.path.stem))

    def _ask_for_plan(self) -> None:
        if path := ask_to_open(self, "Open a plan", "Plans (*.toml)"):
            self.plan.setCurrentText(str(path))

    def _lay_out(self) -> None:
        plan = row(self.plan, button("File…", self._ask_for_plan))
        plan.setStretchFactor(self.plan, 1)
        fields: dict[str, Part] = {
            "Source": self.source,
            "Plan": column(plan, self.about_plan, spacing=4),
            "Operator": self.operator,
            "Board id": self.board,
        }
        labelled = (column(label(name, "caption"), field, spacing=4) for name, field in fields.items())
        form = frame(
            column(label("Test a board", "heading"), *labelled, self.start, None, margin=16, spacing=14), "card"
        )
        form.setFixedWidth(270)
        layout = row(form, self._stage, self.lot, margin=8)
        layout.setStretchFactor(self._stage, 3)
        layout.setStretchFactor(self.lot, 2)
        self.setLayout(layout)


def _choice(current: str, *others: str) -> QComboBox:
    box = QComboBox()
    box.setEditable(True)
    box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
    box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    box.addItems(others)
    box.setCurrentText(current)
    return box
