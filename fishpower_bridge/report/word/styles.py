"""The page and the named styles, which a working group's own template can replace."""

from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from .runs import add_field

TEXT_WIDTH = Mm(178)  # that of the figures, so that their type prints at its own size
_INK, _FAINT, _ALARM = "000000", "58626B", "A33F00"
# Size, colour, bold, and the space before and after, in points.
_STYLES = {
    "Normal": (10, _INK, False, 0, 6),
    "Title": (18, _INK, True, 0, 4),
    "Heading 1": (14, _INK, True, 16, 6),
    "Heading 2": (11, _INK, True, 10, 4),
    "Heading 3": (10, _INK, True, 8, 3),
    "Heading 4": (10, _FAINT, True, 8, 3),
    "Front Heading": (11, _INK, True, 10, 4),
    "Author": (11, _INK, False, 0, 2),
    "TOC 1": (10, _INK, False, 2, 0),
    "TOC 2": (9, _INK, False, 0, 0),
    "List Paragraph": (10, _INK, False, 0, 3),
    "Quote": (10, _INK, False, 0, 6),
    "Code": (9, _INK, False, 0, 6),
    "Caption": (9, _INK, False, 8, 6),
    "List Bullet": (10, _INK, False, 0, 3),
    "Footer": (8, _FAINT, False, 0, 0),
    "Alarm": (10, _ALARM, True, 0, 6),
    "Aside": (9, _FAINT, False, 4, 6),
    "Bibliography": (9, _INK, False, 0, 3),
    "Figure": (10, _INK, False, 14, 0),
    "Table Text": (8, _INK, False, 1, 1),
    "Table Number": (8, _INK, False, 1, 1),
}


def set_up(document: Document) -> None:
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(16)
    page.top_margin = page.bottom_margin = Mm(20)
    page.footer_distance = Mm(10)
    styles = document.styles
    for name, (size, colour, bold, before, after) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        font, layout = styles[name].font, styles[name].paragraph_format
        # A theme's font would win over the one that is named.
        for themed in styles[name].element.xpath("w:rPr/w:rFonts"):
            themed.getparent().remove(themed)
        font.name, font.size, font.bold = "Arial", Pt(size), bold
        font.color.rgb = RGBColor.from_string(colour)
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1.0
    styles.add_style("Formula", WD_STYLE_TYPE.CHARACTER).font.name = "Consolas"
    for name in ("Figure", "Front Heading"):
        styles[name].paragraph_format.keep_with_next = True
    for name in ("TOC 2", "Quote", "Code"):
        styles[name].paragraph_format.left_indent = Mm(5)
    styles["Caption"].paragraph_format.keep_together = True
    for name in ("Table Number", "Footer"):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    hanging = styles["Bibliography"].paragraph_format
    hanging.left_indent, hanging.first_line_indent = Mm(7), Mm(-7)
    for language in styles.element.xpath("w:docDefaults//w:lang"):
        language.set(qn("w:val"), "en-GB")
    # python-docx's template would open in Word's compatibility mode.
    for mode in document.settings.element.xpath(".//*[@w:name='compatibilityMode']"):
        mode.set(qn("w:val"), "15")
    add_field(page.footer.paragraphs[0], "PAGE", "1")
