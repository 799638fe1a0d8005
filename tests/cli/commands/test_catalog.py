def test_methods_are_listed_without_a_database(offline):
    listing = offline.run("methods").out
    assert "\nidm\n  Intelligent dasymetric mapping." in listing
    one = offline.run("methods idm").out
    assert "layer [required]" in one
    assert "sampling [default: centroid]" in one
    (network,) = offline.json("methods network")
    assert {each["name"]: each["default"] for each in network["settings"]}["buffer"] == "0"
    assert "The methods are" in offline.refused("methods guessing")


def test_runs_are_listed_and_pruned(cli, strip):
    cli.run("prune-runs")
    line = "interpolate tracts plots out --extensive pop --if-exists replace"
    first, second = (cli.json(line)["run_id"] for _ in range(2))

    def listed(flags=""):
        return {row["run_id"] for row in cli.json(f"runs {flags}")} & {first, second}

    assert "area_weighting" in cli.run("runs").out
    assert (listed(), listed("--all")) == ({second}, {first, second})
    assert cli.json("prune-runs --older-than '1 day'") == {"pruned": 0}
    assert cli.run("prune-runs").out == "Deleted 1 run from the catalog.\n"
    assert listed("--all") == {second}
    assert "soon" in cli.refused("prune-runs --older-than soon")


def test_a_run_in_parts_leaves_nothing_unfinished(cli, strip):
    whole = cli.json("interpolate tracts plots whole --extensive pop")
    split = cli.json("interpolate tracts plots split --extensive pop --parts 2 --jobs 2")
    assert split["balance"] == whole["balance"]
    assert cli.run("unfinished-runs").out == "No run is unfinished.\n"
    assert cli.json("discard-unfinished --older-than '1 day'") == {"discarded": 0}
    assert "whole number" in cli.refused("refresh split --parts few")
