import json
import sys
from pathlib import Path

import jsonschema
import pytest

from hubbot.base.errors import ConfigError, HubbotError
from hubbot.base.trees import MemoryTree
from hubbot.checks.registry import installed_checks
from hubbot.rules.settings import load_settings, settings_schema
from hubbot.tables.yaml_reader import read_yaml
from tests.hubs import FLU_IN_TIME, FLU_PATH, flu_forecast, flu_hub, lay
from tests.reviews import change, check_flu, codes, edit, only

# A file as hubs store it with format version 1. It must open whole in every release.
VERSION_1 = """
version: 1
preset: flusight-2024
timezone: America/Chicago
deadline:
  opens: -6
  closes: -3
  at: 22:00
  grace_minutes: 15
  extensions: {2024-12-28: 2024-12-26 18:00, 2025-01-04: 2025-01-02}
  exempt_models: [hub-ensemble]
severities: {late: review, no-change: off}
labels: {passed-validation: ok}
updates_allowed: true
retractions: false
derived_task_ids: [target_end_date]
designated_models: 3
values: [{where: {target: wk inc flu hosp, horizon: [0, 1]}, minimum: 0, maximum: 9, whole: true, severity: warning}]
sums: [{over: location, where: {target: "*share"}, tolerance: 0.01, severity: error}]
truth: [target-data/truth.csv]
submitters: {acme-arima: [acme-team]}
reviews: true
merge: true
merge_method: squash
"""


def with_settings(text):
    return flu_hub() | {"hubbot.yml": text}


def test_a_version_1_file_opens_whole():
    settings = load_settings(MemoryTree({"hubbot.yml": VERSION_1}))
    assert settings.model_fields_set == set(read_yaml(VERSION_1.encode()).data)
    assert [str(closes) for closes in settings.deadline.extensions.values()] == ["2024-12-26 18:00:00", "2025-01-02"]
    assert (str(settings.deadline.at), settings.severities["no-change"]) == ("22:00:00", "off")


def test_the_published_schema_is_current_and_takes_what_hubbot_takes():
    published = json.loads((Path(__file__).parents[2] / "docs/hubbot.schema.json").read_text())
    assert published == settings_schema(), "run make docs"
    jsonschema.validate(read_yaml(VERSION_1.encode(), yes_and_no=False).data, published)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"deadlines": {}}, published)


def test_the_manual_names_every_setting():
    page, schema = (Path(__file__).parents[2] / "docs/configuration.md").read_text(), settings_schema()
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", ())}
    assert {key for key in keys if f"`{key}`" not in page} == set()


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("merge: false\ndeadlines: {}", 'Did you mean "deadline"', 2),
        ("deadline:\n  grace_minute: 5", 'Did you mean "grace_minutes"', 2),
        ("values:\n  - maximun: 5", 'Did you mean "maximum"', 2),
        ("severities:\n  laet: warning", 'Did you mean "late"', 2),
        ("labels: {pased-validation: ok}", 'Did you mean "passed-validation"', 1),
        ("severities: {unreadable: off}", "was not checked", 1),
        ("deadline: {at: 23}", "such as 23:00", 1),
        ("version: 2", "version", 1),
        ("- a", "mapping", 1),
        ("merge: [", "not valid YAML", 1),
        ("values: [{where: {taget: x}}]", 'Did you mean "target"', 1),
        ("preset: flusight-2025", "no preset", 1),
        ("timezone: Mars", "not a time zone", 1),
    ],
)
def test_a_fault_in_the_settings_is_named(text, cause, line):
    with pytest.raises(ConfigError) as raised:
        check_flu(flu_forecast(), with_settings(text))
    assert cause in raised.value.problem
    assert (raised.value.path, raised.value.line) == ("hubbot.yml", line)


@pytest.mark.parametrize(
    ("severity", "verdict"), [("error", "fail"), ("review", "review"), ("warning", "pass"), ("off", "pass")]
)
def test_a_hub_sets_a_codes_severity(severity, verdict):
    review = check_flu(
        edit(flu_forecast(), {3}, value="1"), with_settings(f"severities: {{quantile-order: {severity}}}")
    )
    assert (review.verdict, len(review.findings)) == (verdict, severity != "off")


@pytest.mark.parametrize(
    ("limit", "count"),
    [
        ("maximum: 315, where: {location: '06'}", 2),
        ("minimum: 101, where: {target: wk inc *, horizon: 0}", 2),
        ("whole: true", 92),
    ],
)
def test_a_hub_bounds_values(limit, count):
    finding = only(check_flu(flu_forecast(shift=0.5), with_settings(f"values: [{{{limit}}}]")))
    assert (finding.code, finding.count) == ("invalid-value", count)


def test_a_hub_makes_values_sum_to_1_over_a_column():
    """reichlab/variant-nowcast-hub#55"""
    hub = with_settings("sums: [{over: location, where: {output_type: quantile}}]")
    assert codes(check_flu(edit(flu_forecast(), value="0.5"), hub)) == []
    assert "over location" in only(check_flu(edit(flu_forecast(), value="0.4"), hub)).message


def test_a_hub_renames_labels():
    review = change(with_settings("labels: {passed-validation: ok}"), {FLU_PATH: flu_forecast()}, FLU_IN_TIME)
    assert review.labels == ("data-submission", "ok")


@pytest.fixture
def install_check(tmp_path, monkeypatch):
    def install(body):
        files = {
            "own_checks.py": f"def national(forecast):\n    rows = forecast.to_pandas()\n    {body}\n",
            "own_checks-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: own-checks\nVersion: 1.0\n",
            "own_checks-1.0.dist-info/entry_points.txt": "[hubbot.checks]\nnational = own_checks:national\n",
        }
        monkeypatch.syspath_prepend(lay(tmp_path, files))
        installed_checks.cache_clear()

    yield install
    installed_checks.cache_clear()
    sys.modules.pop("own_checks", None)


def test_a_hubs_python_check_runs_by_entry_point(install_check):
    install_check("yield forecast.finding(rows.location != 'US', 'Only the nation.', 'Drop the rest.')")
    finding = only(check_flu(flu_forecast()))
    assert (finding.code, finding.path, finding.line, finding.count) == ("hub-rule", FLU_PATH, 48, 46)


@pytest.mark.parametrize("table", ["rows[rows.horizon == 1]", "rows.sort_values('value', ascending=False)"])
def test_a_hubs_check_that_filters_or_sorts_the_rows_still_names_the_right_line(install_check, table):
    mask = "(rows.location == '06') & (rows.horizon == 1)"
    install_check(f"rows = {table}; yield forecast.finding({mask}, 'Too far ahead.', 'Drop these.')")
    finding = only(check_flu(flu_forecast()))
    assert (finding.line, finding.count) == (71, 23)


def test_a_hubs_check_that_changes_its_rows_changes_no_others(install_check):
    install_check("rows.loc[:, ['location', 'value']] = ['US', 0]; return []")
    update = change(flu_hub() | {FLU_PATH: flu_forecast()}, {FLU_PATH: edit(flu_forecast(), {2}, value=1)}, FLU_IN_TIME)
    diff = update.files[0].diff
    assert (diff.changed, diff.added, diff.removed) == (1, 0, 0)


def test_a_hubs_check_that_breaks_blames_no_team(install_check):
    install_check("return rows['age']")
    with pytest.raises(HubbotError, match="national crashed"):
        check_flu(flu_forecast())
