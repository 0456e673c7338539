"""Lets the same Markdown read well in the repository and on the site."""

import html
import re

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_markdown(markdown: str, **_: object) -> str:
    """GitHub needs a bar in a table's code to be escaped, and mkdocs would show the backslash."""
    return re.sub(r"`[^`\n]+`", lambda code: code[0].replace(r"\|", "|"), markdown)


def on_page_content(page_html: str, **_: object) -> str:
    """Browsers draw MathML themselves, so the equations need no script and no network."""

    def as_mathml(equation: re.Match[str]) -> str:
        display = "block" if equation[1] == "div" else "inline"
        return convert(html.unescape(equation[2]).strip(), display=display)

    return _EQUATION.sub(as_mathml, page_html)
