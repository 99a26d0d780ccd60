"""The decoders beside Sionna's, pyldpc's and CommPy's, on the same noisy words.

Rates count information bits. No decoder stops early, except where its row says so.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from commpy.channelcoding import Trellis, viterbi_decode
from harness import Row, cpu_seconds, report
from sionna.phy.fec import conv, ldpc

from risflow import Array, blocks

NR, ITERATIONS = "nr:2112,4224", 20
WORDS, PEER_WORDS = 256, 16

Decode = Callable[[Array], Array]


def noisy_words(
    code: blocks.Code, words: int, ebn0_db: float, seed: int = 0
) -> tuple[Array, Array]:
    """Random information bits, and their LLRs after BPSK and noise."""
    rng = np.random.default_rng(seed)
    bits = rng.integers(2, size=(words, code.k), dtype=np.uint8)
    mean = np.float32(4 * code.rate * 10 ** (ebn0_db / 10))
    noise = rng.standard_normal((words, code.n), np.float32)
    return bits, mean * (1 - 2 * code.encode(bits).astype(np.float32)) + np.sqrt(2 * mean) * noise


def race(
    work: str,
    name: str,
    ours: Decode,
    peer: Decode,
    bits: Array,
    llr: Array,
    peer_words: int,
    target: float | None = None,
    rounds: int = 3,
) -> Row:
    """Time two functions from LLRs to bits. The error rates are those of the words they share."""
    few = llr[:peer_words]
    seconds = cpu_seconds(lambda: ours(llr), lambda: peer(few), rounds=rounds)
    speeds = bits.size / seconds[0], bits[:peer_words].size / seconds[1]
    errors = [np.mean(decode(few) != bits[:peer_words]) for decode in (ours, peer)]
    texts = [f"{s / 1e6:.3g} Mb/s, BER {e:.2g}" for s, e in zip(speeds, errors, strict=True)]
    return Row(work, texts[0], f"{name}: {texts[1]}", speeds[0] / speeds[1], at_least=target)


def our_ldpc(code: blocks.Code, **settings: Any) -> Decode:
    decoder = blocks.LdpcDecoder(code=code, iterations=ITERATIONS, early_stop=False, **settings)
    return lambda llr: decoder(llr).bits


def from_sionna(decoder: Any) -> Decode:
    """Sionna's LLRs have the opposite sign."""
    return lambda llr: decoder(torch.from_numpy(-llr)).numpy()


def nr_rows() -> list[Row]:
    code = blocks.Code.parse(NR)
    bits, llr = noisy_words(code, WORDS, 1.0)
    encoder = ldpc.LDPC5GEncoder(code.k, code.n)
    fixed = {"rule": "min_sum", "fixed_point": True}
    cases = [
        ("sum-product, flooding", {}, "boxplus-phi", 150),
        ("sum-product, layered", {"schedule": "layered"}, "boxplus-phi", 100),
        ("min-sum, flooding, float32", {"rule": "min_sum", "scale": 1}, "minsum", None),
        ("normalised min-sum, layered, int16", fixed | {"schedule": "layered"}, "minsum", 500),
    ]
    rows = []
    for work, settings, rule, target in cases:
        peer = from_sionna(ldpc.LDPC5GDecoder(encoder, cn_update=rule, num_iter=ITERATIONS))
        work = f"NR LDPC (2112, 4224), {ITERATIONS} iterations: {work}"
        ours = our_ldpc(code, **settings)
        rows.append(race(work, "Sionna", ours, peer, bits, llr, PEER_WORDS, target, rounds=12))
    return rows


def pyldpc_row() -> Row:
    code = blocks.Code.parse("regular:512,3,6")
    bits, llr = noisy_words(code, 4 * WORDS, 1.5)
    decoder = blocks.PyldpcDecoder(code=code, iterations=ITERATIONS, early_stop=True)
    ours = blocks.LdpcDecoder(code=code, iterations=ITERATIONS, early_stop=True)
    work = "(3, 6) LDPC, n = 512: sum-product, flooding, early stop"
    return race(work, "pyldpc", lambda x: ours(x).bits, lambda x: decoder(x).bits, bits, llr, 32)


def convolutional_rows() -> list[Row]:
    code = blocks.Code.parse("conv:1000,171,133")
    bits, llr = noisy_words(code, WORDS, 1.5)
    bcjr, viterbi = blocks.BcjrDecoder(code=code), blocks.ViterbiDecoder(code=code)
    peer = from_sionna(conv.BCJRDecoder(gen_poly=("1111001", "1011011"), terminate=True))
    trellis = Trellis(np.array([6]), np.array([[0o171, 0o133]]), polynomial_format="Matlab")

    def commpy(few: Array) -> Array:
        return np.array([viterbi_decode(-row, trellis, None, "soft")[: code.k] for row in few])

    work = "(171, 133), 1000 bits a word"
    return [
        race(f"{work}: BCJR", "Sionna", lambda x: bcjr(x).bits, peer, bits, llr, 128, 30),
        race(f"{work}: Viterbi", "CommPy", viterbi, commpy, bits, llr, 1, rounds=1),
    ]


def fixed_point_row() -> Row:
    """The Eb/N0 for FER 0.01, interpolated between two points that share their noise."""
    code, levels = blocks.Code.parse(NR), (1.2, 1.4)
    decoders = [
        blocks.LdpcDecoder(code=code, rule="min_sum", schedule="layered", fixed_point=fixed)
        for fixed in (True, False)
    ]
    errors = np.zeros((2, len(levels)))
    for column, level in enumerate(levels):
        for seed in range(4):
            bits, llr = noisy_words(code, 1024, level, seed)
            errors[:, column] += [(d(llr).bits != bits).any(axis=1).mean() / 4 for d in decoders]
    if not all(high > 0.01 > low > 0 for high, low in errors):
        raise RuntimeError(f"these points do not bracket FER 0.01: {errors}")
    fixed, exact = (np.interp(-np.log(0.01), -np.log(row), levels) for row in errors)
    work = "NR LDPC min-sum: Eb/N0 for FER 0.01, loss in dB"
    return Row(work, f"int16: {fixed:.3f} dB", f"float32: {exact:.3f} dB", fixed - exact, None, 0.1)


def nr_encoder_row() -> Row:
    """Every lifting size of both base graphs that Sionna takes, with fillers and rate matching."""
    rng, wrong, cases = np.random.default_rng(0), 0, 0
    sizes = sorted(a << j for a in range(3, 17, 2) for j in range(8) if a << j <= 384)
    for graph, columns in (("bg1", 22), ("bg2", 10), ("bg2", 6)):
        for size in sizes + [2**j for j in range(1, 9)]:
            k = columns * size - int(rng.integers(size // 2 + 1))
            n = int(k / rng.uniform(0.35, 0.85))
            if k >= 12 and (columns > 6 or k <= 192):
                bits = rng.integers(2, size=(4, k), dtype=np.uint8)
                theirs = ldpc.LDPC5GEncoder(k, n, bg=graph)(torch.from_numpy(bits).float())
                ours = blocks.LdpcEncoder(code=f"nr:{k},{n},{graph}")(bits)
                wrong, cases = wrong + int((ours != theirs.numpy()).sum()), cases + 1
    return Row("NR encoder: bits that differ", f"{cases} codes", "Sionna", wrong, at_most=0)


def measure() -> list[Row]:
    torch.set_num_threads(1)
    return [*nr_rows(), pyldpc_row(), *convolutional_rows(), fixed_point_row(), nr_encoder_row()]


if __name__ == "__main__":
    report(measure())
