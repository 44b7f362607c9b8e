# %% [markdown]
# # 7. A characteristic value from five tests: worked solution
#
# The goal and the theory are in `7_five_tests.py`.

# %% [markdown]
# ## The tests
#
# These are the sliding forces of five friction dampers. The numbers are made up.

# %%
import matplotlib.pyplot as plt
import numpy as np
from checking import check
from scipy import stats

from stochastic import reliability

results = np.array([9.62, 10.41, 9.88, 10.57, 9.35])  # MN
rng = np.random.default_rng(1)

plt.figure(figsize=(6, 1.5), layout="constrained")
plt.plot(results, np.zeros(5), "o")
plt.gca().set(xlabel="Sliding force, MN", xlim=(8, 12), yticks=[])
plt.show()

# %% [markdown]
# ## Task 1: the tempting mistake
#
# Suppose that every laboratory took m − 1.645 s from its five tests. Simulate 200,000 laboratories:
# draw five standard normal results for each, and then a sixth specimen. What share of the sixth
# specimens falls below the laboratory's value? It ought to be 5 %.

# %% tags=["task"]
five, sixth = rng.standard_normal((200_000, 5)), rng.standard_normal(200_000)
share = np.mean(sixth < five.mean(axis=1) - 1.645 * five.std(axis=1, ddof=1))
print(f"{share:.1%} of the next specimens fall short.")

# %% [markdown]
# That is twice the promised share. The formula treats m and s as if they were μ and σ.

# %%
check("share that falls short", share, stats.t(4).cdf(-1.645 / np.sqrt(1.2)), 0.03)

# %% [markdown]
# ## Task 2: the right factor
#
# Write k_n as a function of n. `stats.t(degrees).ppf(0.05)` gives the fractile of Student's
# distribution. Put k₅ into your simulation: is the promise kept now? The check uses table D.1 of
# the Eurocode EN 1990.


# %% tags=["task"]
def factor(n):
    return -stats.t(n - 1).ppf(0.05) * np.sqrt(1 + 1 / n)


kept = np.mean(sixth < five.mean(axis=1) - factor(5) * five.std(axis=1, ddof=1))
print(f"With k = {factor(5):.3f}, {kept:.1%} fall short.")

# %%
check("k for 3, 5 and 10 tests", [factor(n) for n in (3, 5, 10)], [3.37, 2.33, 1.92], 0.003)

# %% [markdown]
# ## Task 3: the dampers
#
# Find the characteristic sliding force, once for a normal and once for a lognormal strength. Plot
# the predictive density over the normal density with μ = m and σ = s. Where do they differ?

# %% tags=["task"]
m, s, logarithms = results.mean(), results.std(ddof=1), np.log(results)
values = {
    "normal": m - factor(5) * s,
    "lognormal": np.exp(logarithms.mean() - factor(5) * logarithms.std(ddof=1)),
}
print(f"normal {values['normal']:.3f} MN, lognormal {values['lognormal']:.3f} MN")

force = np.linspace(7.5, 12.5, 300)
plt.plot(force, stats.norm(m, s).pdf(force), label="as if m and s were exact")
plt.plot(force, stats.t(4, m, s * np.sqrt(1.2)).pdf(force), label="predictive")
plt.plot(results, np.zeros(5), "ko", label="tests")
plt.axvline(values["normal"], color="red", linestyle="--", label="characteristic value")
plt.gca().set(xlabel="Sliding force, MN", ylabel="Density, 1/MN")
plt.legend(fontsize="small")
plt.show()

# %% [markdown]
# They differ in the tails, which is where design happens. With so little scatter, the choice
# between normal and lognormal hardly matters. Both values lie below the weakest of the five
# specimens.

# %%
for kind, value in values.items():
    found = reliability.characteristic_value(results, distribution=kind)
    check(f"characteristic value, {kind}", value, found.value, 1e-3)

# %% [markdown]
# ## Task 4: would more tests pay?
#
# Suppose that further tests left m and s as they are. Plot the normal characteristic value against
# n from 3 to 50. By how many per cent would it rise with ten tests in place of five? And with
# endless testing?

# %% tags=["task"]
gain = 100 * ((m - factor(10) * s) / values["normal"] - 1)
most = 100 * ((m - 1.645 * s) / values["normal"] - 1)
print(f"Ten tests gain {gain:.2f} %, and endless testing {most:.2f} %.")

n = np.arange(3, 51)
plt.plot(n, m - factor(n) * s, ".-")
plt.axhline(m - 1.645 * s, color="grey", linestyle="--")
plt.gca().set(xlabel="Number of tests", ylabel="Characteristic value, MN")
plt.show()

# %% [markdown]
# The next five tests win more than all that could follow. Tests remove our ignorance of μ and σ,
# but not the scatter of the dampers themselves. Only better manufacture can do that.

# %%
by_tests = reliability.characteristic_value(results).by_tests
check("gain from ten tests", gain, 100 * (by_tests[10] / by_tests[5] - 1), 0.02)
