from pathlib import Path

import pytest

from tests.bench import box


def rows_of(text):
    return [line.split() for line in text.splitlines()]


def test_the_balance_is_printed_and_the_table_written(cli, bench, strip):
    done = cli.run("interpolate tracts plots out --extensive pop,homes --intensive rate")
    assert done.out.startswith("Wrote 4 rows to work.out, by area_weighting.\n")
    assert ["pop", "extensive", "140.00", "140.00", "0.00"] in rows_of(done.out)
    assert "Everything was allocated." in done.out
    assert bench.column("out", "homes") == pytest.approx([15, 15, 5, 5])
    assert bench.column("out", "rate") == pytest.approx([0.1, 0.1, 0.5, 0.5])


def test_what_no_target_covers_is_said_in_words(cli, bench, strip):
    bench.table("west", [box(0, 0, 3, 1)], 5070)
    done = cli.run("interpolate tracts west out --extensive pop --extensive homes")
    assert "14.29% of pop is unallocated" in done.out
    assert "12.50% of homes is unallocated" in done.out
    covered = cli.json("interpolate tracts west all_of_it --extensive pop --denominator covered")
    assert covered["balance"] == [
        {
            "variable": "pop",
            "kind": "extensive",
            "source_total": 140,
            "allocated": pytest.approx(140),
            "unallocated": pytest.approx(0),
        }
    ]


def test_notes_go_to_standard_error_once(cli, bench, strip):
    bench.table("twins", [box(0, 0, 4, 1)] * 2, 5070)
    done = cli.run("interpolate tracts twins out --extensive pop")
    (note,) = bench.db.run("out").notes
    assert done.err.count(note.message) == 1
    assert note.message not in done.out
    assert "140 more of pop than the sources gave them, since targets overlap" in done.out


def test_switches_pairs_and_lists_reach_sql(cli, bench, strip):
    bench.table("thirds", [box(0, y / 3, 2, (y + 1) / 3) for y in range(3)], 5070, tag=list("xyz"))
    cli.run(
        "interpolate tracts thirds out --extensive pop --moe pop=pop_moe --keep tag --whole-numbers"
    )
    assert sorted(bench.column("out", "pop")) == [33, 33, 34]
    assert bench.column("out", "tag") == list("xyz")
    assert bench.db.run("out").options["moe"] == {"pop": "pop_moe"}


@pytest.mark.parametrize("crosswalk", ["pairs", "pairs.csv"])
def test_weights_are_applied_later(cli, bench, strip, crosswalk):
    assert cli.json(f"weights tracts plots {crosswalk}")["row_count"] == 4
    cli.run(f"apply {crosswalk} tracts out --extensive pop --target plots")
    assert bench.column("out", "pop") == pytest.approx([50, 50, 20, 20])


def test_refresh_follows_the_source(cli, bench, strip):
    cli.run("interpolate tracts plots out --extensive pop")
    bench.sql("UPDATE tracts SET pop = 2 * pop")
    assert "280.00" in cli.run("refresh out").out
    assert bench.column("out", "pop") == pytest.approx([100, 100, 40, 40])
    assert "not a file" in cli.refused("refresh out.gpkg")


@pytest.mark.parametrize("host", ["server", "client"])
def test_a_fitted_method_runs_in_either_host(cli, bench, strip, host):
    cli.run(
        "interpolate tracts plots out --extensive pop --method em --set layer=cover"
        f" --set exclude=11 --kernels {host}"
    )
    assert bench.column("out", "pop") == pytest.approx([100, 0, 40, 0])


def test_a_report_comes_with_the_run_and_replaces_no_file_unasked(cli, bench, strip):
    cli.json("interpolate tracts plots out.csv --extensive pop --report page.html")
    assert "<html" in Path("page.html").read_text()
    assert "exists already" in cli.refused(
        "interpolate tracts plots out --extensive pop --report page.html"
    )
    assert bench.value("SELECT to_regclass('out')") is None


def test_everybody_in_california_is_accounted_for(cli, bench, shared_data):
    package = shared_data / "california.gpkg"
    assert "7,049 features" in cli.run("load --layer source", package, "old").out
    assert "8,041 features" in cli.run("load", f"{package}:target", "new").out
    assert "33,871,648.00" in cli.run("interpolate old new people --extensive pop").out
    (balance,) = cli.json("runs people")["balance"]
    written = bench.value("SELECT sum(pop) FROM people")
    assert written + balance["unallocated"] == pytest.approx(33_871_648, rel=1e-9)
    assert written > 0.99 * 33_871_648


def test_ids_may_have_several_columns(cli, bench):
    Path("pairs.csv").write_text("state,county,puma,weight\n08,001,00100,1\n09,001,00100,1\n")
    Path("counts.csv").write_text("st,co,pop\n9,1,40\n8,1,100\n")
    cli.run(
        "apply pairs.csv counts.csv out --extensive pop --source-id st,co"
        " --source-column state,county --target-column state,puma"
    )
    assert bench.sql("SELECT * FROM out ORDER BY 1") == [
        {"state": "08", "puma": "00100", "pop": 100},
        {"state": "09", "puma": "00100", "pop": 40},
    ]
