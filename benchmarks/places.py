"""What the suites share about the study areas."""

from __future__ import annotations

from arealinterp_db import Database
from arealinterp_db.demo import town
from tests import real_data

CITY = {"layer": "landuse", "roads": "roads", "points": "parcel_points"}
COVER = {"layer": "landcover"}
BUILT = {"buildings": "buildings", "use_column": "usage"}


def has_real_data() -> bool:
    """Say so if it has not."""
    if not (found := any(real_data.folder().glob("*.gpkg"))):
        print(f"The real study areas are not in {real_data.folder()}; set AREALINTERP_DATA.\n")
    return found


def enter(db: Database, schema: str, seed: int | None = None) -> None:
    """Put a study area on the search path, or with a seed a synthetic town. It is made if new."""
    if not db.connection.execute("SELECT to_regnamespace(%s)", [schema]).fetchone()[0]:
        if seed is None:
            real_data.load_area(db, schema)
        else:
            town.create_town(db.connection, schema, seed)
    db.connection.execute(f"SET search_path = {schema}, public")
