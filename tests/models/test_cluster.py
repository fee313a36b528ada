"""Dask frames, on a local cluster."""

import os
import signal
import threading
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster

import privinfer
from privinfer._design import cluster
from privinfer._privacy.noise import Noise

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", **options) as local,
        Client(local, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def in_process():
    with dask.config.set(scheduler="synchronous"):
        yield


def test_every_model_matches_its_fit_in_memory(build, records, in_process):
    data = records(3000)
    near, far = (
        build(rows).fit(2, cov_type="sandwich", seed=0, progress=False)
        for rows in (data, dd.from_pandas(data, npartitions=3))
    )
    np.testing.assert_allclose(far.conf_int(), near.conf_int(), rtol=1e-4)


def test_uneven_and_empty_partitions(records, declared, in_process):
    data = records(6000).sort_values("y")
    data.iloc[:3, 0] = np.nan
    frame = dd.from_map(lambda part: data.iloc[part], [slice(0, 7), slice(7, 7), slice(7, None)])
    near, far = (privinfer.ols("y ~ x + area", rows, **declared) for rows in (data, frame))
    assert far.nobs == len(data)
    assert far.check_data().table.equals(near.check_data().table)
    near, far = (model.fit(1000, seed=0, progress=False) for model in (near, far))
    assert far.cov_type == "blb"
    np.testing.assert_allclose(far.params, near.params, rtol=1e-4)
    np.testing.assert_allclose(far.bse, near.bse, rtol=0.1)


@pytest.mark.parametrize("filesystem", [None, "arrow"])
def test_parquet_files_stay_the_partitions(records, declared, in_process, tmp_path, filesystem):
    data = records()
    dd.from_pandas(data, npartitions=8).to_parquet(tmp_path)
    frame = dd.read_parquet(str(tmp_path), filesystem=filesystem)
    near, far = (privinfer.ols("y ~ x", rows, **declared) for rows in (data, frame))
    assert len(far._table._partitions) == 8
    near, far = (model.fit(8, seed=0, progress=False) for model in (near, far))
    np.testing.assert_allclose(far.params, near.params, rtol=1e-4)


def test_tasks_return_only_sums_and_draw_no_noise(records, declared, in_process, monkeypatch):
    run, draw, sizes, inside = cluster._run, Noise.uniform, [], threading.Event()

    def watched_run(*arguments):
        inside.set()
        sums = run(*arguments)
        inside.clear()
        sizes[-1].add(tuple(part.shape for part in sums))
        return sums

    def watched_draw(self, shape=()):
        assert not inside.is_set()
        return draw(self, shape)

    monkeypatch.setattr(cluster, "_run", watched_run)
    monkeypatch.setattr(Noise, "uniform", watched_draw)
    data = records(60_000)
    for partitions in (2, 5):
        sizes.append(set())
        frame = dd.from_pandas(data, npartitions=partitions)
        privinfer.logit("event ~ x", frame, **declared).fit(8, seed=0, progress=False)
    assert len(sizes[0]) == 4  # counts, Newton's sums, and the subsets' two passes
    assert sizes[0] == sizes[1]


def test_a_worker_killed_mid_fit_changes_nothing(records, declared, client, tmp_path):
    def die_once(partition, folder):
        with Path(folder, "reads").open("a") as reads:
            reads.write(".")
        if Path(folder, "armed").exists() and Path(folder, "reads").stat().st_size > 20:
            try:
                Path(folder, "armed").rename(Path(folder, "fired"))
            except FileNotFoundError:
                return partition
            os.kill(os.getpid(), signal.SIGKILL)
        return partition

    dd.from_pandas(records(8000), npartitions=4).to_parquet(tmp_path / "data")
    frame = dd.read_parquet(tmp_path / "data")
    frame = frame.map_partitions(die_once, str(tmp_path), meta=frame._meta)
    budget = privinfer.Budget(16)
    with dask.config.set(scheduler=client):
        model = privinfer.logit("event ~ x + sex", frame, **declared)
        (tmp_path / "armed").touch()
        shaken = model.fit(8, seed=0, budget=budget, progress=False)
        assert (tmp_path / "fired").exists()
        assert budget.spent == 8
        assert shaken.conf_int().equals(model.fit(8, seed=0, progress=False).conf_int())


def test_progress_shows_stages_and_no_solver_steps(records, declared, in_process, capsys):
    frame = dd.from_pandas(records(500), npartitions=2)
    privinfer.logit("event ~ x", frame, **declared).fit(1, seed=0)
    shown = {line.strip() for line in capsys.readouterr().err.split("\r")} - {""}
    stages = ["reading rows", "stage 2, pilot estimate", "stage 3, estimate", "stage 4, intervals"]
    assert shown - {f"privinfer: {stage}" for stage in stages} == set()
    assert len(shown) == 4


def test_refits_need_memory(records, declared, in_process):
    model = privinfer.logit("event ~ x", dd.from_pandas(records(500), npartitions=2), **declared)
    with pytest.raises(privinfer.ArgumentError, match="in memory"):
        model.fit(1, resampling="refit")
