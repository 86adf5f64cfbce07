"""The papers behind the tests on skewness and kurtosis."""

MARDIA_1970 = (
    "Mardia (1970). Measures of multivariate skewness and kurtosis with applications. "
    "Biometrika 57, 519–530."
)
MARDIA_1974 = (
    "Mardia (1974). Applications of some measures of multivariate skewness and kurtosis in "
    "testing normality and robustness studies. Sankhyā B 36, 115–128."
)
MARDIA_FOSTER = (
    "Mardia and Foster (1983). Omnibus tests of multinormality based on skewness and kurtosis. "
    "Communications in Statistics – Theory and Methods 12, 207–221."
)
SRIVASTAVA = (
    "Srivastava (1984). A measure of skewness and kurtosis and a graphical method for assessing "
    "multivariate normality. Statistics & Probability Letters 2, 263–267."
)
DOORNIK_HANSEN = (
    "Doornik and Hansen (2008). An omnibus test for univariate and multivariate normality. "
    "Oxford Bulletin of Economics and Statistics 70, 927–939."
)
KOIZUMI = (
    "Koizumi, Okamoto and Seo (2009). On Jarque-Bera tests for assessing multivariate normality. "
    "Journal of Statistics: Advances in Theory and Applications 1, 207–220."
)
KIM_2016 = (
    "Kim (2016). A robustified Jarque-Bera test for multivariate normality. "
    "Economics Letters 140, 48–52."
)
KIM_2020 = (
    "Kim (2020). Omnibus tests for multivariate normality based on Mardia's skewness and kurtosis "
    "using normalizing transformation. Communications for Statistical Applications and Methods "
    "27, 501–510."
)
KIM_2021 = (
    "Kim (2021). A Jarque-Bera type test for multivariate normality based on second-power "
    "skewness and kurtosis. Communications for Statistical Applications and Methods 28, 463–475."
)
ENOMOTO = (
    "Enomoto, Hanusz, Hara and Seo (2020). Multivariate normality test using normalizing "
    "transformation for Mardia's multivariate kurtosis. Communications in Statistics – "
    "Simulation and Computation 49, 684–698."
)
KURITA = (
    "Kurita, Seo and Hanusz. A modified normalizing transformation statistic based on kurtosis "
    "for multivariate normality testing."
)
MADUKAIFE = (
    "Madukaife (2023). A new Jarque-Bera type omnibus goodness-of-fit test for multivariate "
    "normality."
)
