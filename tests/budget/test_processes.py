"""One ledger, or one saved fit, shared by processes that race and die."""

import subprocess
import sys

import pytest

from privinfer._budget import Budget
from privinfer._reports.results import load

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork")

# Workers are forked from a fresh interpreter, which pays for the imports once and has no threads.
PRELUDE = """
import multiprocessing, os, signal, sys, time
import numpy as np
from privinfer._budget import Budget
from privinfer._errors import ArgumentError, BudgetExceeded
from privinfer._release import release
from privinfer._results.record import Record

forks = multiprocessing.get_context("fork")

def fit(budget, during=lambda: None, file=None):
    def compute(accountant):
        during()
        value = accountant.grant("mean", 0.1).spend("Laplace").laplace(1)
        return Record("mean", "identity", "x", None, None, 9, 0.1, 0.0, 0.05, False, "blb",
                      ("mean",), value, np.ones(1), np.ones(1), tuple(accountant.releases))

    return release(compute, request={}, label=str(os.getpid()), epsilon=0.1, delta=0, seed=None,
                   budget=budget, file=file)

def report(*words):
    os.write(1, (" ".join(map(str, words)) + "\\n").encode())

def race(work, count=8):
    start = forks.Barrier(count)
    workers = [forks.Process(target=lambda i=i: (start.wait(), work(i))) for i in range(count)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    return [worker.exitcode for worker in workers]

def die():
    os.kill(os.getpid(), signal.SIGKILL)
"""


def run(script, folder):
    command = [sys.executable, "-c", PRELUDE + script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
def test_eight_racing_processes_never_overspend_or_lose_a_charge(tmp_path):
    touched = run(
        """
# Linger between reading the charges and adding one, where a missing lock would show.
left = Budget._left
Budget._left = lambda self, charges: (time.sleep(0.01), left(self, charges))[1]

def work(index):
    budget = Budget(3.5, path="budget.db")  # they race to create it, too
    for _ in range(10):
        try:
            fit(budget, lambda: report(os.getpid()))
        except BudgetExceeded:
            pass

assert race(work) == [0] * 8
""",
        tmp_path,
    )
    budget = Budget(3.5, path=tmp_path / "budget.db")
    assert (budget.spent, len(touched)) == (3.5, 35)
    assert sorted(budget.history["label"]) == sorted(touched)


def test_a_killed_process_keeps_its_charge_and_blocks_nobody(tmp_path):
    run(
        """
budget = Budget(1, path="budget.db")
assert race(lambda _: fit(budget, die, "fit.json"), 1) == [-signal.SIGKILL]
assert budget.spent == 0.1 and not os.path.exists("fit.json")
assert race(lambda _: budget._ledger.append(lambda _: die()), 1) == [-signal.SIGKILL]
fit(budget, file="fit.json")
""",
        tmp_path,
    )
    assert Budget(1, path=tmp_path / "budget.db").spent == 0.2
    assert sorted(file.name for file in tmp_path.iterdir()) == ["budget.db", "fit.json"]


def test_processes_that_want_the_same_file_pay_once(tmp_path):
    estimates = run(
        """
def work(index):
    res = fit(Budget(1, path="budget.db"), lambda: time.sleep(0.2), "fit.json")
    report(res.params["mean"])

assert race(work) == [0] * 8
""",
        tmp_path,
    )
    assert list(map(float, estimates)) == [load(tmp_path / "fit.json").params["mean"]] * 8
    assert Budget(1, path=tmp_path / "budget.db").spent == 0.1


@pytest.mark.slow
def test_after_a_failed_fit_those_that_waited_still_pay_once(tmp_path):
    run(
        """
def fail_the_first_time():
    time.sleep(0.2)
    if not os.path.exists("failed"):
        open("failed", "x").close()
        sys.exit(3)

def work(index):
    fit(Budget(1, path="budget.db"), fail_the_first_time, "fit.json")

assert sorted(race(work)) == [0] * 7 + [3]
""",
        tmp_path,
    )
    assert Budget(1, path=tmp_path / "budget.db").spent == 0.2


def test_a_fork_cannot_spend_its_copy_of_a_budget_in_memory(tmp_path):
    words = run(
        """
budget = Budget(1)

def work(index):
    try:
        fit(budget, lambda: report("touched"))
    except ArgumentError as error:
        report(error)

race(work, 1)
""",
        tmp_path,
    )
    assert "touched" not in words
    assert "path='budget.db')." in words
