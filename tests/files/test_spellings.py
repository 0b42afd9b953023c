from datetime import date

import pytest

from tests.support.margins import rulebook

DAY = date(2021, 7, 23)
SPELLINGS = {
    "VX/Q21": "/VXQ21, /VXQ1, /VXQ21:XCBF, VX 08-21, VX AUG21, UXQ1 Index, uxq21 index, "
    "VIX 18AUG21, VIX 17AUG21, @VXQ21, F.US.VXQ21, CBOE:VXQ2021, VXQ21-CFE, "
    "VXQ21_FUT_CFE, VXQ1.CFE",
    "VX30/N21": "VIX 28JUL21, /VX30N1",
    "VXM/Q21": "/VXMQ21:XCBF, VXM 08-21, VXM 18AUG21",
    "6E/U21": "6EU1, /6EU21:XCME, 6E 09-21",
    "10Y/Q21": "10YQ1",
    "ZN/U21": "ZN   SEP 21",
    "FDAX/U21": "FDAX 20210917 M",
    # Uranium, on another exchange.
    "UX/Q21": "UXQ1, UXQ1 Comdty",
}


@pytest.mark.parametrize(
    ("text", "name"),
    [(text, name) for name, texts in SPELLINGS.items() for text in texts.split(", ")],
)
def test_a_contract_is_read_as_platforms_spell_it(text, name):
    assert rulebook().symbols.read(text, DAY).name == name


@pytest.mark.parametrize("text", ["VIX 13AUG21", "VIX 31FEB21", "VX 13-21", "18AUG21", "/VX"])
def test_what_names_no_contract_is_refused(text):
    with pytest.raises(ValueError, match="is not"):
        rulebook().symbols.read(text, DAY)
