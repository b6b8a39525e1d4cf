import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from firstpassage._core import runtime

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(
    params=[isa for isa in runtime.Isa if isa <= runtime.widest_isa()], ids=lambda isa: isa.name
)
def every_isa(request):
    """Run a test on each instruction set that this processor has."""
    before = runtime.active_isa()
    runtime.set_active_isa(request.param)
    yield request.param
    runtime.set_active_isa(before)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that read a reference table, which are those that run under emulation."""
    for item in items:
        cases = getattr(item, "callspec", None)
        if "reference" in item.function.__code__.co_names or (
            cases and "line" in cases.id and "row" in cases.params
        ):
            item.add_marker(pytest.mark.reference)
