"""Channels as instruments and other programs save them: in parts, in dB, or as S-parameters."""

import sys

import numpy as np
import pytest
from scipy.io import savemat

import risflow
from risflow import InputError
from risflow import blocks as b

H = np.array([[[0.5, 0.1j], [-0.25, 0.3 - 0.4j]], [[0.2j, -0.1j], [0.8, 0.6 + 0.8j]]])
DB, DEG = 20 * np.log10(abs(H)), np.angle(H, deg=True)


@pytest.mark.parametrize(
    "variable",
    [
        "re=Hr im=Hi",
        "deg = P, db = S21_dB",
        "abs=A rad=R",
        {"re": "Hr", "im": "Hi"},
        "re=Hr im=i.npy",
    ],
)
def test_parts_in_two_arrays_are_joined(tmp_path, caplog, variable):
    parts = {"Hr": H.real, "Hi": H.imag, "S21_dB": DB, "P": DEG, "A": abs(H), "R": np.angle(H)}
    savemat(file := tmp_path / "h.mat", parts)
    np.save(tmp_path / "i.npy", H.imag)
    draws = b.ChannelFile(file=file, variable=variable, axes="frame rx tx").draws
    np.testing.assert_allclose(draws, H, atol=1e-6)
    assert not caplog.text


def test_parts_along_an_axis_and_draws_along_two(tmp_path):
    np.save(file := tmp_path / "h.npy", np.stack([DB, DEG], axis=1))
    np.testing.assert_allclose(
        b.ChannelFile(file=file, axes="frame db_deg rx tx").draws, H, atol=1e-6
    )
    np.save(file, np.stack([H.real, H.imag], axis=-1))
    draws = b.ChannelFile(file=file, axes="frame rx frame re_im").draws
    np.testing.assert_allclose(draws[..., 0], [H[i, :, j] for i in (0, 1) for j in (0, 1)])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"variable": "re=H_real deg=H_imag"}, "make no complex number"),
        ({"variable": "re=H_real imag=H_imag"}, 'Did you mean "im"'),
        ({"variable": "re=H_real im=short"}, "differ in shape"),
        ({"variable": "re=H im=H_imag"}, "is complex already"),
        ({"variable": "short", "axes": "re_im"}, "should have length 2"),
        ({"variable": "short", "axes": "rx=1:9"}, "has the range 0:3"),
    ],
)
def test_parts_that_do_not_fit_are_refused(tmp_path, keys, words):
    np.savez(file := tmp_path / "h.npz", H=H, H_real=H.real, H_imag=H.imag, short=np.ones(3))
    with pytest.raises(InputError, match=words):
        b.ChannelFile(file=file, **keys)


def test_one_part_alone_is_pointed_out(tmp_path, caplog):
    np.savez(file := tmp_path / "h.npz", H_real=H.real, H_imag=H.imag)
    b.ChannelFile(file=file, variable="H_real", axes="frame rx tx")
    assert '"re=H_real im=H_imag"' in caplog.text


@pytest.mark.parametrize(
    ("header", "variable"),
    [
        ("Freq (Hz),S11 (dB),S11 (deg),S21 (dB),S21 (deg)", "S21"),
        ("Frequency,S11,S11,S21,S21\nHz,dB,\u00b0,dB,\u00b0", "S21"),
        ("angle_deg,a_db,a_phase_deg,b_mag_dB,bPhaseDeg", "b"),
    ],
)
def test_columns_in_db_and_degrees(tmp_path, header, variable):
    rows = np.column_stack([[1e9, 2e9], DB[:, 0, 0], DEG[:, 0, 0], DB[:, 1, 1], DEG[:, 1, 1]])
    np.savetxt(
        file := tmp_path / "h.csv",
        rows,
        delimiter=",",
        header=header,
        comments="",
        encoding="utf-8",
    )
    draws = b.ChannelFile(file=file, variable=variable, axes="frame").draws
    np.testing.assert_allclose(draws.ravel(), H[:, 1, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Beam az ; el,a,b\n30\u00b0 ; 0\u00b0,0.5,1200\n30\u00b0 ; 15\u00b0,2.5,3", None),
        ("left, low;0,5;1 200\nright, high;2,5;3", None),
        ('0.5,"1,200"\n2.5,3', None),
        ("0,5;1.200\n2,5;3", "read as 1200"),
    ],
)
def test_marks_in_labels_and_in_numbers(tmp_path, caplog, text, notice):
    (file := tmp_path / "h.csv").write_text(text, "utf-8")
    assert b.ChannelFile(file=file, axes="rx tx").draws[0].tolist() == [[0.5, 1200], [2.5, 3]]
    assert notice in caplog.text if notice else not caplog.text


def touchstone(form):
    """A file of two ports lists S11, S21, S12 and S22."""
    parts = {"RI": (H.real, H.imag), "DB": (DB, DEG), "MA": (abs(H), DEG)}[form]
    numbers = np.stack(parts, axis=-1).swapaxes(1, 2).reshape(2, 8)
    lines = (" ".join(map(str, [3.5 + n, *row])) for n, row in enumerate(numbers))
    return "\n".join(["! Measured", f"# GHz S {form} R 50", *lines, ""])


@pytest.mark.parametrize("form", ["RI", "DB", "MA"])
def test_touchstone_gives_a_matrix_for_each_frequency(tmp_path, form):
    (file := tmp_path / "link.S2P").write_text(touchstone(form))
    np.testing.assert_allclose(b.ChannelFile(file=file).draws[0], H, atol=1e-6)
    forward = b.ChannelFile(file=file, variable="S21", axes="frame rx tx").draws
    np.testing.assert_allclose(forward.ravel(), H[:, 1, 0], atol=1e-6)
    row = b.ChannelFile(file=file, axes="subcarrier=1 rx=1 tx=0:2").draws
    np.testing.assert_allclose(row, H[1:, 1:], atol=1e-6)
    np.testing.assert_allclose(
        b.GivenScattering(file=file, axes="subcarrier=0").draws, H[:1], atol=1e-6
    )


def test_a_touchstone_file_that_cannot_be_read_is_named_as_one(tmp_path, monkeypatch):
    for name, text in [
        ("a.txt", touchstone("RI")),
        ("b.s2p", touchstone("RI")[:-30]),
        ("c.s2p", "!"),
    ]:
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match="Touchstone"):
            b.ChannelFile(file=tmp_path / name)
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    (file := tmp_path / "d.s2p").write_text(touchstone("MA") + "\n")
    with pytest.raises(InputError, match="need scikit-rf"):
        b.ChannelFile(file=file)


PHASES = np.pi / 2 * np.array([0, 1, 3, 2])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("1\n1j\n-1j\n-1", {}),
        ("0 90 -90 180", {"unit": "deg"}),
        ("0,1\n3,2", {"unit": "2-bit", "axes": "element element"}),
        ("1,0,0,0\n0,1i,0,0\n0,0,-1i,0\n0,0,0,-1", {}),
        ("element,abs,phase_deg\n1,1,0\n2,1,90\n4,1,180\n3,1,270", {}),
    ],
)
def test_a_setting_from_a_file_replaces_a_design(tmp_path, text, keys):
    (file := tmp_path / "s.csv").write_text(text)
    graph = risflow.load("siso_link").variant("aligned").set(elements=4)
    fixed = graph.copy().swap("design", "FixedPhases", phases_rad=PHASES.tolist())
    given = graph.swap("design", "GivenReflection", file=file, **keys)
    rates = [each.run(frames=20, workers=1).curve("rate").value for each in (fixed, given)]
    np.testing.assert_allclose(*rates, rtol=1e-5)
    with pytest.raises(InputError, match=r"4 elements, and the links 5|sizes disagree"):
        given.set(elements=5).check()


def test_settings_follow_the_frames_and_a_matrix_acts_as_written():
    each = b.GivenReflection(values=H[0], axes="frame element")(frames=3)
    np.testing.assert_allclose(each, H[0][[0, 1, 0]])
    links = b.JoinLinks()(to_surface=H[:1], from_surface=H[1:])
    channel = b.EffectiveChannel()(links, b.GivenScattering(values=H[0])(links))
    np.testing.assert_allclose(channel[0], H[1] @ H[0] @ H[0], atol=1e-6)


def test_a_setting_that_may_be_phases_or_that_amplifies_is_pointed_out(caplog):
    graph = risflow.load("siso_link").variant("aligned").set(elements=4)
    graph.swap("design", "GivenReflection", values=PHASES.tolist()).run(frames=4, workers=1)
    assert 'give their "unit"' in caplog.text and "amplif" in caplog.text


def test_values_that_contradict_their_unit(tmp_path, caplog):
    with pytest.raises(InputError, match="are 0 to 1, unlike -1"):
        b.GivenReflection(values=[1, -1], unit="1-bit")
    np.savez(file := tmp_path / "h.npz", G=DB, P=DEG)
    with pytest.raises(InputError, match="name it db"):
        b.ChannelFile(file=file, variable="abs=G deg=P", axes="frame rx tx")
    b.ChannelFile(file=file, variable="db=G rad=P", axes="frame rx tx")
    b.GivenReflection(values=[0, 90], unit="rad")
    assert caplog.text.count("may be degrees") == 2


def test_no_frequency_of_a_touchstone_file_is_dropped(tmp_path):
    (file := tmp_path / "a.s2p").write_text(touchstone("RI").replace("\n4.5", "\n2.5"))
    with pytest.raises(InputError, match="the frequency falls"):
        b.ChannelFile(file=file)
    head = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 1\n[Number of Frequencies] 5\n"
    (file := tmp_path / "b.ts").write_text(f"{head}[Network Data]\n1 0.5 0\n[End]\n")
    with pytest.raises(InputError, match="states 5 frequencies"):
        b.ChannelFile(file=file)


def test_a_network_analysers_table_needs_no_axes(tmp_path):
    text = "!CSV A.01\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n1e9,0,90\n2e9,-20,0\nEND\n"
    (file := tmp_path / "vna.csv").write_text(text)
    np.testing.assert_allclose(b.ChannelFile(file=file).draws, [[[[1j]], [[0.1]]]], atol=1e-6)
