import json

from noisemap.tools._common.console import reporting


def test_progress_for_the_plugin_is_json_and_begins_anew_at_each_stage(monkeypatch, capsys):
    monkeypatch.setenv("NOISEMAP_PROGRESS", "json")
    with reporting(True) as bar:
        for done in (0, 500):
            bar.start(1000, done)
            for _ in range(done, 1000):
                bar.advance(1)
    events = [json.loads(line)["progress"] for line in capsys.readouterr().err.splitlines()]
    assert [event.get("percent") for event in events] == [*range(1, 101), None, *range(50, 101)]
    assert events[100]["notice"].startswith("Resuming: 50%")
