"""Priors for a full analysis, from a milestone's samples: python bilby_priors.py ALERT.json OUT.prior

`lisa-alerts listen --milestones --save FOLDER` writes such alerts. This needs bilby, and nothing of ours.

The samples come from the data that the analysis will use again, so as a prior they would count it twice.
They only say where to look: each prior is flat, over three times the samples' range.
"""

import json
import sys
from pathlib import Path

import numpy as np
from bilby.core.prior import Cosine, LogUniform, PriorDict, Uniform

PHYSICAL = {"mass_ratio": (0.01, 1), "eccentricity": (0, 0.9)}
PHYSICAL |= dict.fromkeys(["chi_eff", "chi_1", "chi_2"], (-1, 1))

alert = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
if not alert.get("samples"):
    sys.exit(f"{sys.argv[1]} has no samples: take a milestone with a new fit")

# An early map can miss a mirror image, so the whole sky stays open.
priors = PriorDict({"ra": Uniform(0, 2 * np.pi, "ra", boundary="periodic"), "dec": Cosine(name="dec")})
for name, values in alert["samples"].items():
    low, high = min(values), max(values)
    if name in ("chirp_mass", "luminosity_distance"):
        priors[name] = LogUniform(low * low / high, high * high / low, name)
    elif name not in priors:
        room = (high - low) or 0.01
        bounds = np.clip([low - room, high + room], *PHYSICAL.get(name, (-np.inf, np.inf)))
        priors[name] = Uniform(*bounds.tolist(), name)

Path(sys.argv[2]).write_text("".join(f"{name} = {prior!r}\n" for name, prior in priors.items()))
print(f"{sys.argv[2]}: priors for {', '.join(priors)}")
