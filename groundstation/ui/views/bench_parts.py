"""The bench page's cards: the guide through the poses, the verdict, and the lot."""

from collections.abc import Callable, Sequence

from PyQt6.QtCore import QEvent, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QFrame, QProgressBar, QTreeWidget, QTreeWidgetItem

from groundstation.bench.batch import Batch
from groundstation.bench.guide import Progress
from groundstation.bench.result import WORST_FIRST, Result
from groundstation.bench.wording import measurement_rows, reasons, remarks, summary
from groundstation.ui import theme
from groundstation.ui.instruments.board import BoardView
from groundstation.ui.painting import Canvas, plate, text
from groundstation.ui.widgets import button, column, label, row, tip

_TONES = {"pass": "good", "marginal": "warning", "fail": "critical", "unmeasured": "muted"}
_SHOWN_REMARKS = 4


class Card(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")


class VerdictTable(QTreeWidget):
    """Rows of plain text, whose second column is a verdict."""

    def __init__(self, *headings: str) -> None:
        super().__init__()
        self.setHeaderLabels(headings)
        self.setRootIsDecorated(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._rows: list[QTreeWidgetItem] = []

    def present(self, rows: Sequence[Sequence[str]]) -> None:
        self._rows = []
        self.clear()
        self._rows = [QTreeWidgetItem(self, cells) for cells in rows]
        for item in self._rows:
            for index in range(self.columnCount()):
                item.setToolTip(index, tip(item.text(index)))
        self._colour()
        for index in range(self.columnCount() - 1):
            self.setColumnWidth(index, min(max(self.sizeHintForColumn(index) + 14, 62), 270))

    def changeEvent(self, event: QEvent | None) -> None:
        if "_rows" in vars(self):
            self._colour()
        super().changeEvent(event)

    def _colour(self) -> None:
        for item in self._rows:
            item.setForeground(1, theme.current().tone(_TONES[item.text(1)]))


class GuideCard(Card):
    """The pose that is wanted beside the one that is measured."""

    def __init__(self) -> None:
        super().__init__()
        self.step, self.instruction, self.hint = (
            label(role="caption"),
            label(role="title", wrap=True),
            label(role="muted", wrap=True),
        )
        self.wanted, self.measured = BoardView(compass=False), BoardView(compass=False)
        self._wanted_caption, self._measured_caption = label(role="heading"), label(role="heading")
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        pictures = row()
        for picture, caption in ((self.wanted, self._wanted_caption), (self.measured, self._measured_caption)):
            caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
            picture.setMaximumHeight(340)
            pictures.addLayout(side := column(None, picture, caption, None))
            side.setStretchFactor(picture, 100)
        layout = column(self.step, self.instruction, self.hint, pictures, self.bar, margin=20, spacing=10)
        layout.setStretchFactor(pictures, 1)
        self.setLayout(layout)
        self.wait("Ready for a board")

    def wait(self, words: str) -> None:
        self.present(
            Progress(step=0, steps=0, instruction=words, hint="Plug it in, lay it on the bench, and give its id.")
        )

    def present(self, progress: Progress) -> None:
        self.step.setText(f"Step {progress.step + 1} of {progress.steps}" if progress.steps else "")
        self.instruction.setText(progress.instruction[:1].upper() + progress.instruction[1:])
        self.hint.setText(progress.hint)
        self.bar.setValue(round(100 * min(progress.share, 1.0)))
        self.wanted.present_pose(progress.wanted_down or (0, 0, 1))
        self._wanted_caption.setText("Like this" if progress.wanted_down else "Any way up")
        self.measured.present_pose(progress.measured_down)
        self._measured_caption.setText(
            f"Now: {'still' if progress.still else 'moving'}" if progress.measured_down else "Now"
        )


class Stamp(Canvas):
    """The verdict, to be read from across the room."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(130)
        self.verdict, self.board = "unmeasured", ""

    def draw(self, painter: QPainter) -> None:
        colour = theme.current().tone(_TONES[self.verdict])
        plate(painter, QRectF(self.rect()), theme.faded(colour, 0.16))
        painter.setPen(colour)
        painter.setFont(theme.font(56, bold=True))
        text(painter, self.width() / 2, 52, self.verdict.upper())
        painter.setFont(theme.font(17))
        text(painter, self.width() / 2, 104, self.board)


class VerdictCard(Card):
    def __init__(self, next_board: Callable[[], None], save_certificate: Callable[[], None]) -> None:
        super().__init__()
        self.stamp, self.remarks = Stamp(), label(wrap=True)
        self.table = VerdictTable("Measurement", "Verdict", "Value", "Allowed")
        self.next, self.certificate = (
            button("Next board", next_board, "primary"),
            button("Certificate…", save_certificate),
        )
        self.setLayout(
            column(self.stamp, self.remarks, self.table, row(self.certificate, None, self.next), margin=16, spacing=10)
        )

    def present(self, result: Result) -> None:
        self.stamp.verdict, self.stamp.board = result.verdict, f"{result.board} · plan {result.plan}"
        self.stamp.update()
        lines = [*remarks(result), *result.warnings]
        self.remarks.setText(
            "\n".join(lines[:_SHOWN_REMARKS]) + ("\n…and more, in the certificate" if lines[_SHOWN_REMARKS:] else "")
        )
        self.remarks.setVisible(bool(lines))
        rows = sorted(measurement_rows(result.measurements), key=lambda each: WORST_FIRST.index(each.verdict))
        self.table.present(
            [(each.name, each.verdict, f"{each.values} {each.unit}", each.allowed or each.good) for each in rows]
        )


class LotCard(Card):
    picked = pyqtSignal(object, arguments=["result"])

    def __init__(self, save_report: Callable[[], None]) -> None:
        super().__init__()
        self.summary, self.report = label(role="muted", wrap=True), button("Report…", save_report)
        self.table = VerdictTable("Board", "Verdict", "Why")
        self.table.clicked.connect(lambda index: self.picked.emit(self._boards[index.row()]))
        self._boards: list[Result] = []
        self.setLayout(column(row(label("The lot", "heading"), None, self.report), self.summary, self.table, margin=16))

    def present(self, batch: Batch) -> None:
        self._boards = batch.boards[::-1]
        oddities = [remark.message for remark in (*batch.shifts, *batch.outliers)][:_SHOWN_REMARKS]
        self.summary.setText(
            "\n".join([summary(batch), *oddities]) if batch.boards else "No board has been tested yet."
        )
        self.report.setEnabled(bool(batch.boards))
        self.table.present([(each.board, each.verdict, reasons(each)) for each in self._boards])
