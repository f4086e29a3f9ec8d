"""Al-khedhairi (2008): the linear failure rate distribution from grouped data."""

from mcgen.analyses.lfr import lfr_grouped
from mcgen.checking.findings import Finding
from mcgen.papers.printed import Part, quantity
from mcgen.tables.table import Tables


def findings(tables: Tables) -> list[Finding]:
    found = lfr_grouped("cracks", replications=int(tables["likelihood_ratio"].replications.max()))
    mle, exponential, p = found.mle, found.exponential, found.pvalue_simulated
    boundary = (
        f"beta = 0 is a boundary, so the limiting p-value is half the printed one: {found.pvalue_boundary:.3g}. "
        f"Simulated for this inspection plan: {p.value:.2g} (se {p.se:.1g})."
    )
    rows = [
        ("exponential rate", "1.2097e-2", 1 / exponential.parameters["scale"]),
        ("exponential MTTF", "82.6655", exponential.mttf),
        ("exponential loglik", "-316.6705", exponential.loglik),
        ("alpha", "4.5273e-3", mle.parameters["alpha"]),
        ("beta", "2.7688e-4", mle.parameters["beta"]),
        ("least squares alpha", "7.739e-4", found.least_squares["alpha"]),
        ("least squares beta", "1.298e-3", found.least_squares["beta"]),
        ("MTTF", "61.4001", mle.mttf),
        ("loglik", "-310.01", mle.loglik),
        ("likelihood ratio", "13.313", found.likelihood_ratio),
        ("chi-square p-value", "2.6352e-4", found.pvalue_chi2),
        ("variance of alpha", "3.7622e-6", mle.cov[0, 0]),
        ("covariance", "-1.1632e-7", mle.cov[0, 1]),
        ("variance of beta", "5.5613e-9", mle.cov[1, 1]),
        ("alpha, lower end", "7.2569e-4", mle.intervals["alpha"][0]),
        ("alpha, upper end", "8.3290e-3", mle.intervals["alpha"][1]),
        ("beta, lower end", "1.3072e-4", mle.intervals["beta"][0]),
        ("beta, upper end", "4.2305e-4", mle.intervals["beta"][1]),
        ("distance to the exponential", "0.0547", found.distances["exponential"]),
        ("distance to the LFR", "0.0298", found.distances["lfr"]),
    ]
    return [quantity("section 7", *row, boundary if "p-value" in row[0] else "") for row in rows]


def parts(_tables: Tables) -> dict[str, Part]:
    explanation = (
        "The maximum likelihood results hold, but for the last digits of the MTTF. The least squares estimates and "
        "the two distances do not follow from the data."
    )
    return {"section 7": Part("Fits to the counts of cracked parts", explanation=explanation)}
