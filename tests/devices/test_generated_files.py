"""The files that are generated from the built-in models are up to date."""

from device_traffic import MODELS
from regenerate import GENERATED, PAGES, fresh
from support import ROOT, canmill

ADVICE = "stale: run `python tests/devices/regenerate.py`"


def test_the_dbc_folder_is_fresh(tmp_path):
    canmill("dbc", "-o", tmp_path)
    ours, kept = (
        {p.name: p.read_bytes() for p in folder.glob("*.dbc")} for folder in (tmp_path, ROOT / "dbc")
    )
    assert [name for name in ours | kept if ours.get(name) != kept.get(name)] == [], ADVICE


def test_each_model_has_a_fresh_reference():
    texts = {page: page.read_text(encoding="utf-8") for page in PAGES}
    assert sorted(match[2] for text in texts.values() for match in GENERATED.finditer(text)) == sorted(MODELS)
    assert [page.name for page, text in texts.items() if fresh(page) != text] == [], ADVICE
