import pytest

from firmware_bridge.errors import InputError
from hil.emulator import Emulator
from hil.scenarios.loading import BUILT_IN, descriptions, load_scenario


def test_at_least_twenty_are_built_in_each_described_and_with_expectations():
    assert len(descriptions()) >= 20
    assert all(load_scenario(name).expect.limits for name in BUILT_IN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead = 3", "unknown key `sead`; did you mean `seed`"),
        ('[vehicle]\nkind = "multirotr"', "did you mean `multirotor`"),
        ('[vehicle]\nroute = "hoover"', "in `vehicle.route`; did you mean `hover`"),
        ('[[faults]]\nkind = "gnss_outgae"', "in `faults\\[0\\].kind`; did you mean `gnss_outage`"),
        ('[[faults]]\nkind = "stuck"\nsensor = "barro"', "did you mean `baro`"),
        ('[[faults]]\nkind = "stuck"', "missing required field `sensor`"),
        ('[sensors]\nimu = "bmi88"', "did you mean `bmi088`"),
        ('[autopilot]\nkind = "px4"\nrates_hz = { attitude = 5 }', "did you mean `ATTITUDE`"),
        ("[expect]\ntilt_deg = { rmss = 1 }", "did you mean `rms`"),
        ("[expect]\nheight_m = { sigma_ratio = [0.5, 2] }", "no sigma for `height_m`"),
        ('[expect]\nfindings = [{ kind = "imu_gap", within_s = 1 }]', "names fault 1, and there are 0"),
        ('log = "a.ulg"\n[wind]', "remove `wind`"),
        ('log = "absent.ulg"', "absent.ulg"),
        ('duration_s = 5000\n[vehicle]\nkind = "aircraft"', "longer than the route"),
        (
            'autopilot.kind = "board"\nfaults = [{ kind = "reboot" }, { kind = "clock_wrap", at_s = 9 }]',
            "earlier reboot",
        ),
        ("version = 2", "upgrade groundstation"),
        ("", "is empty"),
    ],
)
def test_a_wrong_scenario_is_refused_by_key_with_the_nearest_name(tmp_path, text, message):
    (path := tmp_path / "wrong.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Emulator(load_scenario(path))


def test_a_mistyped_name_is_answered_with_the_nearest():
    with pytest.raises(InputError, match="did you mean `gnss_outage`"):
        load_scenario("gps-outage")


def test_files_are_looked_for_beside_the_scenario(tmp_path):
    (tmp_path / "mine.toml").write_text('version = 1\nbase = "ideal"\n[gyro]\nnoise_density = 0.01\n')
    (tmp_path / "run.toml").write_text('[vehicle]\nkind = "rest"\n[sensors]\nimu = "mine.toml"\nimu_rate_hz = 100\n')
    imu = Emulator(load_scenario(tmp_path / "run.toml")).advance(30).sensors.imu
    assert imu["gyro_rad_s"].std() == pytest.approx(0.01 * 100**0.5, rel=0.05)
