# %% [markdown]
# # A first table
#
# Do people who pay more of their medical bills see a doctor less? The RAND Health Insurance
# Experiment assigned families to plans with different coinsurance rates. statsmodels ships 20,190
# of its records, from Cameron and Trivedi's *Microeconometrics* (2005). We treat them as sensitive.
# The privacy promise is for one row, so a person with several rows is protected less.
#
# ## Declare what the columns can hold
#
# Every number needs bounds and every factor needs levels. They are published with the table, so
# take them from the codebook or from common sense, never from the rows. `lncoins` is the log of
# one plus a percentage, so it lies between 0 and 4.62.

# %%
import statsmodels.api as sm

import privinfer

data = sm.datasets.randhie.load_pandas().data

model = privinfer.logit(
    "I(mdvis > 0) ~ lncoins + idp + physlm + disea",
    data=data,
    bounds={"mdvis": (0, 100), "lncoins": (0, 4.62), "physlm": (0, 1), "disea": (0, 60)},
    levels={"idp": [0, 1]},
)

# %% [markdown]
# The outcome is any visit in the year; `idp` marks a plan with an individual deductible, `physlm`
# a physical limitation, and `disea` measures chronic disease. No row has been read yet, and
# `plan` reads none either:

# %%
print(model.plan(epsilon=2.0))

# %% [markdown]
# ## Fit
#
# The whole table costs ε = 2: estimates, standard errors, intervals and warnings.

# %%
res = model.fit(epsilon=2.0)
print(res.summary())

# %% [markdown]
# Read it as you would statsmodels' table. The intervals allow for the privacy noise as well as
# for sampling, so they are wider than non-private ones. Higher coinsurance lowers the odds of a
# visit.
#
# ## Use the result
#
# Everything from here on is free, because it uses only what was released. Odds ratios:

# %% tags=["asis"]
labels = {
    "I(mdvis > 0)": "Any visit",
    "lncoins": "Log coinsurance",
    "idp[T.1]": "Individual deductible",
    "physlm": "Physical limitation",
    "disea": "Chronic diseases",
}
print(privinfer.table(res, labels=labels, exponentiate=True, uncertainty="ci").as_markdown())

# %% [markdown]
# The chance of a visit with free care and with 95% coinsurance, for someone otherwise alike:

# %%
people = {"lncoins": [0, 4.56], "idp": [0, 0], "physlm": [0, 0], "disea": [10, 10]}
print(res.predict(people).round(3).tolist())

# %% [markdown]
# Fitting again would cost another 2, so keep the result. The file holds no rows and can leave the
# secure machine.

# %%
res.save("visits.json")
print(privinfer.load("visits.json"))

# %% [markdown]
# Next: [a report with several models under one budget](report.md).
