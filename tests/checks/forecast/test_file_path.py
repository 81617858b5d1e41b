import pytest

from hubbot.base.trees import MemoryTree
from hubbot.forecasts.forecast_name import legal_model_id, model_of_metadata, name_fault
from hubbot.rules.load_rules import load_rules
from tests.hubs import FLU_PATH, covid_hub, flu_forecast, flu_hub, flu_metadata
from tests.reviews import check_flu, codes, edit, only

FLU, COVID = load_rules(MemoryTree(flu_hub())), load_rules(MemoryTree(covid_hub()))


def path_of(model, name=None):
    return f"model-output/{model}/{name or f'2025-01-11-{model}.csv'}"


@pytest.mark.parametrize(
    ("model", "fault", "legal"),
    [
        ("acme-ar1.5", '"."', "acme-ar1_5"),
        ("acme-my model", "a space", "acme-my_model"),
        ("acme-a+b", '"+"', "acme-a_plus_b"),
        ("acmé-arima", '"é"', "acme-arima"),
        ("acme-auto-arima", "2 hyphens", "acme-auto_arima"),
        ("acme_arima", "no hyphens", "acme-arima"),
    ],
)
@pytest.mark.parametrize("has_metadata", [False, True])
def test_an_illegal_name_is_told_why_and_offered_a_legal_one(model, fault, legal, has_metadata):
    hub = flu_hub() | ({f"model-metadata/{model}.yml": flu_metadata()} if has_metadata else {})
    finding = only(check_flu(flu_forecast(), hub, path=path_of(model)))
    assert (finding.code, finding.fixable) == ("file-name", False)
    assert fault in finding.message
    assert path_of(legal) in finding.hint
    assert name_fault(legal, FLU) is None


def test_a_forbidden_character_outside_the_models_name_is_named_too():
    finding = only(check_flu(flu_forecast(), path=path_of("acme-arima", "2025-01-11-acme-arima (1).csv")))
    assert 'a space, "(" and ")"' in finding.message
    assert FLU_PATH in finding.hint


@pytest.mark.parametrize(
    "path",
    [
        path_of("acme-ar1.5"),
        path_of("acme"),
        path_of("acme-arima", "YYYY-MM-DD-acme-arima.csv"),
        path_of("team-model", "YYYY-MM-DD-team-model.csv"),
    ],
)
def test_no_hint_offers_the_path_that_the_file_has(path):
    review = check_flu(edit(flu_forecast(), reference_date="soon"), path=path)
    assert "file-name" in codes(review)
    assert not any(path in finding.hint for finding in review.findings)


def test_only_the_older_hubs_allow_a_plus_sign():
    assert name_fault("acme-a+b", COVID) is None
    assert name_fault("acme-a+b", FLU)


def test_no_name_is_offered_where_team_and_model_cannot_be_told_apart():
    assert [legal_model_id(model, FLU) for model in ("acme", "acme-", "-", "模型-甲")] == [None] * 4


@pytest.mark.parametrize("name", ["acme-ar1.5.yml", "acme-ar1.5.yml.txt", "acme-ar1.5", "metadata-acme-ar1.5.txt"])
def test_a_dot_in_a_metadata_name_does_not_cut_the_model_short(name):
    assert model_of_metadata(name) == "acme-ar1.5"


def test_a_model_has_one_file_for_a_round():
    hub = flu_hub() | {FLU_PATH.replace("csv", "snappy.parquet"): b""}
    assert "already has a file" in only(check_flu(flu_forecast(), hub)).message
