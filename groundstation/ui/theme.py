"""The two looks. Curves take the Okabe-Ito colours, which stay apart under every common colour blindness."""

from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from string import Template
from typing import cast

from PyQt6.QtGui import QColor, QFont, QPalette
from PyQt6.QtWidgets import QApplication

TEXT_PX = 13
_FAMILIES = ["Segoe UI", "Helvetica Neue", "Inter", "Noto Sans", "Liberation Sans"]


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    panel: str
    raised: str
    line: str
    text: str
    muted: str
    accent: str
    good: str
    warning: str
    critical: str
    curves: tuple[str, ...]  # blue, orange, green, purple, vermilion, yellow, neutral

    def curve(self, index: int) -> QColor:
        return QColor(self.curves[index % len(self.curves)])

    def tone(self, tone: str) -> QColor:
        """The colour of a severity or a state. A word or a shape always goes with it."""
        return QColor(getattr(self, "accent" if tone == "info" else tone))


DARK = Theme(
    name="dark",
    window="#101318",
    panel="#191d24",
    raised="#262c36",
    line="#333b48",
    text="#e4e8ee",
    muted="#96a0af",
    accent="#56b4e9",
    good="#2fc79c",
    warning="#f0b429",
    critical="#ff7a45",
    curves=("#56b4e9", "#e69f00", "#1fb98c", "#d98cb8", "#f0692a", "#f0e442", "#c8cdd6"),
)
LIGHT = Theme(
    name="light",
    window="#e9ecf1",
    panel="#ffffff",
    raised="#f1f3f7",
    line="#cfd5de",
    text="#1a202a",
    muted="#5a6575",
    accent="#0072b2",
    good="#007a59",
    warning="#946200",
    critical="#c2410c",
    curves=("#0072b2", "#d98e00", "#009e73", "#c2609a", "#d55e00", "#8a8000", "#3c4450"),
)
THEMES = {theme.name: theme for theme in (DARK, LIGHT)}
BLUE, ORANGE, GREEN, PURPLE, VERMILION, YELLOW, NEUTRAL = range(7)

_STYLE = Template("""
QMainWindow::separator { background: $window; width: 6px; height: 6px; }
QMainWindow::separator:hover { background: $line; }
QToolBar { background: $window; border: none; padding: 4px 6px; spacing: 4px; }
QToolTip { background: $raised; color: $text; border: 1px solid $line; padding: 4px; }
QMenu { background: $panel; border: 1px solid $line; padding: 4px; }
QMenu::item { padding: 5px 24px 5px 12px; }
QMenu::item:selected { background: $raised; color: $text; }
QMenu::item:disabled { color: $muted; }
QMenu::separator { height: 1px; background: $line; margin: 4px 0; }
[role="panel"] { background: $panel; }
[role="card"] { background: $panel; border-radius: 8px; }
[role="heading"] { font-size: 15px; font-weight: 600; }
[role="title"] { font-size: 26px; font-weight: 600; }
[role="caption"] { color: $muted; font-size: 12px; font-weight: 600; }
[role="alarming"] { color: $warning; font-weight: 600; }
[role="muted"] { color: $muted; }
QPushButton { background: $raised; border: 1px solid $line; border-radius: 5px; padding: 5px 12px; }
QPushButton:hover, QPushButton:focus { border-color: $accent; }
QPushButton:pressed, QPushButton:checked { background: $line; }
QPushButton[role="primary"] { background: $accent; border-color: $accent; color: $panel; font-weight: 600; }
QPushButton:disabled { background: $raised; border-color: $raised; color: $muted; }
QToolButton { border: none; border-radius: 5px; padding: 5px 9px; }
QToolButton:hover, QToolButton:focus { background: $line; }
QToolButton:checked { background: $accent; color: $panel; }
QToolButton::menu-indicator { image: none; }
QToolButton[role="small"] { padding: 2px; }
QLineEdit { background: $raised; border: 1px solid $line; border-radius: 5px; padding: 5px 6px; }
QLineEdit:focus { border-color: $accent; }
QComboBox { background: $raised; border: 1px solid $line; border-radius: 5px; padding: 5px 8px; }
QComboBox:focus { border-color: $accent; }
QComboBox::drop-down { border: none; width: 20px; }
QComboBox::down-arrow, QPushButton::menu-indicator { image: url("$assets/more.svg"); width: 12px; height: 12px; }
QPushButton::menu-indicator { subcontrol-position: right center; right: 4px; }
QCheckBox::indicator, QTreeView::indicator { width: 12px; height: 12px; border: 1px solid $muted; border-radius: 3px; }
QCheckBox::indicator:disabled { border-color: $line; }
QCheckBox::indicator:checked, QTreeView::indicator:checked {
    background: #0f7fc0; border-color: #0f7fc0; image: url("$assets/tick.svg");
}
QAbstractItemView, QScrollArea { background: $panel; border: none; outline: none; }
QTreeView::item { padding: 2px 0; }
QTreeView::item:hover { background: $raised; }
QTreeView::item:selected { background: $line; color: $text; }
QHeaderView::section { background: $panel; color: $muted; border: none; border-bottom: 1px solid $line; padding: 4px; }
QTabBar { qproperty-drawBase: 0; }
QTabBar::tab { background: $window; color: $muted; padding: 5px 12px; }
QTabBar::tab:selected { background: $panel; color: $text; }
QProgressBar { background: $line; border: none; border-radius: 3px; min-height: 6px; max-height: 6px; }
QProgressBar::chunk { background: $accent; border-radius: 3px; }
QScrollBar { background: $panel; }
QScrollBar:vertical { width: 9px; }
QScrollBar:horizontal { height: 9px; }
QScrollBar::handle { background: $line; border-radius: 4px; min-height: 24px; min-width: 9px; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: none; }
QSplitter::handle { background: $window; }
""")

_current = DARK


def current() -> Theme:
    return _current


def apply(theme: Theme) -> None:
    """Dress the whole application. Widgets that paint themselves read `current()` as they do."""
    global _current
    application = cast(QApplication, QApplication.instance())
    if not application.styleSheet():
        application.setStyle("Fusion")
        application.setFont(font())
    elif theme is _current:
        return
    _current = theme
    application.setPalette(_palette(theme))
    application.setStyleSheet(_STYLE.substitute(asdict(theme), assets=(Path(__file__).parent / "assets").as_posix()))


@cache
def font(size_px: float = TEXT_PX, bold: bool = False) -> QFont:
    chosen = QFont(_FAMILIES)
    chosen.setPixelSize(round(size_px))
    chosen.setBold(bold)
    chosen.setFeature(QFont.Tag("tnum"), 1)  # digits of one width, so that a changing number stands still
    return chosen


def faded(colour: QColor | str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.raised), QColor(theme.window))
    for colour, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.panel, (role.Base, role.HighlightedText)),
        (theme.raised, (role.AlternateBase, role.ToolTipBase)),
        (theme.muted, (role.PlaceholderText,)),
        (theme.accent, (role.Highlight, role.Accent, role.Link)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.muted))
    return palette
