"""Print a private regression table from the RAND Health Insurance Experiment's records."""

from statsmodels.datasets import randhie

import privinfer

model = privinfer.logit(
    "I(mdvis > 0) ~ lncoins + idp + physlm + disea",
    data=randhie.load_pandas().data,
    bounds={"mdvis": (0, 100), "lncoins": (0, 4.62), "physlm": (0, 1), "disea": (0, 60)},
    levels={"idp": [0, 1]},
)
print(model.fit(epsilon=1.0).summary())
