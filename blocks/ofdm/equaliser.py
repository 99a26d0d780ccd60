"""Joint linear estimation of users whose symbols are spread over all subcarriers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple, cast

import numpy as np
from pydantic import PositiveFloat

from risflow import Block, Channel, Gaussian, Information, InputError, Sinr, Subcarriers, Variance

from .._shared.powers import Powers
from ..detectors.base import _Detector, levelled, with_error
from ..detectors.linear import Linear, SoftIcMmse
from .precoder import powered, require_whole_symbols

_UNKNOWN = Gaussian(np.zeros((1, 1, 1), np.complex64), np.ones((1, 1, 1), np.float32))


class Equalised(NamedTuple):
    extrinsic: Annotated[Information, "user use"]
    sinr: Annotated[Sinr, "user 1"]


@dataclass(frozen=True, kw_only=True)
class LmmseEse(Block):
    """Estimate all users behind a ``DftPrecoder``: the LMMSE elementary signal estimator.

    For r = sum over k of A_k x_k + n, with A_k = G_k W_k F and priors x_k ~ CN(m_k, v_k I):

        V = sum over k of v_k A_k A_k^H + noise_power I,     tau_k = tr(A_k^H V^-1 A_k) / J,
        x_ext = m_k + A_k^H V^-1 (r - sum A m) / tau_k,      sinr = tau_k / (1 - v_k tau_k).

    ``extrinsic`` is x_ext with the variance 1 / sinr. This form stays finite for a decoded user,
    whose v is 0. ``channel`` is G for each subcarrier, and ``powers`` are the precoder's. v_k is
    the mean of the variances in ``prior``. Source: M. Yue, L. Liu and X. Yuan, "RIS-aided
    multiuser MIMO-OFDM with linear precoding and iterative detection", eqs. (9) and (10).

    That is ``SoftIcMmse`` on each subcarrier, and then an MMSE combination of each user's
    subcarriers. Another linear ``detector`` can take the first step. ``error`` is the variance of
    each entry of an estimated ``channel``, and counts as further noise.
    """

    noise_power: PositiveFloat = 1.0
    detector: Block = field(default=SoftIcMmse(), repr=False)

    def check(self) -> None:
        if not isinstance(self.detector, _Detector):
            raise InputError(
                f"{type(self.detector).__name__} is no detector that can work behind a DFT "
                "precoder.\n  For a linear one of your own, mark its function @blocks.detector and "
                "let it return a Gaussian."
            )
        if not isinstance(self.detector, Linear):
            raise InputError(
                f"{type(self.detector).__name__} cannot work behind a DFT precoder.\n"
                "  There a subcarrier carries a mix of all symbols, and no point of the "
                "constellation.\n"
                "  Take a linear detector, or a link without spreading, such as the variant "
                '"unspread" of gsic_ber.'
            )

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_whole_symbols(sizes["use"], sizes["subcarrier"])
        self.detector.check_sizes({"stream": sizes["user"], "antenna": sizes["antenna"]})

    def process(
        self,
        received: Annotated[Subcarriers, "antenna use"],
        channel: Annotated[Channel, "subcarrier antenna user"],
        powers: Annotated[Powers, "part user"] | None = None,
        prior: Annotated[Gaussian, "user use"] | None = None,
        error: Annotated[Variance, "subcarrier antenna user"] | None = None,
    ) -> Equalised:
        from scipy.fft import fft, ifft

        frames, subcarriers, _, users = channel.shape
        grid, flat = (frames, users, -1, subcarriers), (frames, users, received.shape[-1])
        if prior is None:
            prior = Gaussian(np.zeros(flat, np.complex64), np.ones((1, 1, 1)))
        mean = prior.mean.astype(np.complex64, copy=False).reshape(grid)
        variance = prior.variance.mean(axis=-1, dtype=np.float32)[..., None, None]

        # V is block-diagonal, so each subcarrier is a small detection problem for F x.
        channel, error = powered(channel, powers, error)
        if isinstance(noise := with_error(self.noise_power, error), np.ndarray):
            received, channel = levelled(received, channel, noise, self.noise_power)
        knows_some, detector = mean.any(), cast(Linear, self.detector)
        sent = fft(mean, norm="ortho") if knows_some else mean
        belief = Gaussian(sent.reshape(flat), variance[..., 0])
        belief = belief if detector._cancels else _UNKNOWN
        message = detector._filter(received, channel, belief, self.noise_power)
        weighted, gain = (part.reshape(grid) for part in message)

        # The mean of this share is 1 - v tau, without the cancellation of that difference.
        share = 1 / (1 + variance * gain)
        share /= share.mean(axis=(2, 3), keepdims=True)
        sinr = np.vecdot(gain, share).mean(axis=2)[..., None, None] / subcarriers
        if knows_some:
            weighted -= gain * sent
        weighted *= share
        estimate = ifft(weighted, norm="ortho", overwrite_x=True)
        if knows_some:
            estimate += sinr * mean
        return Equalised(Information(estimate.reshape(flat), sinr[..., 0]), sinr[..., 0])
