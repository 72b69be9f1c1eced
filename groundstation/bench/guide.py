"""Following a board through a plan's steps, by watching its IMU."""

from dataclasses import dataclass, field

import numpy as np

from groundstation.bench.faces import DOWN, Face, face_of, spoken
from groundstation.bench.measurements.evidence import Pose
from groundstation.bench.plan import Plan, Step
from groundstation.bench.stillness import ACCEL, first_movement, lying_still, spans, unit

SETTLE_S = 2.0  # from the hand leaving the board to the start of the rest
_STEPPING_BACK_S = 5.0  # a touch this soon in the rest begins it again, and a later one spoils it
_PICKED_UP_S = 3.0  # at the end of a log, as the board is reached for


@dataclass(frozen=True)
class Progress:
    """What to tell the operator."""

    step: int  # from 0
    steps: int
    instruction: str
    share: float = 0.0  # of this step
    still: bool = False
    wanted_down: tuple[float, float, float] | None = None  # gravity's direction in body axes; None for any
    measured_down: tuple[float, float, float] | None = None
    hint: str = ""


@dataclass
class Course:
    """How far a board has come."""

    rest_s: tuple[float, float] | None = None
    poses: list[Pose] = field(default_factory=list)
    steps_done: int = 0
    share: float = 0.0  # of the next step
    hint: str = ""
    problem: str = ""  # why the next step can no longer be done


def follow(plan: Plan, windows: np.ndarray, elapsed_s: float, whole_log: bool = False) -> Course:
    """The course so far. If the plan ends with a rest, then in a whole log the rest runs on to the log's end."""
    course = Course()
    cursor_s = windows["start_s"][0] if len(windows) else 0.0
    held = [windows[first:last] for first, last in spans(lying_still(windows))] if len(windows) else []
    for step in plan.steps:
        course.share = 0.0
        ahead = [span[span["start_s"] >= cursor_s] for span in held if span["start_s"][-1] >= cursor_s]
        if step.kind == "listen":
            course.share = elapsed_s / step.duration_s
        elif step.kind == "rest":
            cursor_s = _rest(course, step, windows, ahead, cursor_s, whole_log and step is plan.steps[-1])
        else:
            cursor_s = _pose(course, step, windows, ahead, cursor_s)
        if course.share < 1 or course.problem:
            break
        course.steps_done += 1
    return course


def progress(plan: Plan, course: Course, windows: np.ndarray) -> Progress:
    number = min(course.steps_done, len(plan.steps) - 1)
    step = plan.steps[number]
    down = -unit(windows["level"][-1, ACCEL]) if len(windows) else None
    return Progress(
        step=number,
        steps=len(plan.steps),
        instruction=instruction(step),
        share=min(course.share, 1.0),
        still=bool(len(windows) and lying_still(windows)[-1]),
        wanted_down=DOWN[step.face] if step.face else None,
        measured_down=None if down is None else tuple(down.tolist()),
        hint=course.hint,
    )


def instruction(step: Step) -> str:
    if step.face:
        return f"Turn the board {spoken(step.face)} and let it lie for {step.duration_s:g} s"
    return f"{'Leave the board still' if step.kind == 'rest' else 'Listening'} for {step.duration_s:g} s"


def _rest(
    course: Course, step: Step, windows: np.ndarray, held: list[np.ndarray], cursor_s: float, to_the_end: bool
) -> float:
    start_s = next((span["start_s"][0] + SETTLE_S for span in held if _length_s(span) > SETTLE_S), np.inf)
    while _waited_s(windows, cursor_s, start_s) <= step.timeout_s:
        early = first_movement(_between(windows, start_s, start_s + _STEPPING_BACK_S))
        if early is None:
            break
        start_s = early[0] + SETTLE_S
    else:
        course.problem = f"the board did not lie still within {step.timeout_s:g} s: put it down on something firm"
    if course.problem or start_s == np.inf:
        return cursor_s
    due_s, now_s = start_s + step.duration_s, windows["end_s"][-1]
    end_s = max(due_s, now_s - _PICKED_UP_S) if to_the_end else due_s
    course.rest_s, course.share = (start_s, min(end_s, now_s)), (now_s - start_s) / step.duration_s
    if movement := first_movement(_between(windows, start_s, end_s)):
        after_s, how = movement[0] - windows["start_s"][0], movement[1]
        course.problem = f"the board was {how} {after_s:.0f} s into the run: test it again, and leave the bench alone"
    return end_s


def _pose(course: Course, step: Step, windows: np.ndarray, held: list[np.ndarray], cursor_s: float) -> float:
    """Any face not shown before is taken: a board with swapped axes reports the wrong one."""
    assert step.face
    shown = {pose.seen for pose in course.poses}
    for span in held:
        seen = face_of(span["level"][:, ACCEL].mean(axis=0))
        if seen and seen not in shown and _length_s(span) >= step.duration_s:
            start_s = span["start_s"][0]
            course.poses.append(Pose(step.face, seen, start_s, start_s + step.duration_s))
            course.share, course.hint = 1.0, ""
            return start_s + step.duration_s
        if span["end_s"][-1] == windows["end_s"][-1] and seen not in shown:
            course.share = _length_s(span) / step.duration_s if seen else 0.0
            course.hint = _hint(step.face, seen)
    if _waited_s(windows, cursor_s, np.inf) > step.timeout_s + step.duration_s:
        course.problem = f"the board was not seen {spoken(step.face)} within {step.timeout_s:g} s"
    return cursor_s


def _hint(wanted: Face, seen: Face | None) -> str:
    if seen is None:
        return "it lies on no face: set it square"
    return "" if seen == wanted else f"it reads as {spoken(seen)}: if it lies as asked, leave it"


def _between(windows: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    return windows[slice(*np.searchsorted(windows["start_s"], [start_s, end_s]))]


def _length_s(span: np.ndarray) -> float:
    return float(span["end_s"][-1] - span["start_s"][0])


def _waited_s(windows: np.ndarray, since_s: float, until_s: float) -> float:
    return float(min(until_s, windows["end_s"][-1]) - since_s) if len(windows) else 0.0
