"""privinfer for R code that runs inside Python, through rpy2.

``python -m privinfer.r analysis.R`` runs a script. Importing this module does not start R.
"""

from privinfer.r._host import activate, to_r

__all__ = ["activate", "to_r"]
