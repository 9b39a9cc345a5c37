"""The papers that the built-in methods cite. A DOI stands only where it was confirmed."""

from afx import Reference

_TBME = "IEEE Transactions on Biomedical Engineering"

AALEN = Reference(
    "Aalen OO, Johansen S",
    1978,
    "An empirical transition matrix for non-homogeneous Markov chains based on censored observations",
    "Scandinavian Journal of Statistics",
    "5:141-150",
)
ALCARAZ_2008 = Reference(
    "Alcaraz R, Rieta JJ",
    2008,
    "Adaptive singular value cancelation of ventricular activity in single-lead atrial fibrillation electrocardiograms",
    "Physiological Measurement",
    "29:1351-1369",
    "10.1088/0967-3334/29/12/001",
)
ALCARAZ_2010 = Reference(
    "Alcaraz R, Abásolo D, Hornero R, Rieta JJ",
    2010,
    "Optimal parameters study for sample entropy-based atrial fibrillation organization analysis",
    "Computer Methods and Programs in Biomedicine",
    "99:124-132",
)
ALCARAZ_2012 = Reference(
    "Alcaraz R, Rieta JJ",
    2012,
    "Application of wavelet entropy to predict atrial fibrillation progression from the surface ECG",
    "Computational and Mathematical Methods in Medicine",
    "2012:245213",
)
BOLLMANN = Reference(
    "Bollmann A, et al",
    2006,
    "Analysis of surface electrocardiograms in atrial fibrillation: techniques, research, and clinical applications",
    "Europace",
    "8:911-926",
)
BONIZZI = Reference(
    "Bonizzi P, et al",
    2010,
    "Noninvasive assessment of the complexity and stationarity of the atrial wavefront patterns during "
    "atrial fibrillation",
    _TBME,
    "57:2147-2157",
)
BREIMAN = Reference("Breiman L", 2001, "Random forests", "Machine Learning", "45:5-32", "10.1023/A:1010933404324")
BROWN = Reference(
    "Brown RA, Lauzon ML, Frayne R",
    2010,
    "A general description of linear time-frequency transforms and formulation of a fast, invertible "
    "transform that samples the continuous S-transform spectrum nonredundantly",
    "IEEE Transactions on Signal Processing",
    "58:281-290",
)
CASTELLS = Reference(
    "Castells F, Mora C, Rieta JJ, Moratal-Pérez D, Millet J",
    2005,
    "Estimation of atrial fibrillatory wave from single-lead atrial fibrillation electrocardiograms using"
    " principal component analysis concepts",
    "Medical and Biological Engineering and Computing",
    "43:557-560",
)
CHANG = Reference(
    "Chang CC, Lin CJ",
    2011,
    "LIBSVM: a library for support vector machines",
    "ACM Transactions on Intelligent Systems and Technology",
    "2:27",
)
CHOI = Reference(
    "Choi HI, Williams WJ",
    1989,
    "Improved time-frequency representation of multicomponent signals using exponential kernels",
    "IEEE Transactions on Acoustics, Speech, and Signal Processing",
    "37:862-871",
)
CLIFFORD = Reference(
    "Clifford GD, et al",
    2017,
    "AF classification from a short single lead ECG recording: the PhysioNet/Computing in Cardiology Challenge 2017",
    "Computing in Cardiology",
    "44",
    "10.22489/CinC.2017.065-469",
)
CLOPPER = Reference(
    "Clopper CJ, Pearson ES",
    1934,
    "The use of confidence or fiducial limits illustrated in the case of the binomial",
    "Biometrika",
    "26:404-413",
)
COHEN = Reference("Cohen L", 1989, "Time-frequency distributions: a review", "Proceedings of the IEEE", "77:941-981")
COX = Reference(
    "Cox DR",
    1972,
    "Regression models and life-tables",
    "Journal of the Royal Statistical Society, Series B",
    "34:187-220",
    "10.1111/j.2517-6161.1972.tb00899.x",
)
DEMPSTER = Reference(
    "Dempster A, Petitjean F, Webb GI",
    2020,
    "ROCKET: exceptionally fast and accurate time series classification using random convolutional kernels",
    "Data Mining and Knowledge Discovery",
    "34:1454-1495",
)
EFRON = Reference(
    "Efron B",
    1977,
    "The efficiency of Cox's likelihood function for censored data",
    "Journal of the American Statistical Association",
    "72:557-565",
    "10.1080/01621459.1977.10480613",
)
ESCRIBANO = Reference(
    "Escribano P, et al",
    2024,
    "Combination of frequency- and time-domain characteristics of the fibrillatory waves for enhanced "
    "prediction of persistent atrial fibrillation recurrence after catheter ablation",
    "Heliyon",
    "10:e25295",
    "10.1016/j.heliyon.2024.e25295",
)
EVERETT = Reference(
    "Everett TH, Kok LC, Vaughn RH, Moorman JR, Haines DE",
    2001,
    "Frequency domain algorithm for quantifying atrial fibrillation organization to increase defibrillation efficacy",
    _TBME,
    "48:969-978",
)
GOLDBERGER = Reference(
    "Goldberger AL, et al",
    2000,
    "PhysioBank, PhysioToolkit, and PhysioNet: components of a new research resource for complex physiologic signals",
    "Circulation",
    "101:e215-e220",
    "10.1161/01.CIR.101.23.e215",
)
GRAF = Reference(
    "Graf E, Schmoor C, Sauerbrei W, Schumacher M",
    1999,
    "Assessment and comparison of prognostic classification schemes for survival data",
    "Statistics in Medicine",
    "18:2529-2545",
)
GRAMBSCH = Reference(
    "Grambsch PM, Therneau TM",
    1994,
    "Proportional hazards tests and diagnostics based on weighted residuals",
    "Biometrika",
    "81:515-526",
    "10.1093/biomet/81.3.515",
)
HARRELL = Reference(
    "Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA",
    1982,
    "Evaluating the yield of medical tests",
    "JAMA",
    "247:2543-2546",
)
HAYN = Reference(
    "Hayn D, et al",
    2004,
    "Automated prediction of spontaneous termination of atrial fibrillation from electrocardiograms",
    "Computers in Cardiology",
    "31",
)
HENRIKSSON = Reference(
    "Henriksson M, Petrėnas A, Marozas V, Sandberg F, Sörnmo L",
    2018,
    "Model-based assessment of f-wave signal quality in patients with atrial fibrillation",
    _TBME,
    "65:2600-2611",
)
HOLM = Reference(
    "Holm S",
    1979,
    "A simple sequentially rejective multiple test procedure",
    "Scandinavian Journal of Statistics",
    "6:65-70",
)
KALYAKULINA = Reference(
    "Kalyakulina AI, et al",
    2020,
    "LUDB: a new open-access validation tool for electrocardiogram delineation algorithms",
    "IEEE Access",
    "8:186181-186190",
)
KALYAKULINA_PHYSIONET = Reference(
    "Kalyakulina A, et al", 2021, "Lobachevsky University Electrocardiography Database (version 1.0.1)", "PhysioNet"
)
KAPLAN = Reference(
    "Kaplan EL, Meier P",
    1958,
    "Nonparametric estimation from incomplete observations",
    "Journal of the American Statistical Association",
    "53:457-481",
)
LAKE = Reference(
    "Lake DE, Moorman JR",
    2011,
    "Accurate estimation of entropy in very short physiological time series: the problem of atrial "
    "fibrillation detection in implanted ventricular devices",
    "American Journal of Physiology: Heart and Circulatory Physiology",
    "300:H319-H325",
    "10.1152/ajpheart.00561.2010",
)
MALLINCKRODT = Reference(
    "Mallinckrodt CH, Lane PW, Schnell D, Peng Y, Mancuso JP",
    2008,
    "Recommendations for the primary analysis of continuous endpoints in longitudinal clinical trials",
    "Drug Information Journal",
    "42:303-319",
)
MEO = Reference(
    "Meo M, et al",
    2018,
    "Noninvasive assessment of atrial fibrillation complexity in relation to ablation characteristics and outcome",
    "Frontiers in Physiology",
    "9:929",
)
MOODY_1983 = Reference(
    "Moody GB, Mark RG",
    1983,
    "A new method for detecting atrial fibrillation using R-R intervals",
    "Computers in Cardiology",
    "10:227-230",
)
MOODY_1984 = Reference(
    "Moody GB, Muldrow WE, Mark RG",
    1984,
    "A noise stress test for arrhythmia detectors",
    "Computers in Cardiology",
    "11:381-384",
)
MOODY_2001 = Reference(
    "Moody GB, Mark RG",
    2001,
    "The impact of the MIT-BIH Arrhythmia Database",
    "IEEE Engineering in Medicine and Biology Magazine",
    "20:45-50",
)
MOODY_2004 = Reference(
    "Moody GB",
    2004,
    "Spontaneous termination of atrial fibrillation: a challenge from PhysioNet and Computers in Cardiology 2004",
    "Computers in Cardiology",
    "31:101-104",
)
MORA = Reference(
    "Mora C, Husser D, Husser O, Castells F, Millet J, Bollmann A",
    2005,
    "Systematic evaluation of time-frequency parameters from surface electrocardiograms for monitoring "
    "amiodarone effects in atrial fibrillation",
    "Computers in Cardiology",
    "32",
)
NEWCOMBE = Reference(
    "Newcombe RG",
    2006,
    "Confidence intervals for an effect size measure based on the Mann-Whitney statistic. Part 2: asymptotic "
    "methods and evaluation",
    "Statistics in Medicine",
    "25:559-573",
)
ORTIGOSA = Reference(
    "Ortigosa N, Cano Ó, Galbis A, Fernández C",
    2016,
    "Time-frequency analysis for early classification of persistent and long-standing persistent atrial fibrillation",
    "Computing in Cardiology",
    "43",
)
PAN = Reference(
    "Pan J, Tompkins WJ", 1985, "A real-time QRS detection algorithm", _TBME, "32:230-236", "10.1109/TBME.1985.325532"
)
PETRENAS = Reference(
    "Petrėnas A, et al",
    2017,
    "Electrocardiogram modeling during paroxysmal atrial fibrillation: application to the detection of brief episodes",
    "Physiological Measurement",
    "38:2058-2080",
    "10.1088/1361-6579/aa9153",
)
PETRUTIU_2007 = Reference(
    "Petrutiu S, Sahakian AV, Swiryn S",
    2007,
    "Abrupt changes in fibrillatory wave characteristics at the termination of paroxysmal atrial fibrillation in "
    "humans",
    "Europace",
    "9:466-470",
)
PETRUTIU = Reference(
    "Petrutiu S, Sahakian AV, Ng J, Swiryn S",
    2004,
    "Analysis of the surface electrocardiogram to predict termination of atrial fibrillation: the 2004 "
    "Computers in Cardiology/PhysioNet Challenge",
    "Computers in Cardiology",
    "31",
)
RICHMAN = Reference(
    "Richman JS, Moorman JR",
    2000,
    "Physiological time-series analysis using approximate entropy and sample entropy",
    "American Journal of Physiology: Heart and Circulatory Physiology",
    "278:H2039-H2049",
    "10.1152/ajpheart.2000.278.6.H2039",
)
RIETA = Reference(
    "Rieta JJ, Castells F, Sánchez C, Zarzoso V, Millet J",
    2004,
    "Atrial activity extraction for atrial fibrillation analysis using blind source separation",
    _TBME,
    "51:1176-1186",
)
SANDBERG = Reference(
    "Sandberg F, Stridh M, Sörnmo L",
    2008,
    "Frequency tracking of atrial fibrillation using hidden Markov models",
    _TBME,
    "55:502-511",
)
SCHEMPER = Reference(
    "Schemper M, Smith TL",
    1996,
    "A note on quantifying follow-up in studies of failure time",
    "Controlled Clinical Trials",
    "17:343-346",
)
SCIKIT_LEARN = Reference(
    "Pedregosa F, et al",
    2011,
    "Scikit-learn: machine learning in Python",
    "Journal of Machine Learning Research",
    "12:2825-2830",
)
SILVA = Reference(
    "Silva I, Moody GB, Celi L",
    2011,
    "Improving the quality of ECGs collected using mobile phones: the PhysioNet/Computing in Cardiology Challenge 2011",
    "Computing in Cardiology",
    "38:273-276",
)
SLOCUM = Reference(
    "Slocum J, Sahakian A, Swiryn S",
    1992,
    "Diagnosis of atrial fibrillation from surface electrocardiograms based on computer-detected atrial activity",
    "Journal of Electrocardiology",
    "25:1-8",
)
STATSMODELS = Reference(
    "Seabold S, Perktold J",
    2010,
    "Statsmodels: econometric and statistical modeling with Python",
    "Proceedings of the 9th Python in Science Conference",
)
STOCKWELL = Reference(
    "Stockwell RG, Mansinha L, Lowe RP",
    1996,
    "Localization of the complex spectrum: the S transform",
    "IEEE Transactions on Signal Processing",
    "44:998-1001",
    "10.1109/78.492555",
)
STRIDH = Reference(
    "Stridh M, Sörnmo L",
    2001,
    "Spatiotemporal QRST cancellation techniques for analysis of atrial fibrillation",
    _TBME,
    "48:105-111",
    "10.1109/10.900266",
)
THOMSON = Reference(
    "Thomson DJ",
    1982,
    "Spectrum estimation and harmonic analysis",
    "Proceedings of the IEEE",
    "70:1055-1096",
    "10.1109/PROC.1982.12433",
)
TORRENCE = Reference(
    "Torrence C, Compo GP",
    1998,
    "A practical guide to wavelet analysis",
    "Bulletin of the American Meteorological Society",
    "79:61-78",
)
ULDRY = Reference(
    "Uldry L, Van Zaen J, Prudat Y, Kappenberger L, Vesin JM",
    2012,
    "Measures of spatiotemporal organization differentiate persistent from long-standing atrial fibrillation",
    "Europace",
    "14:1125-1131",
)
WAGNER = Reference(
    "Wagner P, et al",
    2020,
    "PTB-XL, a large publicly available electrocardiography dataset",
    "Scientific Data",
    "7:154",
    "10.1038/s41597-020-0495-6",
)
WAGNER_PHYSIONET = Reference(
    "Wagner P, Strodthoff N, Bousseljot R, Samek W, Schaeffter T",
    2022,
    "PTB-XL, a large publicly available electrocardiography dataset (version 1.0.3)",
    "PhysioNet",
)
WANG = Reference(
    "Wang X, et al",
    2021,
    "Paroxysmal atrial fibrillation events detection from dynamic ECG recordings: the 4th China "
    "Physiological Signal Challenge 2021",
    "PhysioNet",
    doi="10.13026/ksya-qw89",
)
WELCH = Reference(
    "Welch PD",
    1967,
    "The use of fast Fourier transform for the estimation of power spectra: a method based on time "
    "averaging over short, modified periodograms",
    "IEEE Transactions on Audio and Electroacoustics",
    "15:70-73",
    "10.1109/TAU.1967.1161901",
)
XI = Reference(
    "Xi Q, Sahakian AV, Ng J, Swiryn S",
    2003,
    "Stationarity of surface ECG atrial fibrillatory wave characteristics in the time and frequency "
    "domains in clinically stable patients",
    "Computers in Cardiology",
    "30",
)
YOUDEN = Reference("Youden WJ", 1950, "Index for rating diagnostic tests", "Cancer", "3:32-35")
ZHENG = Reference(
    "Zheng J, et al",
    2020,
    "A 12-lead electrocardiogram database for arrhythmia research covering more than 10,000 patients",
    "Scientific Data",
    "7:48",
    "10.1038/s41597-020-0386-x",
)
ZHENG_NINGBO = Reference(
    "Zheng J, et al", 2020, "Optimal multi-stage arrhythmia classification approach", "Scientific Reports", "10:2898"
)
ZHENG_PHYSIONET = Reference(
    "Zheng J, Guo H, Chu H",
    2022,
    "A large scale 12-lead electrocardiogram database for arrhythmia study (version 1.0.0)",
    "PhysioNet",
)
