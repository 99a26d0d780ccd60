import numpy as np
import pytest
from scipy.io import savemat

from risflow import InputError
from risflow import blocks as b


def gain(links, phi):
    return b.ChannelGain()(b.EffectiveChannel()(links, phi))


def plane_waves(steps, elements):
    first = np.exp(1j * np.outer(steps, range(elements)))[..., None]
    return b.JoinLinks()(first, np.ones((len(first), 1, elements)))


@pytest.mark.parametrize(
    ("oversampling", "mean", "worst"),
    [(1, -1.114, -3.921), (2, -0.293, -0.912), (4, -0.074, -0.224)],
)
def test_the_loss_on_a_plane_wave(oversampling, mean, worst):
    links = plane_waves(np.arange(1024) / 1024 * 2 * np.pi / 64, 64)
    gains = gain(links, b.BeamSearch(oversampling=oversampling)(links).reflection) / 64**2
    np.testing.assert_allclose(10 * np.log10([gains.mean(), gains.min()]), [mean, worst], atol=1e-3)


@pytest.mark.parametrize(
    ("codebook", "words", "gain_db"),
    [("random", 16, 23.21), ("dft", 16, 23.29), ("random", 64, 24.62), ("dft", 64, 24.72)],
)
def test_the_best_of_some_words_in_rayleigh_fading(rayleigh, codebook, words, gain_db):
    links = rayleigh(2000, 1, 64, 1, direct=0)
    found = b.BeamSearch(codebook=codebook, words=words)(links, rng=0).reflection
    assert 10 * np.log10(gain(links, found).mean()) == pytest.approx(gain_db, abs=0.15)


def test_a_planar_codebook_finds_a_wave_on_its_grid():
    row, column = np.divmod(np.arange(24), 8)
    first = np.exp(2j * np.pi * (row / 6 + 5 * column / 16))[None, :, None]
    links = b.JoinLinks()(first, np.ones((1, 1, 24)))
    phi, pilots = b.BeamSearch(rows=3, oversampling=2, pilots_per_word=3, noise_power=0)(links)
    assert (gain(links, phi), pilots) == (pytest.approx([24**2]), 3 * 96)


@pytest.mark.parametrize("suffix", ["npy", "mat", None])
def test_own_words_are_searched_in_full_on_every_kind_of_links(rayleigh, tmp_path, suffix):
    words = np.exp(2j * np.pi * np.random.default_rng(0).random((70, 6)))
    np.save(tmp_path / "words.npy", words)
    savemat(tmp_path / "words.mat", {"w": words})
    search = b.BeamSearch(
        **{"file": tmp_path / f"words.{suffix}"} if suffix else {"codebook": words}
    )
    flat, wide = rayleigh(5, 2, 6, 3), rayleigh(5, 2, 6, 3, subcarriers=(4,))
    for links in (flat, wide, b.DoubleLinks(*flat, flat.to_surface[:, :3])):
        each = [gain(links, np.tile(word, (5, 1))) for word in words]
        np.testing.assert_allclose(search(links).reflection, words[np.argmax(each, axis=0)])


def test_only_the_measured_channel_decides_and_pilots_average_its_noise(rayleigh):
    links = rayleigh(4000, 1, 8, 2, direct=0)

    def mean(**noise):
        return gain(links, b.BeamSearch(**noise)(links, rng=1).reflection).mean()

    assert mean(pilots_per_word=1, noise_power=1e9) == pytest.approx(8, rel=0.06)
    assert (
        mean(pilots_per_word=1, noise_power=10) == mean(pilots_per_word=4, noise_power=40) < mean()
    )
    assert b.BeamSearch(pilots_per_word=4)(links).pilots[0] == 4 * 8 * 2


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"codebook": [[0, 3.14]]}, "not phase angles"),
        ({"codebook": [[1, 1, 1]]}, "has 2 elements"),
        ({"codebook": [[1, 1], [1]]}, "rows of equal length"),
        ({"codebook": "words.npy"}, 'give "file"'),
        ({"words": 3}, "only 2"),
        ({"rows": 3}, "do not fill"),
        ({"codebook": "random", "oversampling": 2}, "for the codebook dft"),
    ],
)
def test_a_wrong_codebook_is_named(rayleigh, params, words):
    with pytest.raises(InputError, match=words):
        b.BeamSearch(**params)(rayleigh(2, 1, 2, 1))


@pytest.mark.parametrize(
    ("words", "said"), [([[0, 1]], "off and on"), ([[0.7, -0.7]], "0.7 at most")]
)
def test_doubtful_words_are_used_with_a_warning(rayleigh, tmp_path, caplog, words, said):
    savemat(tmp_path / "two.mat", {"A": np.eye(3), "C": words})
    found = b.BeamSearch(file=f"{tmp_path}/two.mat:C")(rayleigh(1, 1, 2, 1)).reflection
    assert found.tolist() == words and said in caplog.text
