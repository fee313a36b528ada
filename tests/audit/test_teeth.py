"""Each check passes on the package as it is, and fails once a fault is injected."""

import pytest

from benchmarks.audit import __main__ as command
from benchmarks.audit import faults, mechanisms, teeth


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, kind) for name, (_, probes) in teeth.FAULTS.items() for kind in probes],
)
def test_fault_is_caught(name, kind):
    fault, probes = teeth.FAULTS[name]
    with fault():
        assert probes[kind]() > 1.01
    assert probes[kind]() <= 1 + 1e-7


@pytest.mark.parametrize("name", ["binned quantile", "medians", "output noise"])
def test_halved_noise_is_caught_in_other_samplers(name):
    with faults.halved_noise():
        assert teeth.by_sampling(name, 4000) > 1


def test_the_command_fails_when_a_claim_is_refuted(monkeypatch, capsys):
    trials = {"Laplace sum": mechanisms.SIMPLE["Laplace sum"]}
    monkeypatch.setattr(command, "GROUPS", [(trials, 1500)])
    assert command.main(["--only", "sampling"]) == 0
    with faults.halved_noise():
        assert command.main(["--only", "sampling"]) == 1
    assert "FAILED: sampling" in capsys.readouterr().out
