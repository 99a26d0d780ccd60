"""Files of points, as people save them."""

import pytest

import risflow
from risflow.plots.point_files import read_points

POINTS = [(0.5, 0.1), (2.0, 0.003)]
OTHER = [(0.5, 0.2)]
AFF3CT = """[metadata]
command=aff3ct -C POLAR -K 512 -N 1024 -m 1.0 -M 4.0
[trace]
# ---------------------||------------------------------||---------------------
#  Signal Noise Ratio  ||  Bit Error Rate (BER), FER   ||  Global throughput
# ----------|----------||----------|----------|--------||----------|----------
#     Es/N0 |    Eb/N0 ||      FRA |      BER |    FER ||  SIM_THR |    ET/RT
#      (dB) |     (dB) ||          |          |        ||   (Mb/s) | (hhmmss)
# ----------|----------||----------|----------|--------||----------|----------
      -2.51 |     0.50 ||      682 | 1.00e-01 |   0.76 ||    5.106 | 00h00'00
      -1.01 |     2.00 ||    13400 | 3.00e-03 |   0.10 ||   31.577 | 00h00'02
# End of the simulation.
"""


@pytest.fixture
def read(tmp_path):
    def points(text, options=""):
        (tmp_path / "p.csv").write_text(text, "utf-8")
        return read_points(f"{tmp_path / 'p.csv'}{options}")

    return points


@pytest.mark.parametrize(
    ("text", "curves"),
    [
        ("0.5, 0.1\n2, 3e-3\n", {"": POINTS}),
        ("0,5; 0,1\r\n2; 3,00E-03\r\n", {"": POINTS}),
        ("0,5, 0,1\n2, 0,003\n", {"": POINTS}),
        ('"0,5","0,1"\n"2","0,003"\n', {"": POINTS}),
        ("# read off\n 0.5   0.1\n 2   0.003\n", {"": POINTS}),
        ("0.5\t10%\n2\t0.3 %\n", {"": POINTS}),
        ("\ufeffsep=;\nFig. 3, left;\nSNR;BER\n0,5;0,1\n2;0,003\n;\n", {"BER": POINTS}),
        ("A,,B,\nX,Y,X,Y\n0.5,0.1,0.5,0.2\n2,0.003,,\n", {"A": POINTS, "B": OTHER}),
        ("x,A,B\n0.5,0.1,0.2\n2,0.003,#N/A\n", {"A": POINTS, "B": OTHER}),
        ("x,A\n0.5,0.1\n2,0.003\n\nx,B\n0.5,0.2\n", {"A": POINTS, "B": OTHER}),
        ("curve,snr,ber\nA,0.5,0.1\nB,0.5,0.2\nA,2,0.003\n", {"A": POINTS, "B": OTHER}),
        ("snr,16,64\n0.5,0.1,0.2\n2,0.003,\n", {"16": POINTS, "64": OTHER}),
        ("x,A,B\ndB,-,-\n0.5,0.1,0.2\n2,0.003,\n", {"A": POINTS, "B": OTHER}),
        ("x,p,x,p\n0.5,0.1,0.5,0.2\n2,0.003,,\n", {"p column 2": POINTS, "p column 4": OTHER}),
        ("snr,BER (%)\n0.5,10\n2,0.3\n", {"BER (%)": POINTS}),
        (",snr,ber\n0,0.5,0.1\n1,2.0,0.003\n", {"ber": POINTS}),
    ],
)
def test_points_read_as_digitisers_and_spreadsheets_save_them(text, curves, tmp_path):
    (tmp_path / "p.csv").write_text(text, "utf-8")
    assert read_points(tmp_path / "p.csv") == curves


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0.1\n2,o.2\n", "p.csv:2: expected a number"),
        ("0,5,0,1\n2,0,0,003\n", "may be decimal"),
        ("snr,ber\nca. 1,0.1\n2,0.2\n", "p.csv:2: expected a number"),
        ("1\n2\n", "found no points"),
        ("", "found no points"),
    ],
)
def test_doubtful_points_are_refused(text, message, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(risflow.InputError, match=message):
        read_points(tmp_path / "p.csv")


@pytest.mark.parametrize(
    ("text", "curves", "notice"),
    [
        ('N,rate\n100,1.5\n"1,200",2\n', {"rate": [(100, 1.5), (1200, 2)]}, None),
        (
            "N;rate\n100;1,5\n1 200;2\n1.000.000;3",
            {"rate": [(100, 1.5), (1200, 2), (1e6, 3)]},
            None,
        ),
        ("N;rate\n100;1,5\n1.200;2\n", {"rate": [(100, 1.5), (1200, 2)]}, "read as 1200"),
        ("N;rate\n1;1,250\n2;2,125\n", {"rate": [(1, 1.25), (2, 2.125)]}, "read as 1.25"),
        ("N;rate\n1;1,250\n2;0,5\n", {"rate": [(1, 1.25), (2, 0.5)]}, None),
        (",A,B\n0,1.5,2\n5,3.5,4\n", {"A": [(0, 1.5), (5, 3.5)], "B": [(0, 2), (5, 4)]}, None),
        (
            ",A,B\n0,1.5,2\n1,3.1,4\n2,3.3,\n",
            {"A": [(0, 1.5), (1, 3.1), (2, 3.3)], "B": [(0, 2), (1, 4)]},
            "taken as x",
        ),
        (",size,B\n0,16,2\n1,64,4\n", {"B": [(16, 2), (64, 4)]}, "taken as row numbers"),
        (",16,64\n0.5,0.1,0.2\n2,0.003,\n", {"16": POINTS, "64": OTHER}, None),
        ('"snr" "ber"\n"1" 0.5 0.1\n"2" 2 0.003\n', {"ber": POINTS}, None),
        ("x,a_low,a_high\n0.5,0.1,0.2\n2,0.003,\n", {"a_low": POINTS, "a_high": OTHER}, None),
        ("SNR,BER\ndB,%\n0.5,10\n2,0.3\n", {"BER": POINTS}, None),
        ("(dB),A,B\n0.5,0.1,0.2\n2,0.003,\n", {"A": POINTS, "B": OTHER}, None),
        ("SNR (dB) A B\n0.5 0.1 0.2\n2 0.003 -\n", {"A": POINTS, "B": OTHER}, None),
        ("| x | A; one |\n|---|---|\n| 0.5 | 0.1 |\n| 2 | 0.003 |", {"A; one": POINTS}, None),
        ("x,A\n0.5,0.1\n2,0.003\nx,A\n0.5,0.2\n", {"A": POINTS, "A (2)": OTHER}, None),
        ("x,A\n0.5,0.1\n,0.7\n2,0.003\n", {"A": POINTS}, "without an x on line 3"),
        (
            "ber,snr\n0.1,0\n0.03,2\n0.001,4",
            {"snr": [(0.1, 0), (0.03, 2), (0.001, 4)]},
            "first column is x",
        ),
        ("16,,64,\nX,Y,X,Y\n0.5,0.1,0.5,0.2\n2,0.003,,", {"16": POINTS, "64": OTHER}, None),
        ("s1,b1,s2,b2\n0.5 dB,0.1,0.5,0.2\n2,0.003,,", {"b1": POINTS, "b2": OTHER}, None),
        ("0,1\n0.5,0.2", {"": [(0, 1), *OTHER]}, "not as a header"),
        (
            "N,s,p\n4,0,1\n4,5,2",
            {"s": [(4, 0), (4, 5)], "p": [(4, 1), (4, 2)]},
            "repeats the values",
        ),
        ("s A B\n0.5   0.2\n2 0.1 3", {"A": [*OTHER, (2, 0.1)], "B": [(2, 3)]}, "fewer numbers"),
        ("x,A\n0.5,0.2\n2,#DIV/0!\n", {"A": OTHER}, "#DIV/0! on line 3"),
        ("0.5 0.1 0.2 0.3\n", {f"column {n}": [(0.5, (n - 1) / 10)] for n in (2, 3, 4)}, ":pairs"),
    ],
)
def test_a_reading_is_certain_or_stated(read, caplog, text, curves, notice):
    assert read(text) == curves
    assert notice in caplog.text if notice else not caplog.text


@pytest.mark.parametrize(
    ("text", "options", "curves"),
    [
        (AFF3CT, ":Eb/N0,BER", [POINTS]),
        (AFF3CT, ":2,ber", [POINTS]),
        ("# snr fer ber\n0.5 1 0.1\n2 1 0.003\n", ":snr,ber", [POINTS]),
        ("0.5 0.1 0.5 0.2\n2 0.003\n", ":pairs", [POINTS, OTHER]),
        ("0.1 0.5 0.2 0.5\n0.003 2\n", ":2,1:4,3", [POINTS, OTHER]),
    ],
)
def test_columns_can_be_named(read, caplog, text, options, curves):
    assert list(read(text, options).values()) == curves
    assert not caplog.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "AFF3CT. Name its columns"),
        (":Eb/N0,BRE", 'Did you mean "BER"'),
        (":2", "and one of y"),
    ],
)
def test_columns_that_cannot_be_found_are_refused(read, options, words):
    with pytest.raises(risflow.InputError, match=words):
        read(AFF3CT, options)


def test_named_columns_serve_the_command_and_a_graph_file(cli, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/ref.txt").write_text(AFF3CT)
    (tmp_path / "in/g.yaml").write_text(
        "risflow: 1\nextends: conv_awgn\nplots: {ber: {y: ber, points: 'ref.txt:Eb/N0,BER'}}"
    )
    assert cli("run", "in/g.yaml", "--frames", 2, "--workers", 1, "-o", "out").returncode == 0
    assert cli("plot", "out", "--points", "N=4=in/ref.txt:Eb/N0,FER", "-o", "t.csv").returncode == 0
    header, first, *_ = (line.split(",") for line in (tmp_path / "t.csv").read_text().split())
    assert dict(zip(header[-4:], first[-4:], strict=True)) == {
        "ref_x": "0.5", "ref": "0.1", "N_4_x": "0.5", "N_4": "0.76"
    }  # fmt: skip


def test_an_interval_in_a_file_is_drawn_as_bars(made_up, waterfall, tmp_path):
    (tmp_path / "p.csv").write_text("x,a,a_low,a_high\n1,0.01,0.008,0.013\n")
    made_up(waterfall, "b").plot(tmp_path / "t.csv", points=tmp_path / "p.csv")
    assert read_points(tmp_path / "t.csv")["p"].ends == [(0.008, 0.013)]
