"""Joint linear estimation of users whose symbols are spread over all subcarriers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PositiveFloat

from risflow import Block, Channel, Gaussian, Information, Sinr, Subcarriers

from .._shared.powers import Powers
from ..message_passing.cancellation import soft_cancel
from .precoder import amplitudes, require_whole_symbols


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
    """

    noise_power: PositiveFloat = 1.0

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_whole_symbols(sizes["use"], sizes["subcarrier"])

    def process(
        self,
        received: Annotated[Subcarriers, "antenna use"],
        channel: Annotated[Channel, "subcarrier antenna user"],
        powers: Annotated[Powers, "part user"] | None = None,
        prior: Annotated[Gaussian, "user use"] | None = None,
    ) -> Equalised:
        from scipy.fft import fft, ifft

        frames, subcarriers, _, users = channel.shape
        grid, flat = (frames, users, -1, subcarriers), (frames, users, received.shape[-1])
        if prior is None:
            prior = Gaussian(np.zeros(flat, np.complex64), np.ones((1, 1, 1)))
        mean = prior.mean.astype(np.complex64, copy=False).reshape(grid)
        variance = prior.variance.mean(axis=-1, dtype=np.float32)[..., None, None]

        # V is block-diagonal, so each subcarrier is a small detection problem for W F x.
        w = amplitudes(powers, subcarriers)
        knows_some = mean.any()
        sent = fft(mean, norm="ortho") * w if knows_some else mean
        doubt = np.broadcast_to(variance * w**2, sent.shape)
        belief = Gaussian(sent.reshape(flat), doubt.reshape(flat))
        message = soft_cancel(received, channel, belief, self.noise_power)
        weighted, gain = (part.reshape(grid) for part in message)

        # The mean of this share is 1 - v tau, without the cancellation of that difference.
        share = 1 / (1 + doubt * gain)
        share *= w / share.mean(axis=(2, 3), keepdims=True)
        sinr = np.vecdot(gain * w, share).mean(axis=2)[..., None, None] / subcarriers
        if knows_some:
            weighted -= gain * sent
        weighted *= share
        estimate = ifft(weighted, norm="ortho", overwrite_x=True)
        if knows_some:
            estimate += sinr * mean
        return Equalised(Information(estimate.reshape(flat), sinr[..., 0]), sinr[..., 0])
