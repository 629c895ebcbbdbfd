import numpy as np
import pytest

from lisa_alerts.coherent.zoom import Zoom, fast_size, stride_for


@pytest.mark.parametrize("share", [0.05, 0.14, 0.25, 0.37, 0.5])
@pytest.mark.parametrize("width", [611, 900])
def test_the_overlaps_are_those_of_the_whole_transform(share, width):
    rng, size = np.random.default_rng(width), fast_size(900, stride := stride_for(share))
    templates, data = (rng.normal(size=(rows, 2 * width)).view(complex) for rows in (5, 2))
    zoom = Zoom(size, stride, width, lags := slice(17, 17 + int(share * size)))
    packed, scales = zoom.packed(templates)

    overlaps = zoom.overlaps(packed, chosen := np.array([1, 4]), data)[..., zoom.first :]
    sizes = (
        np.abs(overlaps[..., : len(zoom.correction)]) * np.sqrt(zoom.correction) / scales[chosen, None, None]
    )

    plain = np.abs(np.fft.ifft(templates[chosen, None] * data, size, norm="forward")[..., lags])
    assert np.abs(sizes - plain).max() < 0.02 * plain.max()
