"""What the page says of fitted methods."""

import arealinterp_db as ai
from tests import village
from tests.bench import box


def test_the_table_of_idm(bench, page):
    spans = [(0, 1), (1, 2), (2, 4), (4, 6), (6, 8)]
    bench.table("zones", [box(a, 0, b, 1) for a, b in spans], pop=[100, 10, 220, 130, 80])
    classes = ["high", "low", "high", "low", "high", "farm", "low", "farm"]
    bench.table("uses", [box(x, 0, x + 1, 1) for x in range(8)], **{"class": classes})
    method = ai.methods.idm("uses", sampling="containment", min_samples=1)
    fits = page(bench.db.interpolate("zones", "uses", "people", "pop", method=method)).sections[
        "fits"
    ]
    assert [row[:4] for row in fits.rows] == [
        ["high", "100", "sample", "1"],
        ["farm", "50", "refined", "0"],
        ["low", "10", "sample", "1"],
    ]


def test_coefficient_paths_and_the_map_of_quantiles(bench, page):
    # With one class and equal areas, the path runs through the zones' densities in order.
    bench.table("zones", [box(x, 0, x + 1, 1) for x in range(3)], pop=[30, 10, 20])
    bench.table("uses", [box(0, 0, 3, 1)], **{"class": ["homes"]})
    method = ai.methods.quantile_regression("uses")
    fits = page(bench.db.interpolate("zones", "zones", "people", "pop", method=method)).sections[
        "fits"
    ]
    assert fits.descriptions[0] == "The density of homes over the quantiles, from 10 to 30 per km²"
    labels = [fits.label_at(1, across, 0.4) for across in (0.2, 0.5, 0.8)]
    assert labels == ["0.75\N{EN DASH}0.9", "0.1\N{EN DASH}0.25", "0.4\N{EN DASH}0.6"]
    assert "Convergence" not in fits.text


def test_a_fit_that_stopped_early(village_db, page):
    run = village.move(village_db, method=ai.methods.em("landuse", max_iterations=3))
    fits = page(run).sections["fits"]
    assert "stopped at iteration 3" in fits.text
    assert "did not converge" in fits.text
    assert fits.descriptions[0].startswith("Change by iteration")


def test_a_blend_comes_before_its_members(village_db, page):
    members = [ai.methods.network("roads"), ai.methods.regression("landuse")]
    fits = page(village.move(village_db, method=ai.methods.blend(members, [1, 3]))).sections["fits"]
    assert [each.text for each in fits.all("h3")] == [
        "blend fitted on pop",
        "regression fitted on pop",
    ]
    assert fits.rows[:2] == [["regression", "75.0%"], ["network", "25.0%"]]


def test_auto_shows_the_shares_of_its_models(village_db, page):
    run = village.move(village_db, method=ai.methods.auto(roads="roads", buildings="houses"))
    table = page(run).sections["fits"].all("table")[0]
    assert "with buildings" in table.text
    assert [row[0] for row in table.rows] == [each["candidate"] for each in run.candidates]


def test_the_fit_of_a_basis_that_was_not_moved(village_db, page):
    run = village.move(
        village_db, extensive="jobs", basis="pop", method=village.METHODS["buildings"]
    )
    assert page(run).sections["fits"].all("h3")[0].text == "buildings fitted on pop"
