"""What an installation relies on: compiling ahead, a cache that cannot be written, and a shell without wildcards."""

import os
import subprocess
import sys
from pathlib import Path

from groundstation.cli.main import expand_wildcards


def python(program, **environment):
    return subprocess.run([sys.executable, "-c", program], env=os.environ | environment, capture_output=True, text=True)


def test_after_compile_a_check_and_a_smoothed_run_compile_nothing(cli):
    assert cli("compile").status == 0
    ran = python(
        "import groundstation\n"
        "from groundstation.cli.progress import compile_notice\n"
        "with compile_notice():\n"
        "    groundstation.check('hover', lambda flown: groundstation.navigate(flown, smooth=True))"
    )
    assert (ran.returncode, ran.stderr) == (0, "")


def test_an_unwritable_cache_has_a_stand_in_that_workers_share_and_that_is_removed(tmp_path):
    (blocked := tmp_path / "a file").touch()
    ran = python(
        "import os\n"
        "from firmware_bridge.compiled import cache_folder\n"
        "from groundstation.cli.main import run\n"
        "print(cache_folder(), os.environ['GROUNDSTATION_CACHE'], cache_folder().is_dir(), run(['compile']), sep='|')",
        GROUNDSTATION_CACHE=str(blocked),
    )
    folder, inherited, existed, status = ran.stdout.strip().split("|")
    assert (Path(folder).parent, existed, status) == (Path(inherited), "True", "2")
    assert "GROUNDSTATION_CACHE" in ran.stderr
    assert not Path(inherited).exists()


def test_wildcards_are_expanded_as_a_posix_shell_would(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.ulg", "a.ulg", "1.bin"):
        Path(name).touch()
    given = ["replay", "*.ulg", "*.tlog", "[1].bin", "--out", "{log}.csv"]
    assert expand_wildcards(given) == ["replay", "a.ulg", "b.ulg", *given[2:]]
