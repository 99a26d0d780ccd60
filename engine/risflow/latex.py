"""Users' text as LaTeX that pdfLaTeX compiles, and that runs no command of theirs."""

import re
import unicodedata
from collections.abc import Iterator

from .errors import InputError, log

MATH_PACKAGES = "amsmath,amssymb"
_SYMBOLS = dict(
    re.findall(
        r"(\w+)=(.)",
        """alpha=α beta=β gamma=γ delta=δ varepsilon=ε epsilon=ϵ zeta=ζ eta=η theta=θ vartheta=ϑ
        iota=ι kappa=κ varkappa=ϰ lambda=λ mu=μ nu=ν xi=ξ pi=π varpi=ϖ rho=ρ varrho=ϱ sigma=σ
        varsigma=ς tau=τ upsilon=υ varphi=φ phi=ϕ chi=χ psi=ψ omega=ω Gamma=Γ Delta=Δ Theta=Θ
        Lambda=Λ Xi=Ξ Pi=Π Sigma=Σ Upsilon=Υ Phi=Φ Psi=Ψ Omega=Ω times=× pm=± mp=∓ div=÷ cdot=⋅
        leq=≤ geq=≥ neq=≠ approx=≈ sim=∼ simeq=≃ equiv=≡ propto=∝ ll=≪ gg=≫ infty=∞ partial=∂
        nabla=∇ sum=∑ prod=∏ int=∫ surd=√ in=∈ notin=∉ subset=⊂ subseteq=⊆ cup=∪ cap=∩ forall=∀
        exists=∃ emptyset=∅ rightarrow=→ leftarrow=← leftrightarrow=↔ Rightarrow=⇒ uparrow=↑
        downarrow=↓ otimes=⊗ oplus=⊕ odot=⊙ circ=∘ bullet=• ast=∗ star=⋆ dagger=† angle=∠ perp=⊥
        parallel=∥ Vert=‖ langle=⟨ rangle=⟩ ell=ℓ ldots=… neg=¬ triangleq=≜""",  # noqa: RUF001
    )
)
_IN_MATH = {sign: f"\\{name} " for name, sign in _SYMBOLS.items()}
_IN_MATH |= {"\u2212": "-", "°": r"{}^\circ ", "·": r"\cdot ", "\u2032": "'", "\u2206": r"\Delta "}
_IN_MATH |= {"<": "<", ">": ">", "|": "|"}
_LATIN_TWINS = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # noqa: RUF001
_IN_TEXT = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {"[": "{[}", "]": "{]}", '"': "''"}
_IN_TEXT |= {"\\": r"$\backslash$", "^": r"\^{}", "~": r"$\sim$", "…": r"\dots{}", "*": "{*}"}
_IN_TEXT |= {"\u2013": "--", "\u2014": "---", "\u2018": "`", "\u2019": "'", "“": "``", "”": "''"}
_LETTERS = {"ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "ł": "l", "Ł": "L", "§": "S"}
_IN_TEXT |= {letter: f"\\{name}{{}}" for letter, name in _LETTERS.items()} | _LATIN_TWINS
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)

_COMMANDS = {*_SYMBOLS} | set(
    """frac dfrac binom sqrt left right middle substack overset underset overline underline
    mathrm mathbf mathit mathsf mathtt mathcal mathbb mathfrak mathnormal boldsymbol rm bf it cal
    hat widehat bar tilde widetilde vec dot ddot check breve acute grave mathring overrightarrow
    quad qquad thinspace enspace arccos arcsin arctan arg cos cosh cot coth csc deg det dim exp gcd
    inf ker lg lim liminf limsup ln log max min Pr sec sin sinh sup tan tanh Re Im to ne le ge not
    lfloor rfloor lceil rceil lbrace rbrace lbrack rbrack vert mid backslash setminus top bot prime
    cdots dots vdots ddots leqslant geqslant lesssim gtrsim cong doteq prec succ preceq succeq ni
    supset supseteq bigcup bigcap bigoplus bigotimes oint iint wedge vee varnothing aleph hbar imath
    jmath intercal ddagger diamond triangle Leftarrow Leftrightarrow mapsto longrightarrow nearrow
    searrow colon circledast boxplus checkmark""".split()  # noqa: SIM905
)
"""Those that Matplotlib and LaTeX both know. None reads a file or defines anything."""
_OTHER_NAMES = {"degree": r"{}^\circ ", "mathscr": r"\mathcal ", "mathbfit": r"\boldsymbol "}
_OTHER_NAMES |= dict.fromkeys(["mathregular", "mathdefault"], r"\mathrm ")
_OTHER_NAMES |= {"widebar": r"\overline ", "minus": "-", "plus": "+", "less": "<", "greater": ">"}
_OTHER_NAMES |= {"AA": r"\text{\AA}", "thickspace": r"\;", "/": "", ">": r"\:", "\\": r"\\"}
_FORMULA = re.compile(r"(?<!\\)\$(.+?)(?<!\\)\$")
_TOKEN = re.compile(r"\\(text|operatorname)\s*\{((?:[^\\}]|\\.)*)\}|\\([A-Za-z]+|.)|(.)")


def escaped(text: str, math: bool = False) -> str:
    """With ``math``, what stands between dollar signs is a formula, which Matplotlib has parsed."""
    if not math or len(re.findall(r"(?<!\\)\$", text)) % 2:
        return _words(text.replace(r"\$", "$") if math else text)
    pieces = _FORMULA.split(text)
    return "".join(
        f"${''.join(_formula(piece))}$" if n % 2 else _words(piece.replace(r"\$", "$"))
        for n, piece in enumerate(pieces)
    )


def _words(text: str) -> str:
    return "".join(map(_letter, unicodedata.normalize("NFC", text)))


def _letter(letter: str) -> str:
    if letter in _IN_TEXT:
        return _IN_TEXT[letter]
    if sign := _sign(letter):
        return f"${sign.strip()}$"
    if letter.isascii():
        return letter if letter.isprintable() else " "
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and marks and all(mark in _ACCENTS for mark in marks):
        return "".join(f"\\{_ACCENTS[mark]}{{" for mark in marks[::-1]) + base + "}" * len(marks)
    if (plain := unicodedata.normalize("NFKC", letter)) != letter and plain.isascii():
        return _words(plain)
    log.warning('pdfLaTeX may lack the letter "%s", so the .tex file has a ? in its place.', letter)
    return "?"


def _sign(letter: str) -> str:
    """A letter that only maths has, also as a superscript or a subscript; or else nothing."""
    kind, plain = (
        unicodedata.decomposition(letter).partition(" ")[0],
        unicodedata.normalize("NFKC", letter),
    )
    sign = _IN_MATH.get(letter) or _IN_MATH.get(plain, "")
    if kind in ("<super>", "<sub>") and (
        sign or (plain.isascii() and plain.isalnum()) or plain == "+"
    ):
        return f"{{}}{'^' if kind == '<super>' else '_'}{{{sign or plain}}}"
    if kind == "<font>" and "DOUBLE-STRUCK CAPITAL" in unicodedata.name(letter):
        return rf"\mathbb{{{plain}}}"
    return sign


def _formula(text: str) -> Iterator[str]:
    """It is written anew, token by token, so nothing in it reaches TeX as it was typed."""
    for token in _TOKEN.finditer(text):
        kind, words, command, letter = token.groups()
        if kind:
            words = _words(re.sub(r"\\([%$#&_{}])", r"\1", words))
            yield rf"\text{{{words}}}" if kind == "text" else rf"\operatorname{{\text{{{words}}}}}"
        elif command in _OTHER_NAMES:
            yield _OTHER_NAMES[command]
        elif command and command not in _COMMANDS and command not in ",;:! |{}%$#_":
            raise InputError(f'math: a .tex file cannot hold \\{command}, which "{text}" has.')
        elif command:
            yield f"\\{command}{' ' * command.isalpha()}"
        elif letter in "%#&":
            yield f"\\{letter}"
        elif letter.isascii():
            yield "^ " if letter == "^" else letter  # TeX would read ^^5c as a backslash.
        else:
            yield _sign(letter) or rf"\text{{{_letter(letter)}}}"


def page(body: str, packages: str, for_picture: bool) -> str:
    """A file that compiles alone, and that a document with these packages can also input."""
    article = r"\documentclass{article}"
    picture = rf"\IfFileExists{{standalone.cls}}{{\documentclass[tikz]{{standalone}}}}{{{article}}}"
    needs = f" that has \\usepackage{{{packages}}}" * bool(packages)
    lines = [
        rf"% Compile this file alone, or \input it in a document{needs}.",
        r"\def\closeourfile{}%",
        r"\expandafter\ifx\csname @classoptionslist\endcsname\relax",
        f"  {picture if for_picture else article}",
        *[rf"  \usepackage{{{packages}}}"] * bool(packages),
        *[r"  \usepackage[margin=2cm]{geometry}"] * (not for_picture),
        r"  \def\closeourfile{\end{document}}",
        r"  \begin{document}",
        r"\fi",
        f"{body}%",
        r"\closeourfile",
    ]
    return "\n".join(lines) + "\n"
