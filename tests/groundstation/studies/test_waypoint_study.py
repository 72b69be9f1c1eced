import pytest

OUT_AND_BACK = """
duration_s = 40
[vehicle]
kind = "fixed_wing"
plan.waypoints = [{north_m = 0, east_m = 0, height_m = 60}, {north_m = 400, east_m = 400, height_m = 80}]
[sensors]
imu_rate_hz = 100
"""
SPOOF = "[[faults]]\nkind = 'gnss_spoof'\nat_s = 5\neast_m_s = 1.0\n"


@pytest.fixture
def fly(cli, tmp_path):
    def run(text, *flags):
        (tmp_path / "plan.toml").write_text(text)
        return cli("study", "waypoints", "--setup", tmp_path / "plan.toml", *flags)

    return run


def test_the_estimate_keeps_the_aircraft_on_its_leg(fly, tmp_path):
    answer = fly(OUT_AND_BACK, "--json", "--report", tmp_path / "report.html").json
    assert answer["steered_from_s"] < 5
    assert answer["rows"][0]["truth_across_rms_m"] < 0.05 < answer["rows"][0]["across_rms_m"] < 4
    assert answer["rows"][0]["height_rms_m"] < 4
    assert "by the estimate" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_spoofed_fix_leads_the_aircraft_itself_astray(fly):
    leg = fly(OUT_AND_BACK + SPOOF, "--json").json["rows"][0]
    assert leg["truth_across_rms_m"] < 0.05 and leg["across_rms_m"] > 5


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("[vehicle]\nkind = 'multirotor'", [], "has no waypoints"),
        (OUT_AND_BACK.replace("duration_s = 40", "duration_s = 3"), [], "above 31"),
        (OUT_AND_BACK + "[[faults]]\nkind = 'reboot'\nat_s = 5", [], "fault of the link"),
        (OUT_AND_BACK, ["--without", "gnss"], "never had a position"),
    ],
)
def test_what_cannot_be_steered_is_refused(fly, text, flags, message):
    outcome = fly(text, *flags)
    assert outcome.status == 2 and message in outcome.err
