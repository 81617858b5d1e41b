import pytest

from hubbot.rules.hub_rules import Rules
from hubbot.rules.settings import Settings
from hubbot.weekly.hub_models import hub_models
from tests import hubs
from tests.weekly.models import FLU_ROUND, flu_model, truth


def own_models(models, name="this hub", flag=None, **settings):
    return hub_models(Rules.model_construct(name=name, settings=Settings(**settings)), models.split(), flag)


@pytest.mark.parametrize(
    ("name", "models", "baselines", "ensemble"),
    [
        ("", "acme-baseline acme-ensemble hub-baseline hub-ensemble", "hub-baseline", "hub-ensemble"),
        ("", "acme-baseline hub-baseline", "hub-baseline", None),
        ("", "acme-baseline beta-ensemble", "acme-baseline", None),
        ("", "a-ensemble b-baseline c-baseline c-ensemble_mean", "c-baseline", "c-ensemble_mean"),
        ("", "a-ensemble eu-hubEnsemble eu-quantileBaseline", "eu-quantileBaseline", "eu-hubEnsemble"),
        ("US Flu", "A-baseline Flu-baseline_cat Flu-baseline", "Flu-baseline Flu-baseline_cat", None),
        ("", "acme-baseline hub-ensemble", "", "hub-ensemble"),
    ],
)
def test_a_guess_takes_the_team_that_is_most_like_the_hub_and_says_so(name, models, baselines, ensemble):
    own = own_models(models, name)
    assert (own.baselines, own.ensemble) == (tuple(baselines.split()), ensemble)
    assert own.baseline_note.startswith(f"Took {own.baseline} " if baselines else "Is the hub's baseline acme-")


def test_where_it_is_unclear_none_is_taken_and_the_setting_is_asked_for():
    own = own_models("acme-baseline beta-baseline")
    assert own.baseline is None
    assert "acme-baseline or beta-baseline? None was taken" in own.baseline_note
    assert "`baseline: MODEL`" in own.baseline_note
    assert own_models("acme-arima") == ((), None, "", "")


def test_named_models_are_taken_without_a_word_and_the_flag_comes_first():
    settings = {"baseline": "x-flat", "ensemble": {"model": "x-blend"}}
    assert own_models("hub-baseline hub-ensemble", **settings) == (("x-flat",), "x-blend", "", "")
    assert own_models("", flag="y-y", **settings).baselines == ("y-y",)
    assert own_models("hub-baseline hub-ensemble x-ensemble", baseline="x-flat").ensemble == "x-ensemble"


def test_a_misspelt_name_of_the_hubs_own_model_is_not_passed_over_in_silence(hub):
    settings = {"hubbot.yml": "baseline: x-flta\nensemble: {model: x-blnd}"}
    hub.lay(hubs.flu_hub(), flu_model("x-flat"), flu_model("x-blend"), truth("2025-01-18", _06=[1, 3]), settings)
    assert '"x-flta", has no forecast. Did you mean "x-flat"?' in hub.run("evaluate --truth truth.csv --out out").err
    assert '"x-blnd", has no forecast. Did you mean "x-blend"?' in hub.run("site --truth truth.csv --out site").err


def test_the_named_ensemble_is_no_member_of_itself(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), flu_model("x-blend"), {"hubbot.yml": "ensemble: {model: x-blend}"})
    assert "ensemble of 1 model" in hub.run(f"ensemble --round {FLU_ROUND} --out out.csv").out


def test_the_hubs_own_forecasts_go_to_the_named_models_and_never_to_a_guessed_one(hub):
    history = truth("2025-01-04", US=[5, 9, 7, 8], _06=[1, 3, 2, 4])
    hub.lay(hubs.flu_hub(), flu_model("acme-baseline"), history)
    baseline = f"baseline --round {FLU_ROUND} --truth truth.csv"
    assert "`baseline: MODEL`" in hub.refusal(baseline)
    hub.lay({"hubbot.yml": "baseline: x-flat\nensemble: {model: x-blend}"})
    hub.run(baseline)
    hub.run(f"ensemble --round {FLU_ROUND}")
    assert all(hub.rows(f"model-output/{model}/{FLU_ROUND}-{model}.csv") for model in ("x-flat", "x-blend"))
    hub.lay({"hubbot.yml": "baseline: ../x-flat"})
    assert "baseline" in hub.refusal(baseline)
