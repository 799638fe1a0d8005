"""Made-up downloads in the shapes of real ones, which lie beside the study areas."""

import pytest

from tests.files.workspace import noted

CASES = {
    "acs_income.csv": ('"B19013_001E"', [61000, 2500, 250000, 52000], "bounds"),
    "acs_year_built.csv": ('"B25035_001E"', [1939, 1960, 1975, 1988], "bounds"),
    "second_header.csv": ('"Ano"', [1200, 3400, 870, 2210], "second header"),
    "column_total.csv": ("residents", [1200, 3400, 870], "a total"),
    "padded_footer.csv": ('"Total"', [83.11, 78.97, 84.94, 66.39], "footer"),
    "ragged_footer.csv": ('"Insgesamt"', [1200, 3400, 870], "footer"),
    "copyright_sign.csv": ("name", ["Lübdorf", "Bedorf"], "Windows-1252"),
    "flags.tsv": ('"2023"', [1210, 3410, None, 2220, 95], "flags"),
    "census_api.json": ("state || county", ["99001", "99003"], "text"),
    "esri_truncated.json": ('"GEOID"', ["01001"], "cut the download short"),
    "zip_in_zip.zip": ("bool_and(geom IS NOT NULL)", [True], None),
    "osm_buildings.geojson": ('sum(height * "building:levels")', [552], "unit"),
    "two_column_key.csv": ("state || puma12", ["0800100", "0900100"], "second header"),
}


@pytest.mark.parametrize("name", CASES)
def test_it_loads_with_no_flag(db, shared_data, name):
    path = shared_data.parent / "failing" / "files" / name
    if not path.exists():
        pytest.skip("the sample downloads are not beside the study areas")
    expression, expected, word = CASES[name]
    loaded = db.load(path)
    assert db.column(expression) == expected
    assert not noted(loaded, "Kept line")
    assert noted(loaded, word) if word else not loaded.notes
