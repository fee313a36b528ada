"""The quick tests, which `--quick` selects: those outside SLOW that are not marked `slow`."""

from pathlib import Path

# They need R, a cluster or the network, or they simulate.
SLOW = [
    "audit",
    "install",
    "properties",
    "r",
    "blb/test_reproduction.py",
    "models/test_cluster.py",
    "models/test_intervals.py",
    "test_vignettes.py",
]


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the quick tests")


def pytest_ignore_collect(collection_path, config):
    slow = any(collection_path.is_relative_to(Path(__file__).parent / name) for name in SLOW)
    return True if slow and config.getoption("quick") else None


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]
