"""The checks, which the other tests pass on the package as it is, fail once a fault is planted."""

import pytest

from benchmarks.audit import __main__ as command
from benchmarks.audit import faults, mechanisms
from benchmarks.audit.patching import mutated


@pytest.mark.parametrize("name", faults.FAULTS)
def test_fault_is_caught(name):
    fault = faults.FAULTS[name]
    with fault.planted():
        assert fault.probe(seed=0) > faults.CAUGHT


def test_a_fault_whose_text_is_gone_is_not_skipped():
    with pytest.raises(LookupError, match="0 times"), mutated("no such text", ""):
        pass


def test_the_command_fails_when_a_claim_is_refuted(monkeypatch, capsys):
    monkeypatch.setattr(command, "GROUPS", [({"sum": mechanisms.integers}, 1000)])
    assert command.main(["--only", "sampling"]) == 0
    with faults.FAULTS["the integer samplers give half their noise"].planted():
        assert command.main(["--only", "sampling"]) == 1
    assert "FAILED: sampling" in capsys.readouterr().out
