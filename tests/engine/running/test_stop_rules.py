"""--precision, --until-no-errors and --minutes."""

import pytest

import risflow


def frames_by_point(results, variant="plain"):
    return {r.point["p"]: r.frames for r in results.rows if r.variant == variant}


@pytest.mark.parametrize("rule", [{"precision": "20 %"}, {"until_no_errors": True, "errors": 30}])
def test_the_numbers_depend_neither_on_workers_nor_on_cuts(flips, rule, tmp_path, no_plots):
    sweep = {"p": [0.03, 0.003, 1e-4, 1e-12, 0.02]}
    whole = flips.run(sweep=sweep, frames=900, workers=2, **rule)
    for frames in (50, 333, 900):
        cut = flips.run(sweep=sweep, frames=frames, workers=1, out=tmp_path, **rule)
    assert cut.rows == whole.rows
    assert len(set(frames_by_point(whole).values())) > 2
    assert risflow.load(tmp_path / "run.json").run(workers=1).rows == whole.rows


def test_precision_replaces_the_error_rule_and_says_where_it_was_missed(flips, caplog):
    flips.settings["errors"] = 5
    results = flips.run(sweep={"p": [0.1, 1e-4]}, frames=2000, precision=0.1, workers=1)
    assert 100 <= frames_by_point(results)[0.1] <= 160
    assert frames_by_point(results)[1e-4] == 2000
    assert "2 of 4 points met the limit on frames" in caplog.text


@pytest.mark.parametrize("written", ["10", "ten%", "-5%", "100%", "10,5%"])
def test_a_precision_that_is_no_share_is_refused(flips, written):
    with pytest.raises(risflow.InputError, match="such as 10% or"):
        flips.run(precision=written)


def test_each_curve_ends_at_its_own_first_point_without_errors(flips, caplog):
    flips.add_variant("noisy", blocks={"channel": {"p": "$p + 0.1"}})
    results = flips.run(sweep={"p": [0.1, 1e-12, 0.05]}, until_no_errors=True, workers=1)
    assert set(frames_by_point(results)) == {0.1, 1e-12}
    assert set(frames_by_point(results, "noisy")) == {0.1, 1e-12, 0.05}
    assert "Skipped 2 of 9 points" in caplog.text


def test_until_no_errors_says_when_it_has_no_effect(flips, caplog):
    flips.run(sweep={}, until_no_errors=True, workers=1)
    assert '"until_no_errors" has no effect' in caplog.text


@pytest.mark.parametrize("workers", [1, 2])
def test_minutes_stop_cleanly_and_the_same_call_goes_on(flips, workers, tmp_path, no_plots):
    settings = {"sweep": {"p": [0.1, 0.2, 0.3]}, "frames": 64, "workers": workers}
    first = flips.run(minutes=1e-9, out=tmp_path, **settings)
    assert not first.description["complete"]
    assert {row.frames for row in first.rows} == {16}
    assert risflow.load(tmp_path / "run.json").run(workers=1).rows == first.rows
    settings["workers"] = 1
    for _ in range(12):
        last = flips.run(minutes=1e-9, out=tmp_path, **settings)
        frames = [frames_by_point(last).get(p, 0) for p in (0.1, 0.2, 0.3)]
        assert max(frames) - min(frames) <= 16
    assert last.description["complete"]
    assert last.rows == flips.run(**settings).rows
