import subprocess
import sys
from pathlib import Path

from importlinter.cli import lint_imports

ROOT = Path(__file__).parents[1]


def test_imports_point_down_and_qt_stays_in_the_ui():
    assert lint_imports(config_filename=str(ROOT / "pyproject.toml"), no_cache=True) == 0


def test_help_imports_nothing_heavy():
    program = "import sys; from groundstation.cli.main import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "replay" in loaded
    assert not {"numpy", "numba", "PyQt6", "scipy", "pymavlink"} & set(loaded)
