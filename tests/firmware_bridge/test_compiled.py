from firmware_bridge.compiled import source_digest


def digest_of_tree(root, constant, bystander):
    (root / "hil").mkdir(parents=True)
    (root / "hil" / "top.py").write_text("from hil import (\n    middle,\n)\n")
    (root / "hil" / "middle.py").write_text("from hil.bottom import GAIN\n")
    (root / "hil" / "bottom.py").write_text(f"GAIN = {constant}\n")
    (root / "hil" / "bystander.py").write_text(f"OTHER = {bystander}\n")
    return source_digest(root / "hil" / "top.py", root)


def test_cache_key_follows_what_a_kernel_can_reach_and_nothing_else(tmp_path):
    original = digest_of_tree(tmp_path / "a", 1, 1)
    assert digest_of_tree(tmp_path / "moved", 1, 2) == original
    assert digest_of_tree(tmp_path / "changed", 2, 1) != original
