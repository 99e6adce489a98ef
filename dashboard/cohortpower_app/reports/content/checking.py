"""What a statistician needs to check our fit of one simulated study."""

from dataclasses import dataclass

from cohortpower.arrays import Floats
from cohortpower.scenario import Study
from cohortpower.simulation.person_level import MAX_ROWS, Fit, SimulatedStudy
from cohortpower.wording import count, listing
from cohortpower_app.reports.content import checking_arms as arms
from cohortpower_app.tables import Column, Table, Value

FILE_NAME = "simulated-study.csv"


@dataclass(frozen=True)
class _Family:
    """A GEE family, as each program names it."""

    statsmodels: str
    r: str
    stata: str
    link: str


_FAMILIES = {
    "binomial": _Family("Binomial", "quasibinomial", "logit", "logit"),
    "poisson": _Family("Poisson", "quasipoisson", "poisson", "log"),
    "gaussian": _Family("Gaussian", "gaussian", "regress", "identity"),
}


def fitting_lines(drawn: SimulatedStudy) -> dict[str, str]:
    """Write the code that fits the model, in each language. It holds the file's fixed column names,
    and none of a planner's text."""
    family = _FAMILIES[drawn.scale.family]
    if drawn.is_exchangeable:
        return _exchangeable_lines(drawn, family)
    if drawn.visit_covariances:
        return {"R": _stated_covariance(drawn, *drawn.visit_covariances)}
    return {
        "Python": _python(drawn, family.statsmodels),
        "R": _r(drawn, family.r),
        "Stata": _stata(drawn, family.stata),
    }


def _exchangeable_lines(drawn: SimulatedStudy, family: _Family) -> dict[str, str]:
    name, terms = drawn.scale.family, " ".join(drawn.terms)
    r = f"""\
library(geepack)
study <- subset(read.csv("{FILE_NAME}"), {_counted(drawn)})
fit <- geeglm({_formula(drawn)}, {name}, study, id = cluster, corstr = "exchangeable")
{_r_result(drawn, survey=False)}"""
    exposure = " exposure(time)" if drawn.has_time else ""
    stata = f"""\
import delimited "{FILE_NAME}", clear asdouble
xtset cluster
xtgee outcome {terms} if {_counted(drawn)}, family({name}) link({family.link}){exposure} ///
    corr(exchangeable) vce(robust)
{_stata_result(drawn)}"""
    return {"Python": _python(drawn, family.statsmodels), "R": r, "Stata": stata}


def _stated_covariance(drawn: SimulatedStudy, own: Floats, shared: Floats) -> str:
    """Write the check for a stated working covariance, which of the three programs only R
    accepts."""

    def matrix(values: Floats) -> str:
        rows = (", ".join(f"{value:.8g}" for value in row) for row in values.tolist())
        return "rbind(\n" + ",\n".join(f"  c({row})" for row in rows) + ")"

    return f"""\
library(geepack)
study <- subset(read.csv("{FILE_NAME}"), {_counted(drawn)})
own <- {matrix(own)}  # the working covariance of a person's visits
shared <- {matrix(shared)}  # and what all the rows of a cluster have besides
pairs <- unlist(lapply(split(study, study$cluster), function(d) {{
  same <- outer(d$person, d$person, "==")
  r <- cov2cor(shared[d$visit, d$visit, drop = FALSE] + same * own[d$visit, d$visit])
  r[lower.tri(r)]
}}), use.names = FALSE)
study$precision <- study$weight / diag(own + shared)[study$visit]
fit <- geeglm({_formula(drawn)}, {drawn.scale.family}, study, precision / mean(precision),
  id = cluster, corstr = "fixed", zcor = pairs, control = geese.control(epsilon = 1e-9))
{_r_result(drawn, survey=False)}"""


def _r_result(drawn: SimulatedStudy, *, survey: bool) -> str:
    if arms.has_arms(drawn):
        return arms.r_lines(drawn, survey=survey)
    kind = "design-based" if survey else "plain sandwich"
    return f'coef(summary(fit))["{drawn.terms[0]}", ]  # the {kind} standard error\n'


def _stata_result(drawn: SimulatedStudy) -> str:
    if arms.has_arms(drawn):
        return arms.stata_lines(drawn)
    return f"* The row for {drawn.terms[0]} has the design-based standard error.\n"


def _python_result(drawn: SimulatedStudy) -> str:
    if arms.has_arms(drawn):
        return arms.python_lines(drawn)
    figures = f'fit.params["{drawn.terms[0]}"], fit.bse["{drawn.terms[0]}"]'
    return f"print({figures})  # the plain sandwich standard error\n"


def _counted(drawn: SimulatedStudy) -> str:
    """Write the condition on the rows that count, as all three languages read it."""
    return "domain == 1" if drawn.has_domain else "weight > 0"


def _formula(drawn: SimulatedStudy) -> str:
    offset = ["offset(log(time))"] if drawn.has_time else []
    return "outcome ~ " + " + ".join(drawn.terms + offset)


def _python(drawn: SimulatedStudy, family: str) -> str:
    numpy = "import numpy as np\n" if drawn.has_time else ""
    offset = '    offset=np.log(study["time"]),\n' if drawn.has_time else ""
    kept, option = "", 'weights=study["weight"] / study["weight"].mean()'
    if drawn.is_exchangeable:
        option = "cov_struct=sm.cov_struct.Exchangeable()"
    if drawn.is_exchangeable or drawn.has_domain:
        kept = f'.query("{_counted(drawn)}")'
    return f"""\
{numpy}import pandas as pd
import statsmodels.api as sm

study = pd.read_csv("{FILE_NAME}"){kept}
fit = sm.GEE.from_formula(
    "outcome ~ {" + ".join(drawn.terms)}",
    "cluster",
    study,
    family=sm.families.{family}(),
    {option},
{offset}).fit()
{_python_result(drawn)}"""


def _r(drawn: SimulatedStudy, family: str) -> str:
    stages = "cluster" if drawn.subcluster is None else "cluster + subcluster"
    strata = "strata = ~stratum, " if drawn.has_strata else ""
    subset = "design <- subset(design, domain == 1)\n" if drawn.has_domain else ""
    df = "degf(design)  # its degrees of freedom\n" if drawn.has_domain else ""
    return f"""\
library(survey)
study <- read.csv("{FILE_NAME}")
design <- svydesign(ids = ~{stages}, {strata}weights = ~weight, data = study)
{subset}fit <- svyglm({_formula(drawn)}, design, family = {family}(), epsilon = 1e-12)
{_r_result(drawn, survey=True)}{df}"""


def _stata(drawn: SimulatedStudy, command: str) -> str:
    unit = "block" if drawn.model.block_size else "cluster"
    stage = "" if drawn.subcluster is None else " || subcluster"
    svy = "svy, subpop(domain)" if drawn.has_domain else "svy"
    return f"""\
import delimited "{FILE_NAME}", clear asdouble
svyset {unit} [pweight = weight]{", strata(stratum)" if drawn.has_strata else ""}{stage}
{svy}: {command} outcome {" ".join(drawn.terms)}{", exposure(time)" if drawn.has_time else ""}
{_stata_result(drawn)}"""


def description(drawn: SimulatedStudy, study: Study) -> str:
    """What the file holds, and what its fixed column names stand for."""
    hypothesis, design = study.hypothesis, study.design
    rows = "visits" if study.timing else design.nouns.people
    tested = arms.tested_sum(drawn) if hypothesis.contrasts else drawn.terms[0]
    said = [
        f"One simulated study of “{design.name}” and “{hypothesis.name}”, with a row for each of "
        f"{count(drawn.rows)} {rows} analyzed (the limit is {count(MAX_ROWS)}). Its "
        f"estimate, the coefficient of “{tested}”, differs from the true "
        f"{hypothesis.effect.noun} by chance"
        f"{' and by any bias' if hypothesis.confounders or hypothesis.differences else ''}."
    ]
    if hypothesis.modifier:
        said.append(f"The column trait is “{hypothesis.modifier.name}”.")
    said += [
        f"The column {column} is “{confounder.name}”."
        for number, confounder in enumerate(hypothesis.confounders, start=1)
        if (column := f"confounder_{number}") in drawn.terms
    ]
    if not hypothesis.exposure_type.measured_exactly:
        said.append("The exposure is as measured, with its error, which also moves the estimate.")
    if hypothesis.exposure == "continuous" or any(not c.prevalence for c in hypothesis.confounders):
        said.append("A normal variable takes a few values, with its mean and variance.")
    if drawn.subcluster is not None:
        said.append(
            f"The column subcluster numbers the {design.nouns.subclusters}. A variance between "
            "whole clusters already allows for them."
        )
    if study.timing:
        said.append("The columns person and visit say whose row it is, and from which visit.")
    said += _part_sentences(drawn, study) + arms.arm_sentences(drawn)
    if len(drawn.empty_clusters):
        said.append("A cluster with nobody analyzed has one row of weight 0, so that it counts.")
    return " ".join(said)


def _part_sentences(drawn: SimulatedStudy, study: Study) -> list[str]:
    population, said = study.population, []
    if population.strata:
        numbered = [f"{n} for “{each.name}”" for n, each in enumerate(population.strata, start=1)]
        said.append(f"The column population_stratum is {listing(numbered)}.")
    said += [
        f"The column group_{number} is 1 for “{group.name}”."
        for number, group in enumerate(population.groups, start=1)
    ]
    if drawn.has_domain:
        parts = listing([f"“{name}”" for name in study.hypothesis.within or ()])
        said.append(
            f"The estimate is for those in {parts}, for whom the column domain is 1. The other "
            "rows count in its variance."
        )
    return said


def fits_table(drawn: SimulatedStudy, theirs: Fit) -> Table:
    effect = drawn.model.hypothesis.effect
    labels = [effect.label, *([f"Log {effect.noun}"] if effect.scale.is_ratio else [])]
    labels += ["Plain sandwich SE", "Design-based SE"]

    def row(name: str, fit: Fit) -> list[Value]:
        ratio = [float(effect.scale.value(fit.estimate))] if effect.scale.is_ratio else []
        values = (*ratio, fit.estimate, fit.sandwich_error, fit.design_error)
        return [name, *(None if value is None else f"{value:#.6g}" for value in values)]

    design = (
        "also uses the strata, which statsmodels cannot"
        if drawn.has_strata
        else f"is that times K/(K − 1), for K = {drawn.clusters:,} clusters"
    )
    note = (
        "statsmodels reports the plain sandwich. The design-based variance, which R and Stata "
        f"report, {design}."
    )
    if drawn.model.arms > 1:
        blocks = ", and compares clusters within their blocks" if drawn.model.block_size else ""
        note = (
            "statsmodels reports the plain sandwich. The design-based variance, which R's lines "
            f"give, has {drawn.df:,} degrees of freedom{blocks}."
        )
    if drawn.is_exchangeable:
        note = (
            "statsmodels estimates the working correlation a little differently. R's geeglm gives "
            "our figures, unless that correlation is negative or people's times at risk differ."
        )
    return Table(
        "The same study, fitted twice",
        [Column("Fitted by"), *(Column(label, "number") for label in labels)],
        [row("cohortpower, from totals", drawn.own_fit()), row("statsmodels, from people", theirs)],
        note,
    )
