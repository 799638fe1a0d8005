import psycopg
import pytest
from psycopg import sql

from arealinterp_db.demo.town import SRID, create_town
from arealinterp_db.errors import ArgumentError, OutputError, UnsupportedError

COLUMNS = {
    "tracts": ["id", "pop", "households", "poverty_rate", "geom"],
    "blocks": ["id", "tract_id", "pop", "geom"],
    "districts": ["id", "name", "pop", "geom"],
    "river": ["id", "geom"],
    "landuse": ["id", "class", "geom"],
    "streets": ["id", "class", "geom"],
    "schools": ["id", "geom"],
    "buildings": ["id", "usage", "height", "geom"],
}


@pytest.fixture(scope="module")
def town(new_database, drop_database, postgis_template):
    dsn = new_database(template=postgis_template)
    with psycopg.connect(dsn, autocommit=True) as connection:
        create_town(connection, "town")
        connection.execute("SET search_path = town, public")
        yield connection
    drop_database(dsn)


def value(connection, query, *parameters):
    return connection.execute(query, parameters or None).fetchone()[0]


def fingerprints(connection, schema):
    query = sql.SQL("SELECT md5(string_agg(t::text, '' ORDER BY id)) FROM {} AS t")
    return [value(connection, query.format(sql.Identifier(schema, table))) for table in COLUMNS]


@pytest.mark.parametrize("table", COLUMNS)
def test_table_is_ready_for_a_gis(town, table):
    assert [c.name for c in town.execute(f"TABLE {table} LIMIT 0").description] == COLUMNS[table]
    assert value(town, "SELECT srid FROM geometry_columns WHERE f_table_name = %s", table) == SRID
    assert value(town, f"SELECT bool_and(ST_IsValid(geom) AND NOT ST_IsEmpty(geom)) FROM {table}")
    assert "Synthetic" in value(town, "SELECT obj_description(%s::regclass, 'pg_class')", table)
    indexes = value(
        town, "SELECT string_agg(indexdef, '') FROM pg_indexes WHERE tablename = %s", table
    )
    assert "btree (id)" in indexes
    assert "gist (geom)" in indexes


@pytest.mark.parametrize(
    ("table", "least", "most"),
    [("tracts", 40, 60), ("blocks", 500, 1500), ("districts", 9, 11), ("buildings", 3000, 9999)],
)
def test_size(town, table, least, most):
    assert least <= value(town, f"SELECT count(*) FROM {table}") <= most


@pytest.mark.parametrize("table", ["tracts", "blocks", "districts", "landuse"])
def test_layer_tiles_the_town(town, table):
    summed, united, astray = town.execute(
        f"SELECT sum(ST_Area(geom)), ST_Area(ST_Union(geom)),"
        f" ST_Area(ST_SymDifference(ST_Union(geom), (SELECT ST_Union(geom) FROM tracts)))"
        f" FROM {table}"
    ).fetchone()
    assert 28e6 < united < 50e6  # a disc 6 to 8 km across
    assert summed == pytest.approx(united, abs=0.1)
    assert astray < 0.1


def test_blocks_nest_in_tracts_and_add_up(town):
    assert value(
        town,
        """
        SELECT bool_and(t.pop = b.pop AND ST_Equals(t.geom, b.geom))
        FROM tracts AS t
        LEFT JOIN (
            SELECT tract_id, sum(pop) AS pop, ST_Union(geom) AS geom FROM blocks GROUP BY 1
        ) AS b ON b.tract_id = t.id
        HAVING count(b.tract_id) = count(*)
        """,
    )


def test_tracts_are_plausible(town):
    assert value(
        town,
        "SELECT bool_and(ST_NumGeometries(geom) = 1 AND poverty_rate BETWEEN 0.01 AND 0.6"
        " AND pop::float8 / households BETWEEN 1.5 AND 3.5) FROM tracts",
    )


def test_districts_hold_everybody_and_cut_across_tracts(town):
    assert value(town, "SELECT sum(pop) FROM districts") == value(
        town, "SELECT sum(pop) FROM tracts"
    )
    split = value(
        town,
        "SELECT count(DISTINCT t.id) FROM tracts t JOIN districts d ON t.geom && d.geom"
        " WHERE ST_Area(ST_Intersection(t.geom, d.geom)) / ST_Area(t.geom) BETWEEN 0.1 AND 0.9",
    )
    assert split >= 15


def test_district_counts_lie_between_the_blocks_inside_and_the_blocks_met(town):
    rows = town.execute(
        "SELECT sum(b.pop) FILTER (WHERE ST_Covers(d.geom, b.geom)), d.pop, sum(b.pop)"
        " FROM districts d JOIN blocks b ON ST_Intersects(d.geom, b.geom) GROUP BY d.id"
    ).fetchall()
    assert all(inside <= pop <= met for inside, pop, met in rows)


def test_people_follow_the_volume_of_homes_but_not_exactly(town):
    homeless, correlation = town.execute(
        """
        WITH block AS (
            SELECT b.pop, coalesce(sum(ST_Area(h.geom) * h.height), 0) AS volume
            FROM blocks AS b
            LEFT JOIN buildings AS h ON usage = 'residential' AND ST_Contains(b.geom, h.geom)
            GROUP BY b.id
        )
        SELECT sum(pop) FILTER (WHERE volume = 0), corr(pop, volume) FROM block
        """
    ).fetchone()
    assert homeless == 0
    assert 0.8 < correlation < 0.99


@pytest.mark.parametrize(
    "obstacle", ["buildings AS o WHERE o.id < b.id AND", "streets AS o WHERE", "river AS o WHERE"]
)
def test_buildings_stand_clear(town, obstacle):
    in_the_way = f"SELECT FROM {obstacle} ST_Intersects(o.geom, b.geom)"
    assert value(town, f"SELECT count(*) FROM buildings AS b WHERE EXISTS ({in_the_way})") == 0


def test_only_main_roads_bridge_the_river(town):
    crossing = (
        "SELECT array_agg(DISTINCT class) FROM streets s JOIN river r"
        " ON ST_Intersects(r.geom, s.geom)"
    )
    assert value(town, crossing) == ["main"]


def test_every_land_use_occurs(town):
    assert set(value(town, "SELECT array_agg(class) FROM landuse")) == {
        *("residential_high", "residential_low", "commercial", "industrial"),
        *("park", "farmland", "water"),
    }


def test_same_town_for_an_ordinary_role_with_postgis_elsewhere(town, new_database, drop_database):
    dsn = new_database()
    schema = 'My "town"; 100%s'
    with psycopg.connect(dsn) as connection:  # One transaction, so the role is rolled back.
        connection.execute(
            'CREATE SCHEMA "G I S"; CREATE EXTENSION postgis SCHEMA "G I S"; CREATE ROLE planner;'
            'GRANT USAGE ON SCHEMA "G I S" TO planner'
        )
        connection.execute(
            sql.SQL("CREATE SCHEMA {} AUTHORIZATION planner").format(sql.Identifier(schema))
        )
        connection.execute("SET ROLE planner; SET search_path = ''")
        create_town(connection, schema)
        assert value(connection, "SHOW search_path") == '""'
        assert fingerprints(connection, schema) == fingerprints(town, "town")
        connection.rollback()
    drop_database(dsn)


def test_the_town_is_the_manuals_under_any_version_of_geos(town):
    figures = "SELECT (SELECT count(*) FROM buildings), count(*), sum(pop) FROM blocks"
    assert town.execute(figures).fetchone() == (7202, 1183, 57611)


def test_another_seed_gives_another_town(town):
    with town.transaction(force_rollback=True):
        create_town(town, "other", seed=2)
        assert not set(fingerprints(town, "other")) & set(fingerprints(town, "town"))


def test_a_table_in_the_way_is_kept_and_nothing_is_written(town):
    with town.transaction(force_rollback=True):
        town.execute("CREATE SCHEMA taken; CREATE TABLE taken.schools AS SELECT 7 AS mine")
        with pytest.raises(OutputError, match="schools"):
            create_town(town, "taken")
        assert value(town, "SELECT mine FROM taken.schools") == 7
        assert value(town, "SELECT to_regclass('taken.tracts')") is None


def test_needs_postgis(cluster):
    with psycopg.connect(cluster.dsn()) as connection, pytest.raises(UnsupportedError):
        create_town(connection, "town")


def test_negative_seed_is_refused(town):
    with pytest.raises(ArgumentError, match="-1"):
        create_town(town, "other", seed=-1)
