import numpy as np
import pytest
from numpy.testing import assert_allclose

from risflow import InputError
from risflow import blocks as b

MODULATIONS = ["hopping", "on_off", "none"]


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_reflector_equals_equation_8_and_the_last_group_takes_the_remainder(
    modulation, draw_links, normal, equation_8
):
    links, phi = draw_links(elements=8)
    x, bits = normal(1, 1, 6), np.array([[[1, 0], [0, 1], [1, 0]]], np.uint8)
    y = b.ModulatingReflector(modulation=modulation)(x, links, phi, bits).reshape(2, 2, 4)
    for symbol in range(2):
        states = bits[0, :, symbol].repeat([2, 2, 4])
        wanted = equation_8(links, phi, x.reshape(2, 3)[symbol], states, modulation)
        assert_allclose(y[:, symbol], wanted.T, atol=1e-13)


def time_domain_error(normal, modulation, subcarriers, prefix):
    taps = b.TapLinks(normal(2, 8, 3, 1), normal(2, 8, 7, 1), normal(2, 6, 3, 7))
    phi = b.RandomPhases(elements=7)(frames=2, rng=0)
    x, bits = (
        normal(2, 1, 5 * (subcarriers - 1)),
        b.RandomBits(streams=3, length=5)(frames=2, rng=0),
    )
    links = b.LinkResponse(subcarriers=subcarriers, prefix=12)(taps)
    wanted = b.ModulatingReflector(modulation=modulation)(x, links, phi, bits)
    ofdm = {"subcarriers": subcarriers, "prefix": prefix}
    samples = b.OfdmModulator(**ofdm, null_carriers=[-1])(x)
    samples = b.ModulatingTapReflector(**ofdm, modulation=modulation)(samples, taps, phi, bits)
    return np.linalg.norm(b.OfdmDemodulator(**ofdm)(samples) - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize("subcarriers", [8, 32])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_time_domain_chain_equals_equation_8(normal, modulation, subcarriers):
    assert time_domain_error(normal, modulation, subcarriers, prefix=12) < 1e-14


def test_a_prefix_one_sample_short_leaks(normal):
    assert time_domain_error(normal, "hopping", 32, prefix=11) > 1e-3


def test_more_groups_than_elements_and_a_single_subcarrier_are_refused(draw_links, normal):
    links, phi = draw_links()
    with pytest.raises(InputError, match="5 elements cannot form 6 groups"):
        b.ModulatedResponse(groups=6)(links)
    with pytest.raises(InputError, match="5 elements cannot form 6 groups"):
        b.ModulatingReflector()(normal(1, 1, 3), links, phi, np.ones((1, 6, 1), np.uint8))
    with pytest.raises(InputError, match="at least 2 subcarriers"):
        b.ModulatedResponse()(draw_links(subcarriers=1)[0])
