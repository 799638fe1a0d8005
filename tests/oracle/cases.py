"""Generates a job from a seed. `python -m tests.oracle.cases SEED` prints it as SQL.

To try a new kind of layer or option, add it to `TRAITS` or to the table that a trait lists, and
teach the oracle what it means.
"""

import sys
import zlib

import numpy as np
import shapely

from tests.oracle import zones
from tests.oracle.globe import DEGREES
from tests.oracle.guides import GUIDES, Scene
from tests.oracle.jobs import Job, Layer
from tests.oracle.places import PLACES, SPELLINGS, Place, holds_the_world
from tests.oracle.plane import slack_of

# The range of the number of sources, and of the width of the place in metres.
SIZES = {
    "small": ((2, 30), (500, 100_000)),
    "wide": ((2, 6), (200_000, 600_000)),
    "detailed": ((3, 6), (2_000, 50_000)),
    "large": ((1_500, 1_600), (5_000, 30_000)),
    "few targets in many sources": ((1_500, 2_500), (5_000, 30_000)),
}
CONTINENT = 3_200_000  # metres: a wide job in Europe

# A value that is listed twice comes up twice as often.
TRAITS = {
    "place": list(PLACES),
    "size": ["small"] * 11 + ["large", *SIZES],
    "sources": list(zones.TILINGS),
    "flaw": ["sound"] * 5 + list(zones.FLAWS),
    "targets": [*zones.FREE_TARGETS, *zones.FREE_TARGETS, *zones.BOUND_TARGETS],
    "guide": ["area", "area", "points", *GUIDES],
    "projections": ["one", "each its own", "each its own"],
    "far side": ["empty", "empty", "features", "sources", "a target of the whole world"],
    "spelling": list(SPELLINGS),
    "denominator": ["whole", "covered"],
    "indexed": [True, False],
    "plpython": [True, False],
}


def traits_of(seed):
    """Deal each trait from a deck of its own, so that even a short run of seeds has every value."""
    traits = {}
    for name, deck in TRAITS.items():
        deal, card = divmod(seed, len(deck))
        order = np.random.default_rng([deal, zlib.crc32(name.encode())]).permutation(len(deck))
        traits[name] = deck[order[card]]
    return traits


def described(seed, job):
    layers = {"source": job.source, "target": job.target, "guide": job.guide}
    facts = [f"{name}: {value}" for name, value in traits_of(seed).items()]
    facts += [f"{name} in {layer.crs.name}" for name, layer in layers.items() if layer]
    return f"seed {seed} ({'; '.join(facts)})"


def job_of(seed, **chosen):
    traits, rng = traits_of(seed) | chosen, np.random.default_rng(seed)
    counts, widths = SIZES[traits["size"]]
    count, size = int(rng.integers(*counts)), np.exp(rng.uniform(*np.log(widths)))
    if (traits["size"], traits["place"]) == ("wide", "Europe"):
        size = CONTINENT
    elif traits["place"].endswith("pole"):
        # Edges bend so much there that a wider job is slow to trace.
        size = min(size, 500 + 100_000 / count)
    place = Place.draw(rng, traits["place"], size)
    systems = [place.draw_crs(rng) for _ in range(3)]
    if traits["projections"] == "one":
        systems = systems[:1] * 3
    source_crs, target_crs, guide_crs = systems

    thin = slack_of(*systems) * 10 ** rng.uniform(1, 3) / size
    sources = _sources(rng, traits, count, zones.Widths(thin, slack_of(source_crs) / 10 / size))
    widths = zones.Widths(thin, slack_of(source_crs, target_crs) / 10 / size)
    targets = _targets(rng, traits, sources, widths)
    source_chart = target_chart = place.chart(rng, source_crs)
    if traits["targets"] in zones.FREE_TARGETS:
        target_chart = place.chart(rng, target_crs)

    source = Layer(source_crs, place.lay(sources, source_chart, source_crs, traits["spelling"]))
    target = Layer(target_crs, place.lay(targets, target_chart, target_crs, traits["spelling"]))
    _add_far_side(rng, traits["far side"], place, source, target)
    rows = len(source.shapes)
    source.columns = {"pop": rng.integers(1, 10_000, rows), "rate": rng.uniform(1, 100, rows)}

    borders = [(sources, source_chart), (targets, target_chart)]
    features = int(rng.choice([0.5, 4]) * min(count, 300)) + 4
    has_far_side = traits["far side"] != "empty"
    scene = Scene(rng, place, guide_crs, traits["spelling"], borders, features, has_far_side)
    return Job(
        place.centre,
        source,
        target,
        options={"denominator": traits["denominator"]},
        indexed=traits["indexed"],
        **GUIDES[traits["guide"]](scene),
    )


def _sources(rng, traits, count, widths):
    if traits["size"] == "detailed":
        sources = zones.winding(rng, count)
    else:
        sources = zones.TILINGS[traits["sources"]](rng, count)
    if rng.random() < 0.6:
        sources = zones.with_holes_and_parts(rng, sources)
    if rng.random() < 0.5:
        sources = zones.with_other_vertices(rng, sources)
    return zones.FLAWS[traits["flaw"]](rng, sources, widths)


def _targets(rng, traits, sources, widths):
    are_few = traits["size"] == "few targets in many sources"
    if traits["targets"] in zones.BOUND_TARGETS:
        if are_few:
            remoteness = shapely.distance(sources, shapely.Point(rng.random(2)))
            sources = sources[np.argsort(remoteness)[:8]]
        targets = zones.BOUND_TARGETS[traits["targets"]](rng, sources, widths)
    else:
        count = len(sources) if traits["size"] == "large" else int(rng.integers(2, 20))
        if traits["size"] == "detailed":
            count *= 10
        targets = zones.FREE_TARGETS[traits["targets"]](rng, 3 if are_few else count)
        if are_few:
            targets = shapely.transform(targets, lambda rows: 0.4 + rows / 6)
    if rng.random() < 0.6:
        targets = zones.with_other_vertices(rng, targets)
    return np.append(targets, shapely.box(1.3, 0.4, 1.35, 0.5))  # beside the sources


def _add_far_side(rng, kind, place, source, target):
    if kind == "sources" and holds_the_world(source.crs):
        far = place.far_polygon(rng, source.crs, antipodal=False)
        source.shapes = np.append(source.shapes, far)
    if kind != "empty" and holds_the_world(target.crs):
        far = place.far_polygon(rng, target.crs, antipodal=True)
        if rng.random() < 0.5:
            target.shapes = np.append(target.shapes, far)
        else:  # an overseas territory
            target.shapes[0] = shapely.multipolygons(shapely.get_parts([target.shapes[0], far]))
    if kind == "a target of the whole world" and target.crs == DEGREES:
        target.shapes = np.append(target.shapes, shapely.box(-180, -90, 180, 90))


if __name__ == "__main__":
    seed = int(sys.argv[1])
    job = job_of(seed)
    print(f"-- {described(seed, job)}\n{job.tables_sql()};\n{job.call_sql()};")
