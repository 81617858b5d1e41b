"""`target-data.json`: the columns of a hub's time series and oracle output."""

from typing import Literal

from pydantic import Field

from hubbot.base.trees import Tree
from hubbot.rules.documents import has_file, read_model
from hubbot.rules.hubverse import TARGET_DATA_CONFIG
from hubbot.rules.hubverse.files import ExtraKeysAllowed


class DatasetSection(ExtraKeysAllowed):
    """What one dataset says for itself. None leaves the file's own key in force."""

    observable_unit: list[str] | None = None
    versioned: bool | None = None
    non_task_id_schema: dict[str, Literal["character", "double", "integer", "logical", "Date"]] = Field({})
    has_output_type_ids: bool = False


class TargetDataFile(ExtraKeysAllowed):
    observable_unit: list[str]
    date_col: str
    versioned: bool = False
    time_series: DatasetSection = Field(default_factory=DatasetSection, alias="time-series")
    oracle_output: DatasetSection = Field(default_factory=DatasetSection, alias="oracle-output")


def read_target_data_config(tree: Tree) -> TargetDataFile | None:
    """It is read only for target data, so a broken one stops no forecast."""
    return read_model(TargetDataFile, tree, TARGET_DATA_CONFIG) if has_file(tree, TARGET_DATA_CONFIG) else None
