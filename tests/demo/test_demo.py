from rich.console import Console

from demo import story


def test_the_demo_shows_a_new_hub_two_teams_pull_requests_and_its_weeks(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(story, "WEEKS", story.WEEKS[:2])
    story.play(Console(markup=False, width=200), tmp_path)
    shown = capsys.readouterr().out
    states = [line.split()[1] for line in shown.splitlines() if line.startswith("Status:")]
    assert states == ["failure", "success", "failure", "success", "success"]
    assert "wrote flu-hub/hubbot.yml" in shown and "New: acme-arima and boreal-trees." in shown
    assert "WIS relative to hub-baseline" in shown and (tmp_path / "index.html").exists()
    assert "<" not in shown and "xychart" not in shown
