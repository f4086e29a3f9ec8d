import json

from mcgen.bench.suite import CASES


def test_every_peer_gives_the_same_answers(cli, monkeypatch):
    """Only the answers are checked; speed is for the benchmark to report."""
    monkeypatch.setattr("mcgen.bench.suite._ROUNDS", 1)
    monkeypatch.setattr("mcgen.bench.suite._BATCHES", (25_000,))
    found = json.loads(cli(f"bench {' '.join(CASES)} --effort 0.05 --n 12 --json"))
    assert [case["name"] for case in found["cases"] if case["agree"]] == list(CASES)
    assert set(found["cases"][0]["ratios"]) == {"batched", "tuned", "loop", "scipy"}
