from tests.bench import box
from tests.report.reading import holds


def test_the_width_of_each_interval_is_mapped_and_scored(bench, halves, page):
    bench.table("cuts", [box(0, 0, 2, 1), box(2, 0, 3, 1), box(3, 0, 4, 1)], actual=[1, 2000, 4000])
    run = halves.interpolate("halves", "cuts", None, "pop", "rate", confidence=0.9)

    sections = page(run, truth_column="actual").sections

    section = sections["intervals"]
    assert "90%" in section.text
    assert section.captions == ["Uncertainty cuts, 3 zones"]
    assert section.label_at(0, 0.25, 0.4) == "0"
    assert holds(section.label_at(0, 0.62, 0.4), 100 * 6000 / 3000)
    assert sections["error"].figures["In interval"] == "66.7%"
    assert "fits" not in sections


def test_a_run_without_intervals_has_no_such_section(homes_run, page):
    sections = page(homes_run, truth_column="actual").sections
    assert "intervals" not in sections
    assert "In interval" not in sections["error"].figures
