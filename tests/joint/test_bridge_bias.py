"""A short run of tools/bridge_bias.py."""

import runpy

from support import ROOT


def test_rare_joint_hits_have_no_bias_at_the_default_depth_and_some_without():
    bias = runpy.run_path(str(ROOT / "tools" / "bridge_bias.py"))["bias"]
    default, shallow = bias(0.6, None, 200_000), bias(0.6, 0, 2_000_000)
    assert abs(default.value) < 4 * default.standard_error < 0.05
    assert shallow.value > 3 * shallow.standard_error
