"""The methods, intervals and targets that a fit or a cell may name. A stored lookup can afford to import this."""

METHODS = "mle", "mps", "ls", "wls", "cvm", "ad", "ad_right", "bayes"
TAKE_CENSORING = "mle", "mps", "bayes"
# Spacings have the likelihood's curvature in large samples.
WITH_INFORMATION = "mle", "mps"
# Each interval, with the methods that it suits. The first that suits a method is its usual one.
SUITED_METHODS = {
    "wald": WITH_INFORMATION,
    "log_wald": WITH_INFORMATION,
    "likelihood": ("mle",),
    "boot_p": tuple(method for method in METHODS if method != "bayes"),
    "boot_t": WITH_INFORMATION,
    "credible": ("bayes",),
}
RESAMPLED = "boot_p", "boot_t"
# What else is estimated than parameters, each with the parameter that says where.
FUNCTIONS = {"quantile": "p", "survival": "at", "hazard": "at"}
