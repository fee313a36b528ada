"""Print a private regression table from the RAND Health Insurance Experiment's records.

Do people who pay more of their bills see a doctor less? The records ship with statsmodels, from
Cameron and Trivedi's Microeconometrics (2005). They have no person's id, so the promise is for one
row, which is one person in one year.
"""

from statsmodels.datasets import randhie

import privinfer

model = privinfer.logit(
    "I(mdvis > 0) ~ lncoins + idp + physlm + disea",
    data=randhie.load_pandas().data,
    bounds={  # what each column could hold, not what it does hold
        "mdvis": (0, 365),  # visits in the year
        "lncoins": (0, 5),  # log of one plus the percentage of a bill that the patient pays
        "physlm": (0, 1),  # physical limitation
        "disea": (0, 100),  # index of chronic disease
    },
    levels={"idp": [0, 1]},  # whether the plan has an individual deductible
)
print(model.fit(epsilon=1.0).summary())
