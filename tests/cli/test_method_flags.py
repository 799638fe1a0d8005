import pytest

pytestmark = pytest.mark.usefixtures("strip")

MOVE = "interpolate tracts plots out --extensive pop "


@pytest.mark.parametrize(
    "method",
    [
        "--method binary_dasymetric --set layer=cover --set include=011",
        "--set layer=cover --method binary-dasymetric --set class-column=class --set exclude={11}",
        "--method binary_dasymetric --set layer=cover --set include=11 --set outside=true",
        """--method '{"name": "binary_dasymetric", "layer": "cover", "include": ["011"]}'""",
        """--method '{"name": "binary_dasymetric", "layer": "cover"}' --set 'include=["011"]'""",
        """--method idm --set layer=cover --set 'presets={"11": 0, "011": 5}'""",
        "--method idm --set layer=cover --set presets=11=0,011=5 --set min_samples=1",
    ],
)
def test_settings_reach_the_method_with_their_leading_zeros(cli, bench, method):
    cli.run(MOVE + method)
    assert bench.column("out", "pop") == pytest.approx([100, 0, 40, 0])


@pytest.mark.parametrize(
    "flags",
    [
        "--method constrained --set totals=known --method area_weighting",
        "--method constrained --set totals=known --set method=area_weighting",
    ],
)
def test_constrained_takes_the_method_that_follows_it(cli, bench, strip, flags):
    bench.sql("ALTER TABLE plots ADD known float8; UPDATE plots SET known = 70 WHERE id = 1")
    cli.run(f"interpolate tracts plots out --extensive pop {flags}")
    assert bench.column("out", "pop") == pytest.approx([70, 30, 20, 20])


def test_blend_takes_the_methods_that_follow_it(cli, bench):
    cli.run(
        MOVE + "--method blend --set shares=3,1 --method area_weighting"
        " --method binary_dasymetric --set layer=cover --set include=011"
    )
    assert bench.column("out", "pop") == pytest.approx([62.5, 37.5, 25, 15])


def test_each_setting_belongs_to_the_method_before_it(cli):
    ranking = cli.json(
        "compare tracts plots --variable pop --truth-column pop"
        " --method binary_dasymetric --set layer=cover --set include=11"
        " --methods area_weighting,binary_dasymetric --set layer=cover --set include=011"
    )
    assert [each["settings"].get("include") for each in ranking] == [["011"], None, ["11"]]
    assert [each["misplaced"] for each in ranking] == pytest.approx(
        [100 * people / 140 for people in (10, 60, 130)]
    )


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("--method guessing", "The methods are: area_weighting, "),
        ("--method idm", "Put --set layer=... after --method idm"),
        ("--method idm --set layer=cover --set colour=red", "Its settings are: layer, "),
        ("--method area_weighting --set layer=cover", "It has no settings"),
        ("--method idm --set cover", "KEY=VALUE"),
        ("--method idm --set layer=cover --set layer=plots", "given twice"),
        ("--method idm --set layer=cover --set threshold=most", "Give a number"),
        ("--method idm --set layer=cover --set sampling=guess", "containment"),
        ("--set layer=cover", "--set needs a --method"),
        ("--method area_weighting,pycnophylactic", "--method blend"),
        ("--method blend", "method"),
        ("--method '{\"name\": idm}'", "not valid JSON"),
        ('--method \'{"layer": "cover"}\'', "there is no method"),
        ('--method \'{"name": "idm", "layer": 7}\'', "cannot"),
        ('--method \'{"name": "blend", "methods": 7}\'', "methods"),
        ("--method '[]'", "there is no method"),
    ],
)
def test_a_bad_method_is_refused(cli, bench, method, words):
    assert words in cli.refused(MOVE + method)
    assert bench.value("SELECT to_regclass('out')") is None
