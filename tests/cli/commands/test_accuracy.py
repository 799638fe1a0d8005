from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("strip")

METHODS = "--method area_weighting --method binary_dasymetric --set layer=cover --set include=011"


def test_evaluate(cli):
    cli.run("interpolate tracts plots out --extensive pop")
    line = "evaluate out plots --variable pop --truth-column pop"
    measures = cli.json(line)
    # The errors are 40, 40, 20 and 20.
    assert (measures["n"], measures["mae"]) == (4, pytest.approx(30))
    table = {row.split()[0]: row.split()[1] for row in cli.run(line).out.splitlines()}
    assert table["misplaced"] == "42.86"
    assert measures.keys() <= table.keys()


def test_compare_ranks_the_methods_and_reports_on_the_best(cli):
    done = cli.run(
        f"compare tracts plots --variable pop --truth-column pop {METHODS} --report r.html"
    )
    assert [line.split()[:3] for line in done.out.splitlines()[2:4]] == [
        ["1", "binary_dasymetric", "7.14"],
        ["2", "area_weighting", "42.86"],
    ]
    assert "area_weighting" in Path("r.html").read_text()


def test_compare_needs_no_target_without_a_truth(cli):
    done = cli.run(f"compare plots --variable pop {METHODS} --report r.html")
    assert "merged" in done.err
    assert done.out.index("binary_dasymetric") < done.out.index("area_weighting")


def test_report(cli):
    cli.run("interpolate tracts plots out --extensive pop")
    cli.run("export plots truth.gpkg")
    cli.run("report out page.html --truth truth.gpkg --truth-column pop --title 'Four plots'")
    assert "Four plots" in Path("page.html").read_text()
    assert "--if-exists replace" in cli.refused("report out page.html")
    assert "no run" in cli.refused("report tracts other.html")


def test_intervals_from_interpolate_and_from_a_crosswalk(cli):
    cli.run("interpolate tracts plots direct --extensive pop --confidence 0.99")
    cli.run("weights tracts plots crosswalk --intervals")
    cli.run("apply crosswalk tracts applied --extensive pop --confidence 0.99 --target plots")
    for table in ("direct", "applied"):
        scores = cli.json(f"evaluate {table} plots --variable pop --truth-column pop")
        assert scores["in_interval"] == 1
