"""A MkDocs hook that turns formulas into MathML, which browsers show with no script or download."""

import html
import re

from math_core import LatexError, LatexToMathML
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

# What pymdownx.arithmatex makes of $...$ and $$...$$.
FORMULA = re.compile(r'(<(?:span|div) class="arithmatex">)\\([(\[])(.*?)\\[)\]](?=</)', re.DOTALL)
CONVERTER = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)

log = get_plugin_logger("mathml")


def on_page_content(content: str, page: Page, **_: object) -> str:
    def convert(formula: re.Match[str]) -> str:
        tag, bracket, latex = formula[1], formula[2], html.unescape(formula[3])
        try:
            return tag + CONVERTER.convert_with_local_state(latex, displaystyle=bracket == "[")
        except LatexError as error:
            log.warning(f"{page.file.src_uri}: {error}, in {latex}")
            return formula[0]

    content = FORMULA.sub(convert, content)
    prose = re.sub(r"<code.*?</code>", "", content, flags=re.DOTALL)
    if stray := re.search(r"\$.{0,60}", prose):
        log.warning(f"{page.file.src_uri}: a formula was not recognised at {stray[0]}")
    return content
