import time
from dataclasses import replace
from decimal import Decimal

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster

from privinfer import ArgumentError
from privinfer._design import distributed
from privinfer._design.datasets import open_data
from privinfer._design.records import concatenate

UNIT = {"unit": "id", "max_rows": 3}
AWKWARD = [b"Jos\xe9", "\ud800", Decimal("sNaN"), 10**5000, [1, 2], None]


@pytest.fixture(params=[1e9, 2e5, 0], ids=["kept", "partly kept", "streamed"])
def mode(request, monkeypatch):
    monkeypatch.setattr(distributed, "room", lambda: request.param)


def doubled():
    def transform(records):  # Workers cannot import this file, so it has to travel by value.
        assert records.values is None
        return replace(records, y=2 * records.y)

    return transform


def assert_alike(frame, data, design, statistic, faults=np.array):
    found = []
    for rows in (frame, data):
        with open_data(rows, design).source() as source:
            census, drawn = source.census(1, 0), concatenate(source.sample(1, 0))
            sums = source.prepare(doubled()).prepare(doubled()).total(statistic)
            found.append(
                [
                    source.n,
                    faults(census.faults),
                    *census[1:],
                    *sums,
                    *source.scan(statistic),
                    *statistic(drawn, ()),
                ]
            )
    for far, near in zip(*found, strict=True):
        np.testing.assert_allclose(far, near, rtol=1e-9)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x + g", {}),
        ("y ~ x + g + offset(o)", {"weights": "w", "subset": "x < 8"}),
        ("y ~ x + g + offset(o)", UNIT),
        ("y ~ x + g | id", {"weights": "w", **UNIT}),
    ],
)
def test_order_and_partitions_change_nothing(panel, design, moments, mode, formula, options):
    data = panel()
    ordered = data.sort_values("y")
    parts = [slice(0, 7), slice(7, 7), slice(7, 1000), slice(1000, None)]
    frame = dd.from_map(lambda part: ordered.iloc[part], parts)
    assert_alike(frame, data, design(formula, **options), moments)


def test_an_id_is_one_unit_whatever_its_dtype_in_each_partition(panel, design, moments):
    data = panel()
    parts = [data[i::3].astype({"id": kind}) for i, kind in enumerate((int, float, str))]
    frame = dd.from_map(lambda i: parts[i], range(3), enforce_metadata=False)
    assert_alike(frame, data, design(**UNIT), moments)


@pytest.mark.parametrize("options", [{}, UNIT])
@pytest.mark.parametrize(
    "derive",
    [
        lambda frame: frame.persist(),
        lambda frame: frame.set_index("o"),
        lambda frame: frame.sample(frac=0.5),
        lambda frame: frame[frame.g != "a"],
        lambda frame: frame.repartition(npartitions=7),
        lambda frame: dd.concat([frame, frame.assign(x=frame.w)]),
        lambda frame: frame.drop(columns="x").merge(frame.groupby("id").x.mean().reset_index()),
    ],
)
def test_a_derived_frame_gives_its_own_rows(panel, design, moments, derive, options):
    frame = derive(dd.from_pandas(panel(400).astype({"g": object}), npartitions=3))
    assert_alike(frame, frame.compute(), design(**options), moments)


def test_partitions_draw_their_samples_independently(panel, design):
    part = panel().assign(y=np.linspace(0, 1, 3000), g="a")
    source = open_data(dd.from_map(lambda _: part, range(2)), design()).source()
    source.census(0.9, 1)
    _, times = np.unique(concatenate(source.sample(0.5, 1)).y, return_counts=True)
    assert abs((times == 1).sum() - 1500) < 4 * np.sqrt(750)
    assert abs((times == 2).sum() - 750) < 4 * np.sqrt(750)


def test_no_two_blocks_share_a_key(panel, design, mode):
    source, keys = open_data(dd.from_map(panel, [1000, 20_000, 40_000]), design()).source(), []
    source.prepare(doubled()).total(lambda block, key: keys.append(key) or (np.zeros(1),))
    assert len(set(keys)) == len(keys) > 3


@pytest.mark.parametrize("column", ["x", "g", "id", "o"])
@pytest.mark.parametrize(
    "load",
    [
        lambda data: dd.from_pandas(data, npartitions=3),
        lambda data: dd.from_pandas(data, npartitions=3).repartition(npartitions=2).assign(k=1),
        lambda data: dd.from_map(lambda i: data[i::2], range(2), meta=data.head(0)),
        lambda data: dd.from_delayed(
            [dask.delayed(data.copy)()], meta=data.head(0), verify_meta=False
        ),
    ],
)
def test_no_cell_raises(panel, design, moments, column, load):
    data = panel(200).astype({column: object})
    for row, cell in enumerate(AWKWARD[:3] if column in ("x", "id") else AWKWARD):
        data.at[50 + row, column] = cell
    # Made text by Dask, a missing value may be an unreadable one instead.
    assert_alike(load(data), data, design(**UNIT), moments, faults=np.any)


def test_no_label_of_the_index_raises(panel, design, moments):
    data = panel(200)
    data.index = pd.Index(["z", *AWKWARD[:2], *["a"] * 197], dtype=object)
    assert_alike(dd.from_map(lambda _: data, [0], meta=data.head(0)), data, design(), moments)


def test_a_conversion_that_cannot_be_guarded_is_refused(panel, design):
    frame = dd.from_map(panel, [100, 200]).assign(k=1).optimize()
    with pytest.raises(ArgumentError, match="optimize"):
        open_data(frame, design())


@pytest.mark.parametrize("filesystem", [None, "arrow"])
@pytest.mark.parametrize("change", ["add", "rewrite", "remove"])
def test_changed_files_are_noticed(panel, design, tmp_path, filesystem, change):
    for name in "ab":
        panel(100).to_parquet(tmp_path / f"{name}.parquet")
    dataset = open_data(dd.read_parquet(str(tmp_path), filesystem=filesystem), design())
    dataset.verify()
    if change == "remove":
        (tmp_path / "b.parquet").unlink()
    else:
        panel(120).to_parquet(tmp_path / ("c.parquet" if change == "add" else "b.parquet"))
    with pytest.raises(ArgumentError, match="have changed"):
        dataset.verify()
    again = open_data(dd.read_parquet(str(tmp_path), filesystem=filesystem), design())
    assert len(again) == {"add": 320, "rewrite": 220, "remove": 100}[change]


@pytest.mark.parametrize("filesystem", [None, "arrow"])
def test_part_of_a_parquet_folder_is_counted(panel, design, tmp_path, filesystem):
    data = panel(400)
    dd.from_pandas(data, npartitions=4).to_parquet(tmp_path)
    frame = dd.read_parquet(str(tmp_path), filesystem=filesystem)
    for part, n in ((frame.partitions[2:], 200), (frame[frame.x < 5], (data.x < 5).sum())):
        dataset = open_data(part, design())
        assert len(dataset) == dataset.source().scan(lambda r, key: (r.units,))[0] == n


@pytest.mark.parametrize("options", [{}, UNIT])
def test_a_frame_that_changes_size_is_not_fitted(panel, design, mode, options):
    sizes = [100]
    dataset = open_data(dd.from_map(lambda _: panel(sizes[0]), [0]), design(**options))
    sizes[0] = 200
    with pytest.raises(ArgumentError, match="changed in size"):
        dataset.source().census()


class Unimportable:
    """Stands for a statistic whose module the workers lack."""

    def __reduce__(self):
        return __import__, ("a_module_that_no_worker_has",)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_workers_keep_what_fits_and_release_it(panel, design, moments):
    def held():
        return sum(client.run(lambda dask_worker: dask_worker.state.nbytes).values())

    data, options = panel(40_000), {"threads_per_worker": 1, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", n_workers=2, memory_limit="1GB", **options) as local,
        Client(local, set_as_default=False) as client,
        dask.config.set(scheduler=client),
    ):
        assert 0.2e9 < distributed.room() < 1.2e9
        frame = dd.from_pandas(data, npartitions=4)
        assert_alike(frame, data, design(**UNIT), moments)
        with open_data(frame, design()).source() as source:
            prepared = source.prepare(doubled())
            prepared.total(moments)
            assert held() > 8 * 4 * len(data)
            with pytest.raises(ModuleNotFoundError, match="no_worker_has"):
                prepared.total(Unimportable())
        deadline = time.monotonic() + 20
        while held() and time.monotonic() < deadline:
            time.sleep(0.05)
        assert held() == 0
