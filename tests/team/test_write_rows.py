"""A DataFrame as pandas users have it becomes the hub's file, or nothing is written."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from hubbot import Hub, HubbotError, check, check_dataframe
from tests.commands import contents
from tests.hubs import FLU_PATH, flu_forecast, flu_hub, ids, lay, model_task, output, tasks_json
from tests.reviews import commit

pytestmark = pytest.mark.filterwarnings("error")


def rows(**options):
    return pd.read_csv(io.StringIO(flu_forecast(**options)), dtype={"location": str})


@pytest.mark.parametrize("format", ["csv", "parquet", "arrow"])
def test_rows_as_pandas_leaves_them_get_the_hubs_types(tmp_path, format):
    peak = model_task("peak week", {"pmf": output(["2025-02-01"])}, horizon=ids(), target_end_date=ids())
    hub = Hub(lay(tmp_path, flu_hub(tasks_json([model_task("hosp", {"quantile": output([0.1, 0.3])}), peak]))))
    columns = {
        "value": [10, 20, 1],
        "target": pd.Categorical(["hosp", "hosp", "peak week"]),
        "horizon": [1.0, 1.0, np.nan],
        "target_end_date": pd.to_datetime(["2025-01-18", "2025-01-18", None]),
        "output_type": ["quantile", "quantile", "pmf"],
        "output_type_id": [np.float32(0.1), 0.1 + 0.2, pd.Timestamp("2025-02-01")],
    }
    frame = pd.DataFrame(columns).assign(reference_date=pd.Timestamp("2025-01-11"), location="06").set_index("location")
    before = frame.copy()
    review = hub.write(frame, "acme-arima", format=format)
    assert review.findings == check(tmp_path / review.files[0].path).findings == ()
    assert frame.equals(before)
    if format == "csv":
        assert (tmp_path / FLU_PATH).read_text().splitlines()[2:] == [
            "2025-01-11,hosp,1,06,2025-01-18,quantile,0.3,20",
            "2025-01-11,peak week,NA,06,NA,pmf,2025-02-01,1",
        ]
    if format == "parquet":
        types = [str(field.type) for field in pq.read_schema(tmp_path / review.files[0].path)]
        assert types == ["date32[day]", "string", "int32", "string", "date32[day]", "string", "string", "double"]


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (rows(shift=-101), r"in pandas, `rows.value.clip\(lower=0\)`"),
        (rows().assign(value=np.nan), "invalid-value"),
        (rows().assign(value="many"), "many"),
        (rows().assign(horizon=0.5), "0.5"),
        (rows().assign(target_end_date=pd.Timestamp("2025-01-11 12:00")), "12:00"),
        (rows().reset_index(), "index"),
        (rows().drop(columns="value"), "lacks the column"),
    ],
)
def test_rows_that_fail_are_not_written_and_that_is_said(tmp_path, frame, said, format):
    hub = Hub(lay(tmp_path, flu_hub()))
    before = contents(tmp_path)
    with pytest.warns(UserWarning, match="Nothing was written"):
        review = hub.write(frame, "acme-arima", format=format)
    with pytest.raises(HubbotError, match=said) as raised:
        review.raise_for_errors()
    assert "hubbot fix" not in str(raised.value)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("frame", "model", "options", "cause"),
    [
        (rows(), "../acme", {}, "cannot contain"),
        (pd.concat([rows(), rows(round_id="2025-01-18")]), "acme-arima", {}, "one round at a time"),
        (rows(round_id="2025-01-12"), "acme-arima", {}, "The nearest: 2025-01-11 and 2025-01-18"),
        (rows(), "acme-arima", {"round": "2025-01-18"}, 'have the reference_date "2025-01-11"'),
        (rows().drop(columns="reference_date"), "acme-arima", {}, "which round"),
        (rows().assign(model_id=lambda rows: rows.location), "acme-arima", {}, "Give one at a time"),
        (rows().groupby("location").agg({"value": ["mean"]}), "acme-arima", {}, "2 levels of column names"),
        (rows(), "acme-arima", {"format": ["csv"]}, "takes csv, parquet or arrow"),
        (rows(), "acme-arima", {"format": "xlsx"}, "takes csv, parquet or arrow"),
    ],
)
def test_a_call_that_names_no_one_file_is_refused(tmp_path, frame, model, options, cause):
    with pytest.raises(HubbotError, match=cause):
        Hub(lay(tmp_path, flu_hub())).write(frame, model, **options)


def test_a_review_shows_in_a_notebook_as_the_command_prints_it(tmp_path):
    review, shown = check_dataframe(rows(shift=-101), "acme-arima", hub=lay(tmp_path, flu_hub())), []
    review._repr_pretty_(SimpleNamespace(text=shown.append), False)
    assert shown[0].startswith(f"error[invalid-value] {FLU_PATH}:2")
    assert "in pandas" in shown[0]


def test_a_misspelt_model_gets_the_nearest(tmp_path):
    with pytest.warns(UserWarning), pytest.raises(HubbotError, match='If you mean the hub\'s model "acme-arima"'):
        Hub(lay(tmp_path, flu_hub())).write(rows(), "acme-arma").raise_for_errors()


def test_a_draft_is_replaced_and_a_merged_file_only_when_asked(tmp_path):
    commit(lay(tmp_path, flu_hub()))
    hub = Hub(tmp_path)
    hub.write(rows(), "acme-arima")
    hub.write(rows(shift=1).drop(columns="reference_date"), "acme-arima", "2025-01-11")
    commit(tmp_path)
    hub.write(hub.forecasts(), "acme-arima").raise_for_errors()
    with pytest.raises(HubbotError, match=r"already on the hub's main branch.*overwrite=True"):
        hub.write(rows(shift=2), "acme-arima")
    assert hub.forecasts().value.min() == 101
    hub.write(rows(shift=2), "acme-arima", overwrite=True)
    assert hub.forecasts().value.min() == 102


def test_a_merged_file_is_kept_though_the_folder_lacks_it(tmp_path):
    commit(lay(tmp_path, flu_hub() | {FLU_PATH: flu_forecast()}))
    (tmp_path / FLU_PATH).unlink()
    for format in ("csv", "parquet"):
        with pytest.raises(HubbotError, match="already on the hub's main branch"):
            Hub(tmp_path).write(rows(shift=1), "acme-arima", format=format)


def test_the_rows_that_a_replaced_file_loses_are_counted(tmp_path):
    commit(lay(tmp_path, flu_hub()))
    Hub(tmp_path).write(rows(locations=["US"]), "acme-arima")
    with pytest.warns(UserWarning, match="lacks 46 rows of it"):
        Hub(tmp_path).write(rows(locations=["06"]), "acme-arima")
    commit(tmp_path)
    with pytest.warns(UserWarning, match="lacks 23 rows of the merged version"):
        Hub(tmp_path).write(rows(locations=["06"], horizons=[0]), "acme-arima", overwrite=True)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [("updates_allowed: false", "does not accept updates"), ("severities: {rows-dropped: error}", "lacks 46 rows")],
)
def test_an_update_that_the_bot_would_refuse_is_not_written(tmp_path, setting, cause):
    commit(lay(tmp_path, flu_hub() | {FLU_PATH: flu_forecast(), "hubbot.yml": f"version: 1\n{setting}\n"}))
    with pytest.raises(HubbotError, match=cause):
        Hub(tmp_path).write(rows(locations=["06"]), "acme-arima", overwrite=True)
    assert (tmp_path / FLU_PATH).read_text() == flu_forecast()


def test_a_second_format_is_never_written_beside_the_first(tmp_path):
    commit(lay(tmp_path, flu_hub()))
    hub = Hub(tmp_path)
    hub.write(rows(), "acme-arima", format="parquet")
    hub.write(rows(shift=1), "acme-arima")
    with pytest.warns(UserWarning, match="Nothing was written"):
        hub.write(rows(), "acme-arima", format="csv")
    assert [path.suffix for path in (tmp_path / FLU_PATH).parent.iterdir()] == [".parquet"]
