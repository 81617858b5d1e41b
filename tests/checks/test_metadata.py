import json

import pytest

from hubbot.base.errors import ConfigError
from tests.hubs import (
    COVID_IN_TIME,
    COVID_PATH,
    FLU_IN_TIME,
    FLU_PATH,
    covid_forecast,
    covid_hub,
    covid_metadata,
    flu_forecast,
    flu_hub,
    flu_metadata,
)
from tests.reviews import change, check, codes, only, said

NEW, SCHEMA = "model-metadata/acme-arima.yml", "hub-config/model-metadata-schema.json"
FOLDER = "data-processed/acme-arima"
OLD = f"{FOLDER}/metadata-acme-arima.txt"
REQUIRED = [line.partition(":")[0] for line in covid_metadata().splitlines()]
OPTIONAL = [
    "repo_url",
    "citation",
    "institution_affil",
    "team_funding",
    "twitter_handles",
    "data_inputs",
    "methods_long",
]


def older(preset=None, files=None, **changes):
    return check(covid_hub() | (files or {}), {OLD: covid_metadata(**changes)}, preset)


@pytest.mark.parametrize("key", REQUIRED)
def test_older_metadata_needs_each_key(key):
    assert f'lacks the required key "{key}"' in only(older(**{key: None})).message


def test_older_metadata_may_have_the_optional_keys():
    assert codes(older(**dict.fromkeys(OPTIONAL, "text"), this_model_is_an_ensemble="true", methods="m" * 200)) == []


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("model_abbr", "acme-other"),
        ("team_model_designation", "main"),
        ("methods", "m" * 201),
        ("ensemble_of_hub_models", "maybe"),
        ("website_url", ""),
    ],
)
def test_a_wrong_value_is_given_its_line(key, value):
    finding = only(older(**{key: value}))
    assert (finding.code, finding.line) == ("metadata-invalid", REQUIRED.index(key) + 1)


def test_covid_2020_asks_less():
    assert codes(older("covid-2020", methods="m" * 201, ensemble_of_hub_models=None)) == ["metadata-invalid:warning"]


@pytest.mark.parametrize(
    ("preset", "files", "passes"),
    [
        (None, {}, False),
        (None, {"accepted-licenses.csv": "license-full-name,license\nOurs,own-1.0\n"}, True),
        (None, {f"{FOLDER}/LICENSE": "text"}, True),
        (None, {f"{FOLDER}/LICENSE.txt": ""}, False),
        ("covid-2021", {f"{FOLDER}/LICENSE.txt": "text"}, True),
        ("covid-2021", {f"{FOLDER}/LICENSE-acme.txt": "text"}, False),
        ("covid-2020", {f"{FOLDER}/LICENSE-acme.txt": "text"}, True),
    ],
)
def test_a_licence_is_on_the_list_or_in_the_folder(preset, files, passes):
    assert codes(older(preset, files, license="own-1.0")) == ([] if passes else ["license"])


def test_the_hubs_list_of_licences_replaces_the_usual_one():
    assert codes(older(files={"accepted-licenses.csv": "license\nmit\n"})) == ["license"]


def test_a_misnamed_licence_file_warns():
    assert codes(change(covid_hub(), {f"{FOLDER}/license.md": "text"}, COVID_IN_TIME, "covid-2021")) == [
        "license:warning"
    ]


def test_one_primary_model_is_judged_after_the_merge():
    hub = covid_hub() | {OLD: covid_metadata(team_model_designation="primary")}
    second = {"data-processed/acme-b/metadata-acme-b.txt": covid_metadata("acme-b", team_model_designation="primary")}
    assert '"acme-arima"' in only(change(hub, second, COVID_IN_TIME)).message
    assert codes(change(hub, second | {OLD: covid_metadata()}, COVID_IN_TIME)) == []


def test_two_designated_models_unless_the_hub_has_allowed_more():
    def third(hub, **options):
        review = change(
            hub,
            {"model-metadata/acme-c.yml": flu_metadata("acme-c", **options) + "methods: x"},
            FLU_IN_TIME,
            "flusight-2024",
        )
        return review.verdict

    hub = flu_hub() | {"model-metadata/acme-b.yaml": flu_metadata("acme-b")}
    assert third(hub) == "fail"
    assert third(hub, designated=False) == "pass"
    assert third(hub | {"hubbot.yml": "designated_models: 3"}) == "pass"
    assert third(hub | {"model-metadata/acme-c.yml": flu_metadata("acme-c")}) == "pass"


@pytest.mark.parametrize(
    ("hub", "metadata", "forecast", "at"),
    [
        (flu_hub(), NEW, {FLU_PATH: flu_forecast()}, FLU_IN_TIME),
        (covid_hub(), OLD, {COVID_PATH: covid_forecast()}, COVID_IN_TIME),
    ],
)
def test_a_forecast_needs_metadata_in_the_hub_or_beside_it(hub, metadata, forecast, at):
    bare = {path: content for path, content in hub.items() if path != metadata}
    assert codes(change(bare, forecast, at)) == ["metadata-missing"]
    assert change(bare, forecast | {metadata: hub[metadata]}, at).labels == (
        "data-submission",
        "new-team-submission",
        "passed-validation",
    )
    assert "metadata-missing" in codes(change(hub, forecast | {metadata: None}, at))


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("model-metadata/acme-b.yaml", []),
        ("model-metadata/acme-b.txt", ["file-name"]),
        ("model-metadata/acme-c.yml", ["metadata-invalid"]),
        ("model-metadata/acme-b/acme-b.yml", ["file-location"]),
        ("model-output/acme-b/acme-b.yml", ["file-location"]),
    ],
)
def test_hubverse_metadata_is_named_for_its_model(path, expected):
    assert codes(change(flu_hub(), {path: flu_metadata("acme-b")}, FLU_IN_TIME)) == expected


def test_a_model_has_one_metadata_file():
    assert codes(check(flu_hub(), {NEW.replace("yml", "yaml"): flu_metadata()})) == ["file-name"]


def test_a_model_abbr_that_repeats_the_team_is_one_finding():
    assert 'write "arima"' in only(check(flu_hub(), {NEW: flu_metadata().replace("arima", "acme-arima")})).hint


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        ("methods: a: b", "has a colon"),
        ('methods: "a "b" c"', "follows a closing quote"),
        ('methods: "open', "never closed"),
        ("\tmethods: a", "tab"),
        ("methods: @team", 'starts with "@"'),
        ('methods: "C:\\data"', "backslash"),
        ("license: CC0-1.0", "appears twice"),
        ("methods: !!python/object/apply:os.getcwd []", "tag"),
        ("methods:\u00a0a", "no-break space"),
        ("---\nmethods: a", "second document"),
        ("methods: 1.0", "must be text"),
        ("<<<<<<< HEAD", "merge-conflict"),
    ],
)
def test_a_mistake_in_yaml_gets_its_line_and_likely_cause(added, cause):
    finding = only(check(flu_hub(), {NEW: f"{flu_metadata()}{added}\n"}))
    assert finding.line == 5
    assert cause in finding.message


def test_metadata_may_stand_between_two_rules():
    assert codes(check(flu_hub(), {NEW: f"---\n{flu_metadata()}---\n"})) == []


def test_dates_stay_text_and_yes_is_true_as_in_r():
    assert codes(check(flu_hub(), {NEW: flu_metadata().replace("true", "yes") + "methods: 2024-01-01"})) == []


@pytest.mark.parametrize(("encoding", "fixable"), [("utf-16", True), ("cp1252", False)])
def test_metadata_in_another_encoding_is_an_error_and_is_still_checked(encoding, fixable):
    review = check(flu_hub(), {NEW: f"{flu_metadata()}method: caf\u00e9".encode(encoding)})
    assert (codes(review), review.findings[0].fixable) == (["file-format", "metadata-invalid"], fixable)


def test_the_same_fault_in_each_contributor_is_one_finding():
    person = {"type": "object", "properties": {"email": {"format": "email"}}}
    hub = flu_hub() | {SCHEMA: json.dumps({"properties": {"people": {"type": "array", "items": person}}})}
    review = check(hub, {NEW: flu_metadata() + "people:\n- email: a@example.org\n- email: b\n- email: c\n"})
    assert (only(review).line, only(review).count) == (7, 2)
    assert "email address" in said(review)


def test_a_remote_reference_is_never_fetched(monkeypatch):
    fetched = []
    monkeypatch.setattr("urllib.request.urlopen", fetched.append)
    with pytest.raises(ConfigError, match="does not download"):
        check(flu_hub() | {SCHEMA: '{"$ref": "http://127.0.0.1:9/schema.json"}'}, {NEW: flu_metadata()})
    assert fetched == []


def test_a_change_cannot_bring_the_schema_that_judges_it():
    assert "license" in codes(
        change(flu_hub(), {SCHEMA: "{}", NEW: flu_metadata().replace("CC-BY", "own")}, FLU_IN_TIME)
    )


def test_a_hub_with_no_schema_is_told_so():
    hub = {path: content for path, content in flu_hub().items() if path != SCHEMA}
    assert codes(check(hub, {NEW: flu_metadata()})) == ["config:warning"]


@pytest.mark.parametrize(
    ("added", "expected"),
    [
        ("methods: [One sentence.]", ["metadata-invalid:warning"]),
        ("methods: [One., Two.]", ["metadata-invalid"]),
        (f"methods: [{'x' * 201}]", ["metadata-invalid"]),
        ("methods: [{a: b}]", ["metadata-invalid"]),
        ("users: [someone]", []),
        ("users: [someone]\nmethods: [One sentence.]", ["metadata-invalid:warning"]),
        ("users: [5]", ["metadata-invalid"]),
    ],
)
def test_a_list_of_one_item_is_that_item_unless_the_schema_wants_a_list(added, expected):
    path = "hub-config/model-metadata-schema.json"
    schema = flu_hub()[path].replace('"methods"', '"users": {"type": "array", "items": {"type": "string"}}, "methods"')
    review = check(flu_hub() | {path: schema}, {"model-metadata/acme-arima.yml": f"{flu_metadata()}{added}\n"})
    assert codes(review) == expected


def test_a_list_of_one_item_names_the_model_too():
    text = flu_metadata().replace("team_abbr: acme", "team_abbr: [acme]")
    assert codes(check(flu_hub(), {"model-metadata/acme-arima.yml": text})) == ["metadata-invalid:warning"]


def described(value, rule, others=None):
    """Check a model whose key `k` has this value and this rule."""
    hub = flu_hub() | {SCHEMA: json.dumps({"properties": {"k": rule}})}
    if others:
        hub["model-metadata/zeta-copy.yml"] = f"{flu_metadata('zeta-copy')}k: {others}\n"
    return check(hub, {NEW: f"{flu_metadata()}k: {value}\n"})


READ_BY_R = {
    "010": 8,
    "-01": -1,
    "0x1F": 31,
    "+1": 1,
    "1.": 1.0,
    "01.5": 1.5,
    "1.0e+3": 1000.0,
    ">\n  12": 12,
    "y": True,
    "On": True,
    "N": False,
    "~": None,
    ".na": None,
    "'y'": "y",
    "!!str 010": "010",
    **{text: text for text in ("08", "1e3", "1.0e3", "1.2.3", "1_000", "0b11", "1:30", "T", "yEs", "NA", "2025-01-11")},
}


@pytest.mark.parametrize(("written", "read"), READ_BY_R.items())
def test_hubverse_metadata_is_read_as_r_reads_it(written, read):
    assert codes(described(written, {"const": read})) == []


def test_a_bare_word_that_is_no_text_in_r_is_shown_as_it_was_written():
    assert "is N without quotes, which is read as false, and must be text" in said(described("N", {"type": "string"}))
    named = check(flu_hub(), {"model-metadata/acme-010.yml": flu_metadata("acme-010")})
    assert "is 010 without quotes, which is read as the number 8" in only(named).message


def test_older_metadata_is_not_read_by_r():
    assert codes(older(model_name="N", citation="010")) == []


@pytest.mark.parametrize(
    ("value", "rule", "others", "warns"),
    [
        ("1,5", {"type": "string"}, None, True),
        ("20250111120000", {"type": "string"}, None, True),
        ("[a]", {"enum": ["a", "b"]}, None, True),
        ("[]", {"type": "array"}, None, True),
        ("1.0", {"type": ["string", "number"]}, "v1", True),
        ("a", {}, "[a, b]", True),
        ("1.0", {"type": ["string", "number"]}, "2", False),
        ("a", {"type": ["string", "null"]}, "[a]", False),
        ("", {}, "a", False),
        ("a", {}, None, False),
    ],
)
def test_what_would_harm_the_table_of_models_is_a_warning(value, rule, others, warns):
    assert codes(described(value, rule, others)) == ["metadata-invalid:warning"] * warns


@pytest.mark.parametrize(
    ("model", "named", "legal"), [("acme-ar1.5", '"."', "acme-ar1_5"), ("acme-a b", "a space", "acme-a_b")]
)
def test_a_forbidden_character_is_named_and_a_legal_name_offered(model, named, legal):
    finding = only(check(flu_hub(), {f"model-metadata/{model}.yml": flu_metadata(model)}))
    assert finding.code == "file-name" and named in finding.message
    assert f"model-metadata/{legal}.yml" in finding.hint


@pytest.mark.parametrize(("written", "is_proposed"), [("cc by 4.0", True), ("CC-BY-NC-4.0", False)])
def test_a_licence_with_other_terms_is_not_proposed_as_a_spelling(written, is_proposed):
    hint = only(check(flu_hub(), {NEW: flu_metadata().replace("CC-BY-4.0", written)})).hint
    assert ("Did you mean" in hint) == is_proposed


@pytest.mark.parametrize(
    ("pattern", "written", "hint"),
    [
        ("^[a-z_]+$", "a-b.c", 'It cannot contain "-" or ".".'),
        (r"^\d{4}-\d{4}$", "https://example.org/0000-0001", 'Write only "0000-0001".'),
        (r"^\d{4}$", "soon", r'It must match the regular expression "^\d{4}$".'),
    ],
)
def test_a_pattern_is_put_in_words_where_it_can_be(pattern, written, hint):
    hub = flu_hub() | {SCHEMA: json.dumps({"properties": {"code": {"pattern": pattern}}})}
    assert only(check(hub, {NEW: f"{flu_metadata()}code: {written}\n"})).hint == hint
