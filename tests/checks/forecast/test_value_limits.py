import pytest

from tests.checks.forecast.small_hubs import hub_of, quantiles, sheet, task
from tests.hubs import ids, lay
from tests.reviews import check_flu, codes, hubbot, only


def capped(more=""):
    limit = f"values: [{{where: {{target: t}}, population_share: 0.29{more}}}]"
    return hub_of(task(location=ids(["01", "72"])), task(target="other")) | {"hubbot.yml": limit}


def up_to(top, **cells):
    return sheet(quantiles([0.25, 0.5], **cells) + quantiles([0.75], **cells | {"value": top}))


def test_a_value_may_reach_its_share_of_the_population_and_not_pass_it():
    assert codes(check_flu(up_to(1_450_000, location="01"), capped())) == []
    finding = only(check_flu(up_to(1_450_001, location="01"), capped()))
    assert (finding.code, finding.severity, finding.line) == ("population", "error", 4)
    assert "above 1,450,000, which is 29% of that location" in finding.message


@pytest.mark.parametrize(("target", "expected"), [("t", ["population:warning"]), ("other", [])])
def test_the_cap_takes_its_rows_and_severity_from_the_setting(target, expected):
    assert codes(check_flu(up_to(2e6, location="01", target=target), capped(", severity: warning"))) == expected


def test_a_place_with_no_population_is_named_as_unchecked():
    finding = only(check_flu(up_to(9e9, location="72"), capped()))
    assert (finding.code, finding.severity) == ("config", "warning")
    assert '"72"' in finding.message


def test_the_rules_command_shows_the_cap(tmp_path):
    assert "values up to 29% of the population" in hubbot(lay(tmp_path, capped()), "rules")[1]
