"""The works that the methods may cite, as docs/references.md has them."""

WORKS = {
    "Besag and Clifford 1991": ("Besag J, Clifford P (1991). Sequential Monte Carlo p-values. Biometrika 78, 301–304"),
    "Bracher and Held 2021": (
        "Bracher J, Held L (2021). A marginal moment matching approach for fitting endemic-epidemic models to "
        "underreported disease surveillance counts. Biometrics 77"
    ),
    "Bracher and Held 2022": (
        "Bracher J, Held L (2022). Endemic-epidemic models with discrete-time serial interval distributions for "
        "infectious disease prediction. International Journal of Forecasting 38, 1221–1233"
    ),
    "Bracher et al. 2021": (
        "Bracher J, Ray EL, Gneiting T, Reich NG (2021). Evaluating epidemic forecasts in an interval format. PLOS "
        "Computational Biology 17, e1008618"
    ),
    "Brown et al. 2014": (
        "Brown P, Chimard F, Remorov A, Rosenthal J, Wang X (2014). Statistical inference and computational "
        "efficiency for spatial infectious disease models with plantation data. Journal of the Royal Statistical "
        "Society C 63, 467–482"
    ),
    "Czado et al. 2009": (
        "Czado C, Gneiting T, Held L (2009). Predictive model assessment for count data. Biometrics 65, 1254–1261"
    ),
    "Held et al. 2005": (
        "Held L, Höhle M, Hofmann M (2005). A statistical framework for the analysis of multivariate infectious "
        "disease surveillance counts. Statistical Modelling 5, 187–199"
    ),
    "Hoffman and Gelman 2014": (
        "Hoffman MD, Gelman A (2014). The No-U-Turn sampler: adaptively setting path lengths in Hamiltonian Monte "
        "Carlo. Journal of Machine Learning Research 15, 1593–1623"
    ),
    "Jewell et al. 2009": (
        "Jewell CP, Kypraios T, Neal P, Roberts GO (2009). Bayesian analysis for emerging infectious diseases. "
        "Bayesian Analysis 4, 465–496"
    ),
    "Kermack and McKendrick 1927": (
        "Kermack W, McKendrick A (1927). A contribution to the mathematical theory of epidemics. Proceedings of the "
        "Royal Society of London A 115, 700–721"
    ),
    "Lu and Meyer 2023": (
        "Lu J, Meyer S (2023). A zero-inflated endemic-epidemic model with an application to measles time series in "
        "Germany. Biometrical Journal 65, 2100408"
    ),
    "Paul and Held 2011": (
        "Paul M, Held L (2011). Predictive assessment of a non-linear random effects model for multivariate time "
        "series of infectious disease counts. Statistics in Medicine 30, 1118–1136"
    ),
    "Riebler et al. 2016": (
        "Riebler A, Sørbye SH, Simpson D, Rue H (2016). An intuitive Bayesian spatial model for disease mapping that "
        "accounts for scaling. Statistical Methods in Medical Research 25, 1145–1165"
    ),
    "Rue et al. 2009": (
        "Rue H, Martino S, Chopin N (2009). Approximate Bayesian inference for latent Gaussian models by using "
        "integrated nested Laplace approximations. Journal of the Royal Statistical Society B 71, 319–392"
    ),
    "Schrödle et al. 2011": (
        "Schrödle B, Held L, Rue H (2011). Assessing the impact of network data on the spatio-temporal spread of "
        "infectious diseases. Manuscript"
    ),
    "Wakefield and Waller 2016": (
        "Wakefield J, Waller L (2016). Infectious disease data. Lecture 9 of SISMID Module 16, University of Washington"
    ),
    "Xia et al. 2004": (
        "Xia Y, Bjørnstad ON, Grenfell B (2004). Measles metapopulation dynamics: a gravity model for epidemiological"
        " coupling and dynamics. The American Naturalist 164, 267–281"
    ),
}


class Bibliography:
    """Gives a citation, and remembers it."""

    def __init__(self) -> None:
        self._cited: set[str] = set()

    def __call__(self, work: str, in_brackets: bool = True) -> str:
        self._cited.add(work)
        authors, _, year = work.rpartition(" ")
        return f"({work})" if in_brackets else f"{authors} ({year})"

    def entries(self) -> list[str]:
        return sorted(f"{WORKS[work]}." for work in self._cited)
