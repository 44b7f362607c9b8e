# %% [markdown]
# # 8. Choosing the bridge's damper for a target β: worked solution
#
# The goal and the theory are in `8_bridge.py`.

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
def analyse(sliding_force):
    return stochastic.first_passage(bridge(sliding_force), "auto", samples=15_000, seed=1)


runs = {9.94e6: analyse(9.94e6)}
present = runs[9.94e6]["slip"].beta
print(runs[9.94e6].table())

# %% [markdown]
# The slip's probability is over four times too high. The head never came near its limit of 17 mm,
# because the damper caps the force on the pier. A sample cannot prove that this is impossible, so
# the table gives an upper bound.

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
runs |= {force: analyse(force) for force in (11.5e6, 13e6)}
forces = np.array(list(runs))
betas = np.array([run["slip"].beta for run in runs.values()])
assert betas.min() < 3.5 < betas.max()
chosen = np.interp(3.5, betas, forces)
print(f"β = {betas.round(2)}, so the damper should slide at {chosen / 1e6:.1f} MN.")

high, low = -stats.norm.ppf([run["slip"].interval for run in runs.values()]).T
plt.errorbar(forces / 1e6, betas, [betas - low, high - betas], marker=".", capsize=4)
plt.axhline(3.5, color="green", linestyle="--")
plt.gca().set(xlabel="Sliding force, MN", ylabel="β for a slip of 0.17 m")
plt.show()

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
result = stochastic.first_passage(bridge(chosen), "sis", samples=30_000, seed=1, response="head")
sway = result["head"].level_at_target
print(f"The head sways by {1e3 * sway:.1f} mm.")

# %% [markdown]
# About 15 % less slip costs the pier about 17 % more load. It stays far from its limit of 17 mm, so
# the design is feasible. A weak damper is the danger for the slip, and a strong one for the pier,
# so each check needs its own fractile. Better still, `stochastic.Uncertain` draws the force anew
# for each earthquake.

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
