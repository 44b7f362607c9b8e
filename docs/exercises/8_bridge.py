# %% [markdown]
# # 8. Choosing the bridge's damper for a target β
#
# **Goal.** Make a design decision from estimated probabilities, and verify it by another method.
#
# ## Theory
#
# The girder of the [railway bridge](../railway-bridge.md) rests on rubber bearings, with a friction
# damper on each pier. The designer chooses the dampers' *sliding force*. A weak damper lets the
# girder slip far, which harms the track. A strong one holds the girder, but passes more force to
# the pier.
#
# Codes state safety as a *reliability index* β rather than as a probability of failure P. With the
# standard normal distribution function Φ,
#
#     P = Φ(−β)        β = −Φ⁻¹(P)
#
# Over a range of designs P changes by orders of magnitude, while β changes gently. So interpolate
# in β.
#
# Each estimate has a sampling error. To keep it from blurring a comparison, give every design the
# same seed. To keep a lucky seed from deciding the design, verify the final one with fresh random
# numbers.
#
# **The brief.** A new track allows a slip of only 0.17 m at the inner pier. Find the smallest
# sliding force that gives β = 3.5 in one earthquake.

# %% [markdown]
# ## The bridge
#
# `bridge` takes the built-in model on its rubber bearings alone, and adds dampers of your choice.
# The published design slides at 9.94 MN. As published, the limits count in one direction only.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from checking import check
from scipy import stats

import fem
import fem.plot
import stochastic
from models import railway_bridge

target = stats.norm.cdf(-3.5)


def bridge(sliding_force):
    """The study for dampers that slide at this force, in N."""
    study = railway_bridge.study(dampers=False)
    stiffness = 4.97e8  # N/m
    slide_at = sliding_force / stiffness
    for name in ("inner_slip", "outer_slip"):
        slip = study.limits[name].response
        damper = fem.HystereticDamper(
            slip.start, slip.end, stiffness=stiffness, yield_at=0.95 * slide_at, slide_at=slide_at
        )
        study.model.add(damper)
    limits = {
        "slip": replace(study.limits["inner_slip"], level=0.17),
        "head": study.limits["inner_head"],
    }
    return replace(study, limits=limits, target=target)


fem.plot.model(bridge(9.94e6).model)
plt.show()

# %% [markdown]
# ## Task 1: the present design
#
# Run `stochastic.first_passage(bridge(9.94e6), "auto", samples=15_000, seed=1)` and print the
# result. What is β for the slip? Does the design meet the brief? What does the table say of the
# pier's head, and why is that not the same as P = 0?
#
# The check knows from an independent model of the bridge that 0.171 m is reached with P = 1e-3.

# %% tags=["task"]
present = np.nan

# %%
check("β of the present design", present, -stats.norm.ppf(1e-3), 0.03)

# %% [markdown]
# ## Task 2: find the sliding force
#
# Compute β for two stronger dampers, up to 14 MN. Plot it against the force, with error bars from
# each estimate's `interval`, which bounds the probability. Interpolate the force for β = 3.5. Make
# sure that your points lie on both sides of it: `np.interp` does not extrapolate, and does not say
# so.

# %% tags=["task"]
chosen = np.nan  # in N

# %% [markdown]
# ## Task 3: what it costs the pier
#
# The pier must be designed for the sway of its head that is reached with the target probability.
# Find it for your damper. Give the method `"sis"` the option `response="head"`, so that it samples
# for the head, and read `result["head"].level_at_target`. The present design has 4.8 mm.
#
# A real damper's force is uncertain (exercise 7). Which fractile of it would you use for the slip,
# and which for the pier?

# %% tags=["task"]
sway = np.nan  # in m

# %% [markdown]
# ## Verification
#
# Plain Monte Carlo, with another seed, shares nothing with your runs but the model. If your force
# is right, the slip that it finds at the target probability is the limit of 0.17 m. This takes a
# few seconds.

# %%
if chosen > 0:
    plain = stochastic.first_passage(bridge(chosen), "mc", samples=200_000, seed=2)
    check("slip at the target probability", plain["slip"].level_at_target, 0.17, 0.04)
    check("sway of the head", sway, plain["head"].level_at_target, 0.03)
else:
    print("[to do] the sliding force and the sway")
