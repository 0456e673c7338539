import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishpower_bridge import InputError
from fishpower_bridge.models.formula.parser import parse_formula
from tests.helpers import refused


@pytest.mark.parametrize(
    ("text", "expanded"),
    [
        ("~ a*b*c", "a + b + c + a:b + a:c + b:c + a:b:c"),
        ("a:b + b:a + a + a", "a + a:b"),
        ("a + (a*b - a + c)", "a + b + c + a:b"),
        ("(a + b + b:c)^2", "a + b + a:b + b:c + a:b:c"),
        ("c:(a + b) + 1", "c:a + c:b"),
        ("as.factor(x) + `Vessel No`", "factor(x) + `Vessel No`"),
        ("bs(log(x), degree = 2, df = 5)", "bs(log(x), 5, degree = 2)"),
        ("a + (x | v) + (0 + m || v)", "a + (1 + x | v) + (0 + m || v)"),
        ("(1 | y:a) + (1 | v/t)", "(1 | y:a) + (1 | v) + (1 | v:t)"),
        ("s(m, k = 8, bs = 'cc', by = a) + y", "y + s(m, bs = 'cc', k = 8, by = a)"),
        ("te(x, m, k = c(5, 5), bs = c('cr', 'cc'))", "te(x, m, bs = c('cr', 'cc'), k = 5)"),
        ("y ~ -1 + a + offset(log(e/2))", "y ~ 0 + a + offset(log(e / 2))"),
        ("d$y ~ splines::ns(d$x, df = 3L)", "y ~ ns(x, 3)"),
        ("(x > 2) + I(-x^2) + I((1 - x)/2)", "I(x > 2) + I(-x^2) + I((1 - x) / 2)"),
        ("poly(as.numeric(x), 2, raw = T) + T", "poly(x, 2, raw = TRUE) + T"),
        ("(1 | interaction(y, a, drop = TRUE)) + (x - 1 | factor(v))", "(1 | y:a) + (0 + x | v)"),
        ("periodic(week, 3, basis = 'powers')", "periodic(week, 3, basis = 'powers')"),
    ],
)
def test_reads_as_in_r(text, expanded):
    assert str(parse_formula(text)) == expanded
    assert str(parse_formula(expanded)) == expanded


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("log((kg + 1) / hours) ~ year", "whole rate"),
        ("log(cpue - 1) ~ year", "delta-lognormal"),
        ("cpue + 0.1 * mean(cpue) ~ year", "flatten"),
        ("sqrt(cpue) ~ year", "in proportion"),
        ("log10(cpue) ~ year", "plain log()"),
        ("cbind(yes, no) ~ year", "I(catch > 0)"),
        ("a ~ b ~ c", "more than one ~"),
        ("cpue ~ .", "List the terms"),
        ("year + depth^2", "write I(depth^2)"),
        ("year + hooks / 1000", "I(hooks / 1000)"),
        ("year + depth > 50", "inside I()"),
        ("year:offset(log(e))", "with +"),
        ("s(depth, 4)", "ns(depth, 4)"),
        ("s(x, bs = 'ps')", "nearest is bs = 'cr'"),
        ("s(x, y, bs = 'cc')", "use te()"),
        ("s(x, period = 12)", "bs = 'cc'"),
        ("s(x, pc = 1)", "different model"),
        ("s(x, k = 3, k = 9)", "twice"),
        ("log(kg) / hours ~ year", "log(kg / hours)"),
        ("area * s(x)", "by = area"),
        ("relevel(area, 2)", "in quotes"),
        ("ordered(area)", "Use factor()"),
        ("poly(x, y, degree = 2)", "poly(x, 2) * poly(y, 2)"),
        ("(1 | log(x))", "[derive]"),
        ("year + ", "a column name"),
        ("year + fator(x)", "Perhaps you meant 'factor'"),
        ("year + system('touch x')", "not a known function"),
        ("year + __import__('os').getcwd()", "an operator or the end"),
        ("poly(x, 0)", "whole number"),
        ("ns(x, 3, 4)", "takes only"),
        ("s(x, bs = 'zz')", "bs cannot be"),
        ("year * (1 | a)", "with +"),
        ("(" * 500 + "a" + ")" * 500, "nested too deeply"),
        ("*".join("abcdefghijklmnop"), "fewer interactions"),
    ],
)
def test_refusals(text, phrase):
    with refused(phrase):
        parse_formula(text)


@given(
    st.lists(
        st.sampled_from(
            [*"ab+-^/>:*()|,=~10`'", "%in%", "I(", "s(", "||", "log(", "bs(", "df", " "]
        )
    ).map("".join)
)
def test_any_text_parses_or_is_refused(text):
    try:
        formula = parse_formula(text)
    except InputError as error:
        assert text in str(error)
    else:
        assert set(map(frozenset, parse_formula(str(formula)).terms)) == set(
            map(frozenset, formula.terms)
        )
