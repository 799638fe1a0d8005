"""However a table was saved, it is read right, or the error names the flag that gets it right."""

import gzip
import os
import re
from collections import Counter

from tests.files.saved_tables import NAMES, OTHER_SCRIPTS, load_as_told, saved_table


def test_generated_variants_are_never_misread_in_silence(db):
    outcomes = Counter()
    for seed in range(int(os.environ.get("AREALINTERP_VARIANTS", "150"))):
        saved = saved_table(seed)
        flags, loaded = load_as_told(db, saved)
        assert list(db.types()) == NAMES, (seed, saved.content)
        assert db.rows() == saved.truth, (seed, saved.content, loaded.notes)
        assert "encoding" not in flags or flags["encoding"] in OTHER_SCRIPTS, seed
        if "decimal" in flags and "encoding" in saved.settles:
            content = gzip.decompress(saved.content) if ".gz" in saved.name else saved.content
            assert re.search(r"\d[.,]\d{3}\b", content.decode(saved.settles["encoding"])), seed
        outcomes[" ".join(f"--{flag}" for flag in flags) or "no flag"] += 1
    print(dict(outcomes))
    assert outcomes["no flag"] > 0.65 * outcomes.total()
    assert outcomes["--decimal"]
