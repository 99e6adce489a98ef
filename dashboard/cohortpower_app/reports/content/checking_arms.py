"""The lines that follow a fit, where the study has categories or matched blocks.

They hold the file's fixed column names, and none of a planner's text.
"""

from cohortpower.simulation.person_level import SimulatedStudy
from cohortpower.wording import listing


def has_arms(drawn: SimulatedStudy) -> bool:
    """Whether the result is more than one row of the table of coefficients."""
    return bool(drawn.model.hypothesis.contrasts or drawn.model.block_size)


def _later(drawn: SimulatedStudy) -> list[str]:
    """Name the terms that set each later arm against the first."""
    return drawn.terms[: drawn.model.hypothesis.exposure_type.arms - 1]


def _rows(drawn: SimulatedStudy) -> list[list[float]]:
    rows: list[list[float]] = drawn.working.matrix.contrasts[:, 1 : 1 + len(_later(drawn))].tolist()
    return rows


def tested_sum(drawn: SimulatedStudy) -> str:
    """Write the first contrast as a sum of terms, as Stata and statsmodels read it."""
    weights = zip(_rows(drawn)[0], _later(drawn), strict=True)
    parts = [term if w == 1 else f"{w:.10g} * {term}" for w, term in weights if w]
    return " + ".join(parts).replace("+ -", "- ")


def python_lines(drawn: SimulatedStudy) -> str:
    return f"""\
tested = fit.t_test("{tested_sum(drawn)}")
print(tested.effect.item(), tested.sd.item())  # the plain sandwich standard error
"""


def stata_lines(drawn: SimulatedStudy) -> str:
    lines = [f"lincom {tested_sum(drawn)}"]
    if drawn.model.hypothesis.is_joint:
        lines.append(f"test {' '.join(_later(drawn))}")
    if drawn.model.block_size and drawn.is_exchangeable:
        lines.append("* This standard error does not allow for the blocks.")
    elif (drawn.model.block_size or 0) > 2:
        lines.append("* Stata compares whole blocks. R's lines give our standard error exactly.")
    elif drawn.model.arms > 2:
        lines.append(f"* Stata does not count the arms: we use {drawn.df} degrees of freedom.")
    return "\n".join([*lines, ""])


def r_lines(drawn: SimulatedStudy, *, survey: bool) -> str:
    """Give the design-based result after a `survey` fit, and else the plain sandwich's."""
    later, df = _later(drawn), drawn.df
    names = ", ".join(f'"{term}"' for term in later)
    rows = ", ".join(f"c({', '.join(f'{w:.10g}' for w in row)})" for row in _rows(drawn))
    covariance = "V <- L %*% vcov(fit)[later, later] %*% t(L)"
    if survey and drawn.model.block_size:
        covariance = f"{_WITHIN_BLOCKS} * nrow(units) / {df}"
    elif survey and drawn.model.arms > 1:
        covariance += f" * {df + drawn.model.arms - 1} / {df}  # the arms take degrees of freedom"
    kind = "design-based" if survey else "plain sandwich"
    lines = f"""\
later <- c({names})
L <- rbind({rows})  # the tested contrasts
estimate <- L %*% coef(fit)[later]
{covariance}
c(estimate[1], sqrt(V[1, 1]))  # the {kind} standard error
"""
    if survey and drawn.model.hypothesis.is_joint:
        count, left = len(later), df - len(later) + 1
        lines += f"""\
statistic <- drop(t(estimate) %*% solve(V, estimate)) * {left} / ({df} * {count})
pf(statistic, {count}, {left}, lower.tail = FALSE)  # the p-value of the joint test
"""
    return lines


_WITHIN_BLOCKS = """\
units <- unique(study[c("cluster", "block", "arm")])
scores <- model.matrix(fit) * resid(fit, "working") * fit$weights
moved <- rowsum(scores, study$cluster) %*% fit$naive.cov[, later, drop = FALSE]
peers <- ave(units$arm, units$arm, FUN = length)
own <- rbind(-1 / length(later), diag(length(later)))[units$arm, , drop = FALSE]
shared <- ave(peers * rowSums(moved * own), units$block) / peers  # the block's mean residual
centred <- moved %*% t(L) - rbind(-rowSums(L), t(L))[units$arm, , drop = FALSE] * shared
V <- crossprod(centred)"""


def arm_sentences(drawn: SimulatedStudy) -> list[str]:
    """Say what the columns of the categories and the blocks stand for."""
    said = []
    if contrasts := drawn.model.hypothesis.contrasts:
        first, *later = contrasts.names
        named = [f"category_{n} is 1 for “{name}”" for n, name in enumerate(later, start=2)]
        said.append(f"The column {listing(named)}. Each is set against “{first}”.")
    if drawn.model.block_size:
        said.append("The columns block and arm say where each cluster was randomized, and to what.")
    return said
