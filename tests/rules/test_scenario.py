import pytest

from hubbot.base.errors import ConfigError
from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from tests.forecasts.scenario_hub import ARGUMENTS, ROUND, VALIDATION, scenario_hub


def rounds(validation):
    return load_rules(MemoryTree(scenario_hub(validation))).tracks[0]


def test_the_arguments_hold_for_their_round_and_for_those_from_before_the_file():
    track = rounds({ROUND: ARGUMENTS, "2025-01-25": {"partition": "target", "verbose": True}})
    earlier, own, unnamed, later = map(track.round, ("2025-01-04", ROUND, "2025-01-18", "2025-01-25"))
    assert earlier.sample_columns == own.sample_columns == ("run_grouping", "stochastic_run")
    assert (earlier.most_decimals, own.most_decimals) == (None, 1)
    assert (unnamed.sample_columns, unnamed.partition_columns, unnamed.loose_types) == ((), (), False)
    assert (later.sample_columns, later.partition_columns, later.loose_types) == ((), ("target",), True)


@pytest.mark.parametrize(
    ("validation", "cause"),
    [
        ({ROUND: {"partition": ["disease"]}}, "not a task id"),
        ({ROUND: {"partition": ["target", "target"]}}, "twice"),
        ({ROUND: {"merge_sample_col": ["horizon"]}}, "already a column"),
        ({ROUND: {"n_decimal": "few"}}, "n_decimal"),
        ({ROUND: 5}, "mapping"),
        (["a list"], "The file"),
    ],
)
def test_a_wrong_file_is_the_hubs_fault(validation, cause):
    with pytest.raises(ConfigError, match=cause) as caught:
        rounds(validation)
    assert VALIDATION in str(caught.value)
