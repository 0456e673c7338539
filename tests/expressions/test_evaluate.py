import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishpower_bridge import InputError
from fishpower_bridge.expressions.evaluate import evaluate, parse_expression
from fishpower_bridge.expressions.lineage import TIME_COLUMNS, sources
from fishpower_bridge.expressions.values import spelt
from tests.helpers import refused, rscript

TABLE = {
    "x": np.array([-7.5, 0, 0.15, 2.5, 50, 100, 1234.5, np.nan]),
    "k": np.array([2, 0, np.nan, 3, 1, -3, 2, 1]),
    "g": pd.Categorical(["OTB", "GNS", None, "OTB", "tbb 80", "GNS", "OTB_2", "GNS"]),
    "d": pd.to_datetime([f"201{i}-0{i + 1}-28" for i in range(8)]),
}
IN_R = """
x <- c(-7.5, 0, 0.15, 2.5, 50, 100, 1234.5, NA); k <- c(2, 0, NA, 3, 1, -3, 2, 1)
g <- c("OTB", "GNS", NA, "OTB", "tbb 80", "GNS", "OTB_2", "GNS")
d <- as.Date(sprintf("201%d-0%d-28", 0:7, 1:8))
show <- function(v) {
  if (is.numeric(v)) v <- ifelse(is.finite(v), sprintf("%.12g", v + 0), NA)
  cat(ifelse(is.na(v), "?", as.character(v)), sep = ";"); cat("\\n")
}
"""
EXPRESSIONS = r"""
-x^2 + 2^-k - 2^k^2
x - k - 1 / k / 2 * 3
x %% k + 10 * x %/% 3
-x %% 3
2 * k %in% c(1, 2)
k %in% -3:1
!g %in% c('OTB', 'GNS')
k %in% c(NA, 3)
x > 1 & k > 1 | !k == 0
x > 1 | NA
(x > 1) + (k > 1) * TRUE
k^0 + 1^x
g != 'OTB'
ifelse(k > 1, x, -1)
ifelse(k, 'on', ifelse(x < 0, NA, 'off'))
ifelse(is.na(g), k, g)
ifelse(x > 2, k > 1, NA)
cut(x, c(0, 50, 100, Inf))
cut(x, c(100, 0, 50), include.lowest = TRUE)
cut(x, breaks = seq(0, 100, by = 25), right = F, include.lowest = T)
cut(x, c(0, 1000, 1000.5, 2000))
cut(x, 3)
cut(x, c(-10, 1, 60), c('shallow', 'deep'))
cut(x, 0:2 , labels = FALSE)
cut(x, quantile(x, c(0, 0.5, 1), na.rm = TRUE))
cut(x, c(0, 50, max(x, na.rm = TRUE)))
as.numeric(cut(x, c(-10, 1, 60)))
as.numeric(as.factor(k))
as.numeric(as.character(factor(k)))
as.integer(x)
factor(k, levels = c(3, 1), labels = c('a', 'b'))
as.numeric(relevel(factor(k), ref = '2'))
findInterval(x, c(0, 50))
paste(g, k, x, sep = '_')
paste0('Q', k > 1)
interaction(g, k)
substr(g, 2, 4)
substr(x, 1, 2)
toupper(g)
nchar(g)
grepl('^OT|\\d', g)
gsub('[_ ](\\d+)', '-\\1', g)
sub('N', '', g)
startsWith(g, 'OT')
round(x) + round(x, 1) + round(x, -1)
floor(x / 2) + ceiling(x) + trunc(x) + abs(x) * sign(k)
log(x) + sqrt(x) + log(x, 2) + log10(x) + log1p(x)
floor(log(10 * x, 10))
sin(2 * pi * x / 12) + cos(x) + exp(k)
pmin(x, k, 2) + pmax(x, k, na.rm = TRUE)
scale(x)
scale(x, center = FALSE)
(x - mean(x, na.rm = TRUE)) / sd(x, na.rm = TRUE)
as.numeric(format(d, '%j'))
as.numeric(d - as.Date('2010-01-01'))
as.numeric(difftime(d, as.Date('1/2/2010', format = '%d/%m/%Y'), units = 'hours'))
d >= '2012-03-28'
""".strip().splitlines()


def value(text):
    return evaluate(parse_expression(text), TABLE, 8, [])


def shown(column):
    return ";".join(
        "?" if pd.isna(v) else f"{v + 0:.12g}" if isinstance(v, float) else spelt(v)
        for v in pd.Series(column).tolist()
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("case_when(k > 1 ~ 'a', x > 0 ~ g, TRUE ~ 'c')", "a;c;?;a;tbb 80;GNS;a;c"),
        ("case_when(k > 1 ~ x, k > 0 ~ NA_real_, x > 0 ~ 1)", "-7.5;?;1;2.5;?;1;1234.5;?"),
        ("dplyr::case_when(.default = 0, k > 1 & x > 0 ~ -k)", "0;0;0;-3;0;0;-2;0"),
    ],
)
def test_case_when_takes_the_first_case_that_holds_and_passes_over_a_missing_test(text, expected):
    assert shown(value(text)) == shown(value(str(parse_expression(text)))) == expected


def test_values_are_those_of_r():
    printed = rscript(IN_R + "\n".join(f"show(suppressWarnings({e}))" for e in EXPRESSIONS))
    in_r = dict(zip(EXPRESSIONS, printed.splitlines(), strict=True))
    assert {text: shown(value(text)) for text in EXPRESSIONS} == in_r


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("g * 2", "g is text"),
        ("g == c('OTB', 'GNS')", "%in%"),
        ("x - mean(x)", "na.rm = TRUE"),
        ("cut(x, k)", "differs between records"),
        ("cut(x, c(0, 1, 2), labels = 'a')", "as many labels"),
        ("ifelse(x > 1, 2)", "needs more arguments"),
        ("round(x, digit = 2)", "no argument digit here. It takes x, digits"),
        ("case_when(x, 1)", "expected '~'"),
        ("d * 2", "is a date"),
        ("as.Date(g)", "format ="),
        ("grepl('(', g)", "pattern"),
        ("x %in% 1:1e9", "at most"),
        ("eval(x)", "not a known function"),
    ],
)
def test_refusals(text, phrase):
    with refused(phrase):
        value(text)


LEAVES = st.sampled_from(["x", "k", "g", "d", "2", "0", "'OTB'", "NA", "TRUE", "c(1, 2)", "Inf"])
SHAPES = [
    *(f"{{}} {word} {{}}" for word in ["+", "-", "^", "%%", "==", "<", "&", "|", "%in%", ":"]),
    *(f"{name}({{}}, {{}})" for name in ["cut", "paste", "round", "factor", "coalesce", "pmin"]),
    *("-({} / {})", "!{} * {}", "ifelse(k > 1, {}, {})", "scale({}) + year({})"),
]
TREES = st.recursive(
    LEAVES, lambda t: st.builds(str.format, st.sampled_from(SHAPES), t, t), max_leaves=5
)


@given(TREES)
def test_any_expression_prints_as_itself_and_is_computed_or_refused(text):
    try:
        tree = parse_expression(text)
        assert len(value(text)) == 8
    except InputError:
        return
    assert shown(value(str(tree))) == shown(value(text))


@pytest.mark.parametrize(
    ("text", "clocks"),
    [
        ("year - mean(year)", {"year"}),
        ("year + month / 12", {"year"}),
        ("format(landed, '%Y')", {"date"}),
        ("as.numeric(date - as.Date('2000-01-01'))", {"date"}),
        ("decade * 2", {"year"}),
        ("yday(date) + time %% 1 + (time - year)", set()),
        ("as.Date(landed) - as.Date(sailed)", set()),
    ],
)
def test_what_an_expression_knows_of_the_year(text, clocks):
    assert sources(parse_expression(text), {"decade": frozenset({"year"})}) & TIME_COLUMNS == clocks
