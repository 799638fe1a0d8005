"""estimate and shares in a SQLAlchemy select."""

import pytest
import shapely
import sqlalchemy as sa
from geoalchemy2 import Geography, Geometry, WKTElement
from geoalchemy2.shape import from_shape
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy.orm import DeclarativeBase, mapped_column

import arealinterp_db as ai
from tests.bench import box

MIDDLE = box(501, 0, 503, 1)
TRACTS = sa.Table(
    "tracts", sa.MetaData(), sa.Column("id", sa.Integer), sa.Column("pop"), schema="work"
)


class Base(DeclarativeBase):
    pass


class Store(Base):
    __tablename__ = "Store's"
    id = mapped_column(sa.Integer, primary_key=True)
    geom = mapped_column(Geometry(srid=32631))
    geog = mapped_column(Geography())


@pytest.fixture(params=["psycopg", "psycopg2"])
def connection(request, reader, bench):
    bench.table("Store's", [MIDDLE, box(600, 0, 601, 1)], 32631)
    bench.sql('ALTER TABLE "Store\'s" ADD geog geography')
    bench.sql('UPDATE "Store\'s" SET geog = ST_Transform(geom, 4326)')
    url, settings = f"postgresql+{request.param}://", conninfo_to_dict(reader.dsn)
    with sa.create_engine(url, connect_args=settings, poolclass=sa.NullPool).connect() as opened:
        yield opened


@pytest.mark.parametrize("area", [Store.geom, Store.__table__.c.geog], ids=["geom", "geog"])
def test_over_a_column(connection, area):
    people = ai.func.estimate(area, TRACTS, "pop")
    rate = ai.func.estimate(area, "tracts", "rate", "intensive", basis="pop")
    near, far = connection.execute(sa.select(people, rate).order_by(Store.id))
    assert (near, far) == (pytest.approx((70, 15 / 70)), (None, None))
    assert connection.scalars(sa.select(Store.id).where(people > 69)).all() == [1]

    of_group = ai.func.estimate(area, TRACTS, "pop", by={"id": 1})
    assert connection.scalar(sa.select(of_group).order_by(Store.id)) == pytest.approx(50)

    shares = ai.func.shares(area, TRACTS, source_id="id")
    query = (
        sa.select(Store.id, sa.func.sum(shares.c.weight * TRACTS.c.pop))
        .select_from(Store)
        .outerjoin(shares, sa.true())
        .outerjoin(TRACTS, sa.cast(TRACTS.c.id, sa.Text) == shares.c.source_id)
        .group_by(Store.id)
        .order_by(Store.id)
    )
    assert connection.execute(query).all() == [(1, pytest.approx(70)), (2, None)]


def test_over_a_bound_shape_or_an_expression(connection):
    shape = shapely.set_srid(shapely.from_wkt(MIDDLE), 32631)
    grown = sa.func.ST_Buffer(Store.geog, 5000)
    areas = [shape, from_shape(shape, 32631), WKTElement(MIDDLE, 32631), grown]
    query = sa.select(*(ai.func.estimate(area, "tracts", "pop") for area in areas))
    assert connection.execute(query.where(Store.id == 1)).one() == pytest.approx((70, 70, 70, 140))


def test_a_mapped_class_as_the_source(connection):
    shares = ai.func.shares(WKTElement(MIDDLE, 32631), Store, source_geom="geom")
    assert connection.execute(sa.select(shares)).all() == [("1", 1, 2e6)]
    with pytest.raises(ai.ArgumentError, match="view"):
        ai.func.shares(Store.geom, sa.select(TRACTS))
