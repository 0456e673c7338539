"""What a notebook shows for the results of a run."""

from html import escape

from .content import Content
from .outline import answers, worries
from .r_check import in_brief
from .text import sentence, visible


def as_html(content: Content) -> str:
    parts = [f"<h3>{escape(visible(content.name))}</h3>"]
    for question, answer in answers(content):
        parts.append(f"<p><b>{escape(question)}</b> {escape(sentence(in_brief(answer)))}</p>")
    if items := "".join(f"<li>{escape(sentence(text))}</li>" for text in worries(content)):
        parts.append(f"<p><b>Warnings and failed checks</b></p><ul>{items}</ul>")
    for name in ("fleet_summary", "index"):
        if name in content:
            table = content[name].to_html(index=False, na_rep="", float_format="{:.3f}".format)
            parts.append(table)
    return "\n".join(parts)
