import sys
from pathlib import Path

import numpy as np
import pyldpc
import pytest

from risflow import InputError
from risflow.blocks import LdpcCode, LdpcDecoder, PyldpcDecoder
from risflow.blocks.coding._peers import commpy_design


@pytest.mark.parametrize(
    ("name", "k"), [("96.3.963", 50), ("96.33.964", 48), ("960.720.a", 720), ("1440.720", 720)]
)
def test_commpys_designs_load_by_name(name, k):
    code, lines = LdpcCode.parse(f"commpy:{name}"), Path(commpy_design(name)).read_text().strip()
    last_check = sorted(int(word) - 1 for word in lines.splitlines()[-1].split())
    assert (code.n, code.k) == (int(name.split(".")[0]), k)
    assert code.matrix[[-1]].indices.tolist() == last_check


def test_pyldpcs_gallager_codes_load_by_name():
    matrix = LdpcCode.parse("pyldpc:96,3,6,7").matrix.toarray()
    assert np.array_equal(matrix, pyldpc.parity_check_matrix(96, 3, 6, seed=7))


@pytest.mark.parametrize("form", ["pyldpc:96,3,6", "nr:30,70"])
def test_pyldpcs_decoder_and_ours_agree_on_every_port(form, noisy_words):
    code = LdpcCode.parse(form)
    llr = noisy_words(code, 20, 2)[1].reshape(10, 2, -1)
    theirs, ours = (block(code=code, iterations=5)(llr) for block in (PyldpcDecoder, LdpcDecoder))
    assert 0 < ours.valid.sum() < 20
    for first, second in zip(theirs, ours, strict=True):
        np.testing.assert_allclose(first, second, atol=5e-3)


def test_without_pyldpc_its_names_give_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyldpc", None)
    with pytest.raises(InputError, match="pip install --no-build-isolation"):
        PyldpcDecoder(code="regular:96,3,6")
    with pytest.raises(InputError, match="pip install --no-build-isolation"):
        LdpcCode.parse("pyldpc:60,3,6")
    assert LdpcDecoder(code="regular:96,3,6")(np.ones((1, 96))).valid.all()
