from dataclasses import replace

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from groundstation.bench.lot import Lot
from groundstation.ui import theme
from tests.groundstation.ui.driving import click, click_row, said, settle, until, where


@pytest.fixture
def bench(console):
    console.desk.setup.options = replace(console.desk.setup.options, speed=40)
    click(console.header.tabs["Bench"])
    console.bench.source.setCurrentText("emulator")
    return console.bench


def scan(bench, board):
    assert bench.board.hasFocus()
    QTest.keyClicks(bench.board, board)
    QTest.keyClick(bench.board, Qt.Key.Key_Return)


def rows(table):
    return [
        (table.topLevelItem(row).text(0), table.topLevelItem(row).text(1)) for row in range(table.topLevelItemCount())
    ]


def test_boards_are_scanned_guided_judged_and_listed(console, bench, answer_dialogs, tmp_path):
    bench.plan.setCurrentText("full")
    scan(bench, "A-1")
    seen = set()
    until(lambda: seen.add(bench.guide.instruction.text()) or bench.verdict.isVisible())
    settle(console)
    assert any(words.startswith("Turn the board") for words in seen)
    assert where(bench.verdict.stamp, theme.current().good).sum() > 1000
    click(bench.verdict.next)
    assert bench.guide.isVisible()

    bench.plan.setCurrentText("icm42688p")  # a quieter part than the one emulated
    scan(bench, "<b>A-2")
    settle(console)
    assert where(bench.verdict.stamp, theme.current().critical).sum() > 1000
    assert rows(bench.verdict.table)[0] == ("accel_noise x/y/z", "fail")
    assert rows(bench.lot.table) == [("<b>A-2", "fail"), ("A-1", "pass")]
    assert "yield 50.0 %" in bench.lot.summary.text()

    click_row(bench.lot.table, 1)
    certificate = answer_dialogs(tmp_path / "certificate.html")
    click(bench.verdict.certificate)
    settle(console)
    assert "A-1" in certificate.read_text(encoding="utf-8")


@pytest.mark.parametrize("ending", ["stop", "close"])
def test_a_run_cut_short_is_kept_as_unmeasured(console, bench, ending):
    console.desk.setup.options = replace(console.desk.setup.options, speed=1)
    scan(bench, "B-1")
    until(lambda: bench.guide.step.text())
    if ending == "stop":
        click(bench.start)
        settle(console)
        assert bench.verdict.stamp.verdict == "unmeasured"
    console.close()
    assert [(run.board, run.verdict) for run in Lot().runs()] == [("B-1", "unmeasured")]


def test_a_wrong_plan_or_source_is_told_and_the_form_is_free_again(console, bench, tmp_path):
    bench.plan.setCurrentText("fulll")
    click(bench.start)
    assert "there is no plan fulll" in said(console)
    bench.plan.setCurrentText("default")
    bench.source.setCurrentText(str(tmp_path / "missing.csv"))
    click(bench.start)
    settle(console)
    assert "missing.csv" in said(console)
    assert bench.board.isEnabled()
