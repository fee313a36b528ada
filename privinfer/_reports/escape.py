"""Make any text stay text in each output format."""

import csv as _csv
import html as _html
import io
import re
import unicodedata
from collections.abc import Iterable

# Control characters, line separators, and code points that XML or UTF-8 cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]\d+)?")

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi "
    "πpi ρrho ςvarsigma σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda "
    "ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = "≤leq ≥geq ≠neq ≈approx ±pm ×times ∞infty †dagger ·cdot →to √surd"
_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{word[0]: rf"\ensuremath{{\{word[1:]}}}" for word in f"{_GREEK} {_SIGNS}".split()},
    # These would be read as options of the \\ that ends the row before.
    **{sign: f"{{{sign}}}" for sign in "[*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # The default text font would curl these; the typewriter font has them straight.
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    "−": r"\ensuremath{-}",
}


def plain(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def html(text: str, in_body: bool = True) -> str:
    text = _html.escape(plain(text))
    # Notebooks typeset whatever lies between two dollar signs of one text node as mathematics.
    return text.replace("$", "<span>$</span>") if in_body else text


def latex(text: str) -> str:
    text = unicodedata.normalize("NFC", plain(text))
    text = "".join(_LATEX.get(character, character) for character in text)
    text = re.sub(r"(?<![^ (}])-(?=\d)", r"\\ensuremath{-}", text)  # a minus sign, not a hyphen
    return re.sub("-(?=-)", "-{}", text)  # two hyphens would join into a dash


def markdown(text: str) -> str:
    text = _html.escape(plain(text).strip(), quote=False)
    # Markup, then what would become a link, a curly quote, a dash or an ellipsis.
    return re.sub(
        r"""[\\`*_{}\[\]|$~^@#]|:(?=//)|(?<=www)\.|["']|-(?=-)|\.(?=\.)""", r"\\\g<0>", text
    )


def markdown_paragraph(text: str) -> str:
    """Also keep the start of the line from opening a list or a caption."""
    return re.sub(r"^(\w*)([-+:(.)%=])", r"\1\\\2", markdown(text))


def csv(rows: Iterable[Iterable[str]]) -> str:
    """Rows as CSV. A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    output = io.StringIO()
    writer = _csv.writer(output, lineterminator="\n")
    writer.writerows([_inert(plain(cell)) for cell in row] for row in rows)
    return output.getvalue()


def _inert(cell: str) -> str:
    risky = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell
